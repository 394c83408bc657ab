"""The interventions that the search may choose from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from standpipe.model.arrays import Ints
from standpipe.model.graph import shortest_paths
from standpipe.model.instant import Mode
from standpipe.model.network import LinkKind, Network
from standpipe.model.response import Action, Shutoff
from standpipe.model.site import Valve
from standpipe.model.units import HOUR_S
from standpipe.response.background import OUTRANK_A_FAILURE
from standpipe.response.scene import Scene

_PRV_CHANGES_M = (10.0, 5.0, -5.0)
_UNDER_CAP_M = 0.2
_LEAST_CHANGE_M = 1.0
_MOST_STARTS = 24

Choice = frozenset[Action]


@dataclass(frozen=True)
class Lever:
    """One valve or tanker point. A choice uses at most one of its ways, at one of its starts."""

    ways: tuple[Action, ...]
    """Each as soon as it can be done. A PRV has one for each setting."""
    starts_s: tuple[int, ...]
    nodes: tuple[int, ...]

    def action(self, way: int, start: int) -> Action:
        return replace(self.ways[way], start_s=self.starts_s[start])

    def shifted(self, action: Action, by: int) -> Action:
        place = min(max(self.starts_s.index(action.start_s) + by, 0), len(self.starts_s) - 1)
        return replace(action, start_s=self.starts_s[place])

    def in_choice(self, choice: Choice) -> Action | None:
        own = self.ways[0]
        return next((each for each in choice if (each.kind, each.id) == (own.kind, own.id)), None)


def find_levers(scene: Scene, shutoff: Shutoff | None, harmed: Ints) -> list[Lever]:
    """Those nearest to the failure or to a `harmed` node come first."""
    network = scene.network
    dry = {network.nodes.index[name] for name in shutoff.nodes} if shutoff else set()
    levers = []
    for ways, nodes in (*_valve_ways(scene), *_tanker_ways(scene)):
        ways = [scene.soonest(way) for way in ways]
        if ways and not scene.obstacle(ways[0]) and dry.isdisjoint(nodes):
            starts_s = _starts_s(scene, ways[0].start_s)
            levers += [Lever(tuple(ways), starts_s, nodes)] if starts_s else []
    origins = np.union1d(harmed, _ends(network, scene.link))
    away_m = shortest_paths(network, network.links.length_m + 1, origins)
    return sorted(levers, key=lambda lever: away_m[list(lever.nodes)].min())


def _valve_ways(scene: Scene) -> Iterator[tuple[list[Action], tuple[int, ...]]]:
    done = {action.id for action in scene.done if action.kind != "tanker"}
    setpoints = scene.state.operations.setpoints
    outranked = {link for link, each in setpoints.items() if each.reason in OUTRANK_A_FAILURE}
    others = scene.background.at(scene.from_s)
    now = scene.untouched.with_positions(scene.network, others.positions)
    for valve in (*scene.site.valves, *_unlisted_shut_valves(scene)):
        mode, ends = now.mode[valve.link], _ends(scene.network, valve.link)
        if valve.link in (scene.link, *others.held) or valve.id in done | outranked:
            continue
        if valve.role != "prv" and mode != Mode.OPEN:
            yield [Action("open_valve", valve.id, 0)], ends
        elif valve.role == "prv" and mode == Mode.REGULATING:
            settings_m = _prv_settings_m(scene, valve, now.setting[valve.link])
            yield [Action("set_prv", valve.id, 0, setting_m=each) for each in settings_m], ends


def _unlisted_shut_valves(scene: Scene) -> list[Valve]:
    """At a site that lists no valves, a crew may open whatever the model keeps shut."""
    links = scene.network.links
    can_open = scene.normal.is_shut & np.isin(links.kind, (LinkKind.PIPE, LinkKind.TCV))
    shut = np.flatnonzero(can_open).tolist() if scene.site.settings.valves is None else []
    return [Valve(links.ids[link], link, links.ids[link], "manual") for link in shut]


def _prv_settings_m(scene: Scene, valve: Valve, now_m: float) -> list[float]:
    outlet = scene.network.links.end[valve.link]
    cap_m = scene.head_caps_m[outlet] - scene.network.nodes.elevation_m[outlet] - _UNDER_CAP_M
    wanted_m = np.minimum(now_m + np.array(_PRV_CHANGES_M), cap_m).round(1)
    settings_m = np.clip(wanted_m, max(valve.min_m, _LEAST_CHANGE_M), valve.max_m).tolist()
    return [each for each in dict.fromkeys(settings_m) if abs(each - now_m) >= _LEAST_CHANGE_M]


def _tanker_ways(scene: Scene) -> Iterator[tuple[list[Action], tuple[int, ...]]]:
    """A point that has had its tanker may have another, which takes over when that is empty."""
    for point in scene.site.tanker_points.values():
        yield [Action("tanker", point.id, 0)], (point.node,)


def _starts_s(scene: Scene, soonest_s: int) -> tuple[int, ...]:
    """The soonest, then every hour, or every few before a long repair. Those hours count from a
    crew's arrival, so that any action can go together with the isolation or a crew's valve."""
    crew_s = scene.step_at_or_after(scene.from_s + scene.rules.crew_lead_h * HOUR_S)
    every_s = HOUR_S * math.ceil((scene.until_s - scene.from_s) / (HOUR_S * _MOST_STARTS))
    next_s = soonest_s + 1 + (crew_s - soonest_s - 1) % every_s
    later_s = range(next_s, scene.until_s, every_s)
    return (soonest_s, *later_s) if soonest_s < scene.until_s else ()


def _ends(network: Network, link: int) -> tuple[int, ...]:
    return int(network.links.start[link]), int(network.links.end[link])
