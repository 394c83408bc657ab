"""The guard's last check: all setpoints together, in EPANET, on the present state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from standpipe.hydraulics.normal_day import highest_heads_m
from standpipe.hydraulics.operations import Imposed, apply_operations, imposed
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.arrays import Floats
from standpipe.model.instant import Position, Solution
from standpipe.model.operations import Operations
from standpipe.model.state import State

_FLOW_SLACK = 0.02


@dataclass(frozen=True)
class Group:
    """Moves that stand or fall together."""

    positions: Mapping[int, Position]
    yields_to_fire: bool


def replay_merged(
    state: State, operations: Operations, groups: Sequence[Group]
) -> list[str | None]:
    """The fault of each group, or None. Each is tried on top of the sound ones before it.

    A limit that is broken already is no fault of a group, unless the group makes it worse.
    """
    state = apply_operations(state, operations)
    now = imposed(state.site, operations, state.time)
    positions, before = dict[int, Position](), _solve(state, {}, now)
    faults = []
    for group in groups:
        trial = {**positions, **group.positions}
        after = _solve(state, trial, now)
        only_pumps = not state.network.links.is_valve[list(group.positions)].any()
        fault = _fault(state, before, after, only_pumps)
        if fault is None and group.yields_to_fire:
            fault = _robs_a_fire(state, before, after) or _breaks_a_floor(state, before, after)
        if fault is None:
            positions, before = trial, after
        faults.append(fault)
    return faults


def _solve(state: State, positions: Mapping[int, Position], now: Imposed) -> Solution:
    conditions = state.conditions.with_positions(state.network, {**positions, **now.held})
    law = state.site.settings.fire.supply_law
    return snapshot_of(state.network).solve(conditions, law, now.hydrants)


def _fault(state: State, before: Solution, after: Solution, only_pumps: bool) -> str | None:
    """Pumps answer only to customers. Models give the pipework of a station any elevation, and a
    normal day need not run a station's pumps together."""
    if not after.converged:
        return "EPANET does not balance with these setpoints"
    network, settings = state.network, state.site.settings
    if not before.converged:
        before = state.solution
    ids, margin_m = network.nodes.ids, settings.control.pressure_margin_m
    cut_off = before.connected & ~after.connected & (state.conditions.demand_lps > 0)
    if cut_off.any():
        return f"customers at {ids[cut_off.argmax()]} would be cut off"
    live = network.nodes.is_junction & before.connected & after.connected
    if only_pumps:
        live &= state.conditions.demand_lps > 0
    cap_m = highest_heads_m(network) + settings.fire.max_head_rise_m
    cap_m = np.maximum(cap_m, np.maximum(before.head_m, state.solution.head_m))
    if worst := _worst(np.where(live & (not only_pumps), after.head_m - cap_m, 0), margin_m):
        return f"the head at {ids[worst[0]]} would pass its cap by {worst[1]:.1f} m"
    suction_m = np.minimum(before.pressure_m, 0) - after.pressure_m
    if worst := _worst(np.where(live & (state.solution.pressure_m > 0), suction_m, 0), margin_m):
        return f"the pressure at {ids[worst[0]]} would fall to {after.pressure_m[worst[0]]:.1f} m"
    return None


def _robs_a_fire(state: State, before: Solution, after: Solution) -> str | None:
    hydrants = state.site.usable_hydrants
    for fire in state.operations.fires:
        nodes = list({hydrants[use.id].node for use in fire.option.hydrants if use.id in hydrants})
        had_lps, has_lps = (each.hydrant_lps[nodes].sum() for each in (before, after))
        if has_lps < (1 - _FLOW_SLACK) * min(had_lps, fire.alarm.flow_lps):
            return f"a fire's flow would fall from {had_lps:.1f} to {has_lps:.1f} L/s"
    return None


def _breaks_a_floor(state: State, before: Solution, after: Solution) -> str | None:
    settings = state.site.settings
    for name, floor_m in settings.pumps.min_pressure_m.items():
        node = state.network.nodes.index[name]
        least_m = min(floor_m, before.pressure_m[node]) - settings.control.pressure_margin_m
        if after.pressure_m[node] < least_m:
            return f"the pressure at {name} would fall below its floor of {floor_m:g} m"
    return None


def _worst(excess_m: Floats, margin_m: float) -> tuple[int, float] | None:
    node = int(excess_m.argmax())
    return (node, float(excess_m[node])) if excess_m[node] > margin_m else None
