"""What one solved instant means for customers, pipes and sensors, for as long as it holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from epanet import toolkit as en
from numpy.typing import NDArray

from standpipe.hydraulics.project import Project
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.graph import components
from standpipe.model.network import Network
from standpipe.model.site import NODE_TAG_KINDS, Site, Tag
from standpipe.response.fittings import Fittings
from standpipe.response.scene import Scene

_PRESSURE_NOISE_M = 0.01
_NOTICED_M = 0.5


@dataclass(frozen=True, eq=False, slots=True)
class Spell:
    """The first four arrays are by node of the census."""

    start_s: int
    solved: bool
    is_off: Bools
    is_low: Bools
    is_worse: Bools
    """Off or low, and with less pressure than at this time on a normal day."""
    lack_lps: NDArray[np.float32]
    is_stirred: Bools
    """By link: whether its discolouration score is above normal."""
    over_cap: Ints
    over_cap_m: Floats
    leak_lps: float
    tanker_lps: Mapping[str, float]
    sensors: Floats
    """For each of `predicted_tags`, in metres or litres a second."""


Held = tuple[Spell, int]
"""A spell, and the seconds for which it holds."""


def predicted_tags(site: Site) -> list[Tag]:
    return [tag for tag in site.tags.values() if tag.kind in (*NODE_TAG_KINDS, "flow")]


class Gauges:
    """Reads spells from a project."""

    def __init__(self, project: Project, scene: Scene, fittings: Fittings) -> None:
        self._project, self._scene, self._fittings = project, scene, fittings
        tags = predicted_tags(scene.site)
        self._on_node = np.array([tag.kind != "flow" for tag in tags], dtype=bool)
        self._elements = np.array([tag.element for tag in tags], dtype=np.int64)
        self._elevations_m = np.array([tag.elevation_m for tag in tags])
        self._parts = lru_cache(maxsize=64)(partial(_parts, scene.network, fittings.second_half))

    def read(self, time_s: int, tankers: frozenset[str], is_leaking: bool) -> Spell:
        project, scene, fittings = self._project, self._scene, self._fittings
        nodes, rules = scene.census.nodes, scene.rules
        is_wet = self._is_wet(tankers)
        head_m = np.where(is_wet, project.nodes(en.HEAD)[fittings.row_of_node], -np.inf)
        pressure_m = np.where(is_wet[nodes], project.nodes(en.PRESSURE)[nodes], -np.inf)
        flow_lps, links = project.links(en.FLOW), scene.network.links
        flow_lps[: len(links)] *= is_wet[links.start]
        is_off = pressure_m <= rules.no_supply_m + _PRESSURE_NOISE_M
        is_short = pressure_m < rules.full_supply_m
        asked_lps = scene.asked_lps(time_s)
        given_lps = np.clip(project.nodes(en.DEMANDFLOW)[nodes], 0, asked_lps) * is_wet[nodes]
        usual_m = scene.normal.pressure_m(time_s + scene.model_offset_s)[nodes]
        over_cap = np.flatnonzero(head_m > scene.head_caps_m)
        return Spell(
            start_s=time_s,
            solved=True,
            is_off=is_off,
            is_low=is_short & ~is_off,
            is_worse=is_short & (pressure_m < usual_m - _NOTICED_M),
            lack_lps=((asked_lps - given_lps) * is_short).astype(np.float32),
            is_stirred=np.abs(flow_lps[: len(links)]) >= scene.discolouring_lps,
            over_cap=over_cap,
            over_cap_m=head_m[over_cap] - scene.head_caps_m[over_cap],
            leak_lps=self._leak_lps() if is_leaking else 0.0,
            tanker_lps={
                name: max(0.0, float(flow_lps[fittings.pump_of[name]])) for name in tankers
            },
            sensors=self._sensors(head_m, flow_lps),
        )

    def unsolved(self, time_s: int, tankers: frozenset[str]) -> Spell:
        """With no solution nothing is known, so the worst is taken: nobody has water."""
        nodes = self._scene.census.nodes
        everyone = np.ones(len(nodes), dtype=bool)
        return Spell(
            start_s=time_s,
            solved=False,
            is_off=everyone,
            is_low=~everyone,
            is_worse=everyone,
            lack_lps=self._scene.asked_lps(time_s).astype(np.float32),
            is_stirred=np.zeros(len(self._scene.network.links), dtype=bool),
            over_cap=np.empty(0, dtype=np.int64),
            over_cap_m=np.empty(0),
            leak_lps=0.0,
            tanker_lps=dict.fromkeys(tankers, 0.0),
            sensors=np.full(len(self._elements), np.nan),
        )

    def _is_wet(self, tankers: frozenset[str]) -> Bools:
        """EPANET still shows a pressure at a node that is cut off."""
        part = self._parts((self._project.links(en.STATUS) > 0).tobytes())
        has_source = np.zeros(len(part), dtype=bool)
        has_source[part[self._scene.normal.is_source]] = True
        has_source[part[[self._scene.tanker_point(name).node for name in tankers]]] = True
        return has_source[part]

    def _leak_lps(self) -> float:
        project, hole = self._project, self._fittings.hole
        coefficient = project.node(hole, en.EMITTER)  # with any emitter of the model's own
        share = self._fittings.hole_coefficient / coefficient if coefficient else 0.0
        return max(0.0, share * project.node(hole, en.EMITTERFLOW))

    def _sensors(self, head_m: Floats, flow_lps: Floats) -> Floats:
        """A main that has drained reads 0."""
        on_node, values = self._on_node, np.empty(len(self._elements))
        above_m = head_m[self._elements[on_node]] - self._elevations_m[on_node]
        values[on_node], values[~on_node] = (
            np.maximum(above_m, 0),
            flow_lps[self._elements[~on_node]],
        )
        return values


def _parts(network: Network, second_half: Mapping[int, int], statuses: bytes) -> Ints:
    is_open = np.frombuffer(statuses, dtype=bool).copy()
    for link, half in second_half.items():
        is_open[link] &= is_open[half]
    return components(network, is_open[: len(network.links)])
