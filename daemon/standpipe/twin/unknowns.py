"""What is estimated at each step, as one vector, and how it acts on the network.

In order: each district's demand in L/s; each tank's and reservoir's head in m; each PRV's setting
in m; each boundary valve's opening from 0 to 1; the draw in L/s at each hydrant of a fire; and the
hole in L/s per √m at each end of a reported burst.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import coo_array

from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.instant import Conditions, Mode, Position, Solution, SupplyLaw
from standpipe.twin.layout import Layout

SHUT_BELOW = 0.005
_OPEN_ABOVE = 0.995
LOSS_SCALE = 10.0
"""A valve's loss coefficient is this times 1/opening² - 1, so flow is about linear in opening."""
_REGULATING_WITHIN_M = 0.01


@dataclass(frozen=True, eq=False)
class Point:
    """Values of the unknowns, solved."""

    values: Floats
    conditions: Conditions
    """Without the hydrants' draw."""
    solution: Solution
    expected: Floats
    """What the fitted sensors would read."""
    acting: Floats
    """The values, but for each idle valve the one at which it would start to act."""
    way: Ints
    """The way, 1 or -1, that an idle valve's value must go from there. 0 for all else."""


class Unknowns:
    """The unknowns of one instant. `base` gives all that is not estimated.

    `holes` are the bursts as reported, by node. Without a `law`, every demand is met.
    """

    def __init__(
        self,
        layout: Layout,
        base: Conditions,
        hydrant_nodes: Iterable[int] = (),
        holes: Mapping[int, float] | None = None,
        law: SupplyLaw | None = None,
    ) -> None:
        self.layout, self.base, self._network = layout, base, layout.site.network
        self.hydrant_nodes = sorted(hydrant_nodes)
        self._reported, self.law = holes or {}, law
        self.burst_nodes = list(self._reported)
        parts = layout.zone_of_district, layout.sources, layout.prvs, layout.throttles
        edges = [0, *accumulate([*map(len, parts), len(self.hydrant_nodes), len(self.burst_nodes)])]
        self.size = edges[-1]
        self.demands, self.heads, self.settings, self.openings, self.draws, self.bursts = (
            slice(*ends) for ends in pairwise(edges)
        )
        self.is_set = base.mode[layout.prvs] == Mode.REGULATING
        """By PRV: whether it has a setting, and is not fixed open or shut."""
        weights = layout.customer_weights(base.demand_lps)
        self.model_district_lps = layout.by_district(weights)
        self.shares = coo_array(
            (
                weights / self.model_district_lps[layout.district_of_customer],
                (layout.district_of_customer, layout.customers),
            ),
            shape=(len(self.model_district_lps), len(base.demand_lps)),
        )
        """One row a district, holding each node's share of its demand."""
        self._other_lps = base.demand_lps.copy()
        self._other_lps[layout.customers] = np.minimum(base.demand_lps[layout.customers], 0)

    def of_base(self) -> Floats:
        base, layout = self.base, self.layout
        throttled = 1 / np.sqrt(1 + base.setting[layout.throttles] / LOSS_SCALE)
        return np.concatenate(
            [
                self.model_district_lps,
                base.fixed_head_m[layout.sources],
                base.setting[layout.prvs],
                np.where(base.mode[layout.throttles] == Mode.CLOSED, 0, throttled),
                np.zeros(len(self.hydrant_nodes)),
                list(self._reported.values()),
            ]
        )

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        lowest, highest = np.zeros(self.size), np.full(self.size, np.inf)
        lowest[self.heads], highest[self.openings] = -np.inf, 1
        for tank in self._network.tanks:
            unknown, floor_m = self.head_of(tank.node), self._network.nodes.elevation_m[tank.node]
            lowest[unknown] = floor_m + tank.min_level_m
            highest[unknown] = floor_m + tank.max_level_m
        return lowest, highest

    @cached_property
    def zone_shares(self) -> Floats:
        """One row a district, holding its share of its zone's demand by the model."""
        model_lps = self.model_district_lps
        return np.asarray(
            self.layout.in_zone.T * model_lps[:, None] / self.layout.by_zone(model_lps)
        )

    def evenly(self, district_lps: Floats) -> Floats:
        """The same total in each zone, shared among its districts as the model has it."""
        return self.zone_shares @ self.layout.by_zone(district_lps)

    def head_of(self, source: int) -> int:
        return self.heads.start + int(np.searchsorted(self.layout.sources, source))

    def conditions(self, values: Floats) -> Conditions:
        """Without the hydrants' draw."""
        layout = self.layout
        positions: dict[int, Position] = {
            **dict(zip(layout.prvs[self.is_set], values[self.settings][self.is_set], strict=True)),
            **dict(zip(layout.throttles, map(_position, values[self.openings]), strict=True)),
        }
        demand_lps, fixed_head_m = self._other_lps.copy(), self.base.fixed_head_m.copy()
        demand_lps[layout.customers] += self.shares.data * values[layout.district_of_customer]
        fixed_head_m[layout.sources] = values[self.heads]
        moved = self.base.with_positions(self._network, positions)
        return replace(moved, demand_lps=demand_lps, fixed_head_m=fixed_head_m)

    def draws_lps(self, values: Floats) -> Floats:
        """The hydrants' draw, by node."""
        draws_lps = np.zeros(len(self._other_lps))
        draws_lps[self.hydrant_nodes] = values[self.draws]
        return draws_lps

    def holes(self, values: Floats) -> dict[int, float]:
        return dict(zip(self.burst_nodes, values[self.bursts].tolist(), strict=True))

    def districts_around(self, nodes: list[int]) -> Bools:
        """By district, whether it is in a zone with one of these nodes."""
        return np.isin(self.layout.zone_of_district, self.layout.zone_of_node[nodes])

    def thresholds(self, values: Floats, solution: Solution) -> tuple[Floats, Ints]:
        """A `Point`'s `acting` and `way`.

        A PRV that is shut, or wide open, gives the same solution for any setting up to its
        outlet's pressure. It has no derivative where it is, so it is linearised there.
        """
        acting, way = values.copy(), np.zeros(self.size, dtype=np.int64)
        outlets = self._network.links.end[self.layout.prvs]
        outlet_m, is_shut = solution.pressure_m[outlets], ~solution.is_open[self.layout.prvs]
        is_starved = values[self.settings] > outlet_m + _REGULATING_WITHIN_M
        can_act = self.is_set & solution.connected[outlets]
        way[self.settings] = np.where(is_shut, 1, -1 * is_starved) * can_act
        acting[self.settings] = np.where(way[self.settings], outlet_m, values[self.settings])
        opening = values[self.openings]
        way[self.openings] = np.where(opening < SHUT_BELOW, 1, -1 * (opening > _OPEN_ABOVE))
        return acting, way


def _position(opening: float) -> Position:
    if opening < SHUT_BELOW:
        return "closed"
    return "open" if opening > _OPEN_ABOVE else LOSS_SCALE * (opening**-2 - 1)
