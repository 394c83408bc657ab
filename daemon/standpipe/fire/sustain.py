"""How long the water lasts: until a tank is empty, or crews shut off the hydrants' feed."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from standpipe.hydraulics.operations import orders_ahead
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.instant import Conditions, Solution
from standpipe.model.site import Hydrant
from standpipe.model.state import State

_STILL_LPS = 0.01
_LOST_SHARE = 0.03
"""A closure ends it if the hydrants fall this far short of the need. An assumption."""


class Sustain(NamedTuple):
    lasts_s: float | None = None
    tank: str | None = None
    failure: str | None = None


def flow_lps(hydrants: Iterable[Hydrant], opened: Mapping[int, float], solution: Solution) -> float:
    """What these hydrants give, among all that are `opened`."""
    return sum(
        max(0.0, float(solution.hydrant_lps[h.node] * solution.connected[h.node]))
        * (h.coefficient_lps_per_sqrt_m / opened[h.node])
        for h in hydrants
    )


def sustain(
    state: State,
    conditions: Conditions,
    solution: Solution,
    hydrants: Collection[Hydrant],
    opened: Mapping[int, float],
    needed_lps: float,
) -> Sustain:
    """Tanks drain at the solution's rates, and at new ones after each closure that is ordered."""
    network, law = state.network, state.site.settings.fire.supply_law
    least_lps = (1 - _LOST_SHARE) * min(needed_lps, flow_lps(hydrants, opened, solution))
    level_m = conditions.fixed_head_m - network.nodes.elevation_m
    left_m3 = np.array(
        [t.volume_m3(level_m[t.node]) - t.volume_m3(t.min_level_m) for t in network.tanks]
    ).clip(min=0)
    elapsed_s = 0.0
    for order in [*orders_ahead(state), None]:
        out_lps = -network.tank_inflows_lps(np.where(solution.is_open, solution.flow_lps, 0))
        lasting = [
            (float(round(elapsed_s + left * 1e3 / out)), network.nodes.ids[tank.node])
            for tank, left, out in zip(network.tanks, left_m3, out_lps, strict=True)
            if out > _STILL_LPS
        ]
        if lasting and min(lasting)[0] <= (order.in_s if order else math.inf):
            return Sustain(*min(lasting))
        if order:
            left_m3 -= out_lps.clip(min=0) * (order.in_s - elapsed_s) / 1e3
            elapsed_s, after = order.in_s, conditions.with_positions(network, order.held)
            solution = snapshot_of(order.network).solve(after, law, opened)
            if not solution.converged or flow_lps(hydrants, opened, solution) < least_lps:
                return Sustain(float(round(elapsed_s)), failure=order.failure)
    return Sustain()
