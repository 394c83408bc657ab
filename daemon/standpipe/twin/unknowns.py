"""What is estimated at each step, as one vector, and how it acts on the network.

In order: each district's demand in L/s; each tank's and reservoir's head in m; each PRV's setting
in m; each boundary valve's opening from 0 to 1; and the draw in L/s at each hydrant of a fire.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csr_array

from standpipe.twin._stand_in import Sensitivities
from standpipe.model.arrays import Floats, Ints
from standpipe.model.instant import Conditions, Mode, Position, Solution
from standpipe.twin.layout import Layout

SHUT_BELOW = 0.005
OPEN_ABOVE = 0.995
_LOSS_SCALE = 10.0
"""A valve's loss coefficient is this times 1/opening² - 1, so flow is about linear in opening."""
_GRAVITY = 9.80665
_REGULATING_WITHIN_M = 0.01


class Unknowns:
    """The unknowns of one instant. `base` gives all that is not estimated."""

    def __init__(self, layout: Layout, base: Conditions, hydrant_nodes: Sequence[int] = ()) -> None:
        self.layout, self.base, self._network = layout, base, layout.site.network
        self.hydrant_nodes = np.array(hydrant_nodes, dtype=np.int64)
        parts = layout.zone_of_district, layout.sources, layout.prvs, layout.throttles
        edges = [0, *accumulate(map(len, (*parts, hydrant_nodes)))]
        self.size = edges[-1]
        self.demands, self.heads, self.settings, self.openings, self.draws = (
            slice(*ends) for ends in pairwise(edges)
        )
        weights = layout.customer_weights(base.demand_lps)
        self._base_lps = layout.by_district(weights)
        self.spread = csr_array(
            (
                weights / self._base_lps[layout.district_of_customer],
                (layout.customers, layout.district_of_customer),
            ),
            shape=(len(base.demand_lps), len(self._base_lps)),
        )
        """Each node's share of each district's demand."""
        self._other_lps = base.demand_lps.copy()
        self._other_lps[layout.customers] = np.minimum(base.demand_lps[layout.customers], 0)
        self._is_set = base.mode[layout.prvs] == Mode.REGULATING

    def of_base(self) -> Floats:
        base, layout = self.base, self.layout
        throttled = 1 / np.sqrt(1 + base.setting[layout.throttles] / _LOSS_SCALE)
        return np.concatenate(
            [
                self._base_lps,
                base.fixed_head_m[layout.sources],
                base.setting[layout.prvs],
                np.where(base.mode[layout.throttles] == Mode.CLOSED, 0, throttled),
                np.zeros(len(self.hydrant_nodes)),
            ]
        )

    def bounds(self) -> tuple[Floats, Floats]:
        lowest, highest = np.zeros(self.size), np.full(self.size, np.inf)
        lowest[self.heads], highest[self.openings] = -np.inf, 1
        for tank in self._network.tanks:
            unknown, floor_m = self.head_of(tank.node), self._network.nodes.elevation_m[tank.node]
            lowest[unknown], highest[unknown] = (
                floor_m + tank.min_level_m,
                floor_m + tank.max_level_m,
            )
        return lowest, highest

    def head_of(self, source: int) -> int:
        return self.heads.start + int(np.searchsorted(self.layout.sources, source))

    def conditions(self, values: Floats) -> Conditions:
        """Without the hydrants' draw."""
        layout = self.layout
        positions: dict[int, Position] = {
            **dict(
                zip(layout.prvs[self._is_set], values[self.settings][self._is_set], strict=True)
            ),
            **dict(zip(layout.throttles, map(_position, values[self.openings]), strict=True)),
        }
        fixed_head_m = self.base.fixed_head_m.copy()
        fixed_head_m[layout.sources] = values[self.heads]
        return replace(
            self.base.with_positions(self._network, positions),
            demand_lps=self._other_lps + self.spread @ values[self.demands],
            fixed_head_m=fixed_head_m,
        )

    def draws_lps(self, values: Floats) -> Floats:
        """The hydrants' draw, by node."""
        draws_lps = np.zeros(len(self._other_lps))
        draws_lps[self.hydrant_nodes] = values[self.draws]
        return draws_lps

    def thresholds(self, values: Floats, solution: Solution) -> tuple[Floats, Ints]:
        """The values at which idle valves would start to act, and the way (±1) that each must go.

        A PRV that is shut, or wide open, gives the same solution for any setting up to its
        outlet's pressure, so it is linearised there. The way is 0 for all that act already.
        """
        at, way = values.copy(), np.zeros(self.size, dtype=np.int64)
        outlet_m = solution.pressure_m[self._network.links.end[self.layout.prvs]]
        is_shut = ~solution.is_open[self.layout.prvs]
        is_starved = values[self.settings] > outlet_m + _REGULATING_WITHIN_M
        way[self.settings] = np.where(is_shut, 1, -1 * is_starved) * self._is_set
        at[self.settings] = np.where(way[self.settings], outlet_m, values[self.settings])
        opening = values[self.openings]
        way[self.openings] = np.where(opening < SHUT_BELOW, 1, -1 * (opening > OPEN_ABOVE))
        return at, way

    def jacobian(
        self, rows: Sensitivities, metered: Ints, values: Floats, solution: Solution
    ) -> Floats:
        """The derivative of each row to each unknown.

        The first rows are heads at the PRVs' outlets, and the last are flows in the `metered` links.
        """
        layout, by_demand = self.layout, rows.demand_lps
        jacobian = np.zeros((len(by_demand), self.size))
        jacobian[:, self.demands] = by_demand @ self.spread
        jacobian[:, self.heads] = rows.fixed_head_m[:, layout.sources]
        jacobian[:, self.draws] = by_demand[:, self.hydrant_nodes]
        way = self.thresholds(values, solution)[1][self.settings]
        for outlet in np.flatnonzero(self._is_set).tolist():
            link = layout.prvs[outlet]
            if way[outlet] == 0:
                column = rows.setting[:, link]
            else:
                column = (
                    self._by_bypass(rows, metered, link)
                    if way[outlet] > 0
                    else rows.head_loss_m[:, link]
                )
            if abs(column[outlet]) > 1e-9:
                jacobian[:, self.settings.start + outlet] = column / column[outlet]
        for unknown, link in enumerate(layout.throttles.tolist(), self.openings.start):
            jacobian[:, unknown] = self._by_opening(rows, metered, link, values[unknown], solution)
        return jacobian

    def _by_bypass(self, rows: Sensitivities, metered: Ints, link: int) -> Floats:
        """Per L/s let past a link that is shut."""
        links = self._network.links
        column: Floats = rows.demand_lps[:, links.start[link]] - rows.demand_lps[:, links.end[link]]
        column[len(column) - len(metered) :] += metered == link
        return column

    def _by_opening(
        self, rows: Sensitivities, metered: Ints, link: int, opening: float, solution: Solution
    ) -> Floats:
        links = self._network.links
        lps_per_root_m = (
            np.pi / 4e3 * links.diameter_mm[link] ** 2 * np.sqrt(2 * _GRAVITY / _LOSS_SCALE)
        )
        ends = [links.start[link], links.end[link]]
        if opening >= SHUT_BELOW:
            root_m = solution.flow_lps[link] / lps_per_root_m
            return np.asarray(rows.head_loss_m[:, link] * -2 * root_m * abs(root_m) / opening**3)
        drop_m = np.subtract(*solution.head_m[ends]) * solution.connected[ends].all()
        bypass_lps = lps_per_root_m * np.sign(drop_m) * np.sqrt(abs(drop_m))
        return np.asarray(self._by_bypass(rows, metered, link) * bypass_lps)


def _position(opening: float) -> Position:
    if opening < SHUT_BELOW:
        return "closed"
    return "open" if opening > OPEN_ABOVE else _LOSS_SCALE * (opening**-2 - 1)
