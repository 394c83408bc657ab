"""A site's instruments as arrays: those on nodes, then flow meters, then the rest."""

from collections.abc import Collection

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.instant import Conditions, Solution
from standpipe.model.site import NODE_TAG_KINDS, Site, Tag

_LEAST_FLOW_NOISE_LPS = 0.1  # an assumption: meters are poor near zero
_KW_PER_LPS_M = 9.80665e-3


class Sensors:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.tags = sorted(
            site.tags.values(), key=lambda tag: (tag.kind not in NODE_TAG_KINDS, tag.kind != "flow")
        )
        self.names = [tag.name for tag in self.tags]
        self.index = {name: number for number, name in enumerate(self.names)}
        self.element = np.array([tag.element for tag in self.tags], dtype=np.int64)
        self.nodes = self.element[self.of_kind(*NODE_TAG_KINDS)]
        self.links = self.element[self.of_kind("flow")]
        self.fitted_count = len(self.nodes) + len(self.links)
        """Heads and flows are fitted. The tags after them say directly where a link stands."""
        self.is_pressure, self.is_level = self.of_kind("pressure"), self.of_kind("level")
        self.is_flow = self.of_kind("flow")
        self._elevation_m = np.array([tag.elevation_m for tag in self.tags[: len(self.nodes)]])

    def __len__(self) -> int:
        return len(self.tags)

    def of_kind(self, *kinds: str) -> Bools:
        return np.array([tag.kind in kinds for tag in self.tags], dtype=bool)

    def named(self, names: Collection[str]) -> Bools:
        return np.array([name in names for name in self.names], dtype=bool)

    def heads_and_flows(self, solution: Solution) -> Floats:
        """What the fitted sensors should read. NaN at a node that is cut off."""
        head_m = np.where(solution.connected[self.nodes], solution.head_m[self.nodes], np.nan)
        flow_lps = np.where(solution.is_open[self.links], solution.flow_lps[self.links], 0)
        return np.concatenate([head_m - self._elevation_m, flow_lps])

    def expected(self, conditions: Conditions, solution: Solution) -> Floats:
        """What every sensor should read, in the units used inside."""
        rest = [self._of_link(tag, conditions, solution) for tag in self.tags[self.fitted_count :]]
        return np.concatenate([self.heads_and_flows(solution), rest])

    def noise(self, values: Floats) -> Floats:
        """The standard deviation of a sound reading of each fitted sensor."""
        settings = self._site.settings.twin
        flow_lps = np.hypot(_LEAST_FLOW_NOISE_LPS, settings.flow_noise * np.nan_to_num(values))
        head_m = np.where(self.is_level, settings.level_noise_m, settings.pressure_noise_m)
        return np.concatenate([head_m[: len(self.nodes)], flow_lps[len(self.nodes) :]])

    def _of_link(self, tag: Tag, conditions: Conditions, solution: Solution) -> float:
        link, network = tag.element, self._site.network
        if tag.kind == "status":
            return float(conditions.mode[link] > 0)
        if tag.kind != "power":
            return float(conditions.setting[link])
        pump = next((pump for pump in network.pumps if pump.link == link), None)
        if pump is None or not solution.is_open[link]:
            return 0.0
        flow_lps, links = solution.flow_lps[link], network.links
        lift_m = solution.head_m[links.end[link]] - solution.head_m[links.start[link]]
        flows_lps, per_cents = zip(*pump.efficiency_curve, strict=True)
        efficiency = max(np.interp(flow_lps / conditions.setting[link], flows_lps, per_cents), 1)
        return float(
            _KW_PER_LPS_M * network.specific_gravity * flow_lps * lift_m * 100 / efficiency
        )
