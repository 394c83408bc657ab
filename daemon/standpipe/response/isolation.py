"""The closest valves that cut off a burst, and who goes dry with it."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from standpipe.model.arrays import Bools, Ints
from standpipe.model.instant import Mode, Position
from standpipe.model.network import LinkKind, Network
from standpipe.model.operations import valve_positions
from standpipe.model.response import Action, Fallback, Shutoff
from standpipe.model.segments import isolation_valves, segments
from standpipe.model.site import ValvePlace
from standpipe.response.background import Positions
from standpipe.response.scene import Scene

_MOST_FALLBACKS = 30
_ONE_WAY = (LinkKind.CHECK_VALVE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)


class CutOff(NamedTuple):
    """What is shut off from every source and tanker."""

    nodes: Ints
    has_failure: bool


def closest_shutoff(scene: Scene, also_stuck: Collection[str] = ()) -> Shutoff | None:
    """The valves around the failed link's segment. None if a source lies within them."""
    network, is_source = scene.network, scene.normal.is_source
    done = valve_positions(scene.site, scene.done)
    shut = shut_places(scene, _dependable(scene) | done)
    valves = {
        name: place
        for name, place in isolation_valves(scene.site).items()
        if place != ValvePlace(scene.link)
        and (place in done if place in shut else name not in also_stuck and _can_shut(scene, name))
    }
    found = segments(network, [*shut, *valves.values()])
    node_is_in, link_is_in = (each == found.of_link[scene.link] for each in found)
    if (node_is_in & is_source).any():
        return None
    around = {
        name: place
        for name, place in valves.items()
        if _is_on_border(scene, place, node_is_in, link_is_in)
    }
    shut_now = shut_places(scene, scene.positions(scene.done, scene.from_s))
    is_fed = find_fed(network, is_source, [*shut_now, *around.values()])
    was_fed = find_fed(network, is_source, shut_places(scene, scene.positions((), scene.from_s)))
    stranded = np.flatnonzero(was_fed & ~is_fed & ~node_is_in)
    feeding = [name for name, place in around.items() if is_fed[_ends(scene, place)].any()]
    return Shutoff(
        valves=tuple(dict.fromkeys([*feeding, *around])),
        feeding=len(feeding),
        links=tuple(network.links.ids[link] for link in np.flatnonzero(link_is_in)),
        nodes=tuple(network.nodes.ids[node] for node in np.flatnonzero(node_is_in)),
        customers=scene.census.at(np.flatnonzero(node_is_in)),
        stranded_nodes=tuple(network.nodes.ids[node] for node in stranded),
        stranded_customers=scene.census.at(stranded),
    )


def fallbacks(scene: Scene, shutoff: Shutoff) -> tuple[Fallback, ...]:
    """The next-best set for each valve that has still to be turned."""
    done = {action.id for action in scene.done if action.kind == "close_valve"}
    to_turn = [name for name in shutoff.valves if name not in done][:_MOST_FALLBACKS]
    wider = {name: closest_shutoff(scene, [name]) for name in to_turn}
    return tuple(
        Fallback(name, each.valves, each.customers + each.stranded_customers)
        if each
        else Fallback(name, None, None)
        for name, each in wider.items()
    )


def cut_off(
    scene: Scene, positions: Mapping[ValvePlace, Position], tankers: Iterable[str]
) -> CutOff:
    found = segments(scene.network, shut_places(scene, positions))
    points = [scene.tanker_point(name).node for name in tankers]
    fed = np.append(found.of_node[scene.normal.is_source], found.of_node[points])
    dry = np.flatnonzero(~np.isin(found.of_node, fed))
    return CutOff(dry, found.of_link[scene.link] not in fed)


def shut_places(scene: Scene, positions: Mapping[ValvePlace, Position]) -> set[ValvePlace]:
    """What stays shut. A pump, or a link with controls, may open by itself."""
    is_shut = (scene.untouched.mode == Mode.CLOSED) & (scene.network.links.kind != LinkKind.PUMP)
    is_shut[[*scene.normal.controlled, scene.link]] = False
    standing = dict.fromkeys(map(ValvePlace, np.flatnonzero(is_shut).tolist()), "closed")
    return {place for place, to in {**standing, **positions}.items() if to == "closed"}


def _dependable(scene: Scene) -> Positions:
    """What others impose, less the closures that an isolation cannot count on: a pump, one that
    ends before the repair, and a valve that another crew may open when its own work is done."""
    kind, held = scene.network.links.kind, scene.background.held(scene.from_s)
    last = scene.positions((), scene.repair_s - 1)
    turnable = {
        place
        for name, place in isolation_valves(scene.site).items()
        if place in held and _can_shut(scene, name)
    }
    return {
        place: to
        for place, to in scene.positions((), scene.from_s).items()
        if to != "closed"
        or (last.get(place) == to and place not in turnable and kind[place.link] != LinkKind.PUMP)
    }


def _can_shut(scene: Scene, valve: str) -> bool:
    return scene.obstacle(Action("close_valve", valve, 0)) is None


def _ends(scene: Scene, place: ValvePlace) -> list[int]:
    links = scene.network.links
    return [links.start[place.link], links.end[place.link]]


def _is_on_border(scene: Scene, place: ValvePlace, node_is_in: Bools, link_is_in: Bools) -> bool:
    if place.node is not None:
        return bool(node_is_in[place.node] != link_is_in[place.link])
    return bool(node_is_in[_ends(scene, place)].sum() == 1)


def find_fed(network: Network, is_source: Bools, shut: Iterable[ValvePlace]) -> Bools:
    """By node: whether water has a way to it, given that some links pass it one way only."""
    links, size = network.links, len(network.nodes)
    forward = np.ones(len(links), dtype=bool)
    forward[[place.link for place in shut]] = False
    backward = forward & ~np.isin(links.kind, _ONE_WAY)
    tails = np.concatenate([links.start[forward], links.end[backward]])
    heads = np.concatenate([links.end[forward], links.start[backward]])
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    hops = dijkstra(graph, indices=np.flatnonzero(is_source), min_only=True)
    return np.asarray(np.isfinite(hops))
