"""From a state and an alarm to the problem that the methods solve."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from standpipe.fire.candidates import choose_candidates
from standpipe.fire.problem import (
    HEAD_TOLERANCE_M,
    FireProblem,
    OtherFire,
    Prv,
    Switch,
    stalled_pumps,
)
from standpipe.fire.sustain import flow_lps
from standpipe.hydraulics.normal_day import highest_heads_m, usual_position
from standpipe.hydraulics.operations import imposed
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.arrays import Floats
from standpipe.model.fire import FireAlarm, FireUnderWay
from standpipe.model.instant import Conditions, Position, Solution
from standpipe.model.site import Hydrant, Site, orifices
from standpipe.model.state import State


def pose(
    state: State,
    alarm: FireAlarm,
    under_way: Sequence[FireUnderWay] = (),
    stuck: Collection[str] = (),
) -> FireProblem:
    site, network = state.site, state.network
    hydrants, operations = site.usable_hydrants, state.operations
    under_way = list({fire.alarm.id: fire for fire in (*operations.fires, *under_way)}.values())
    held = imposed(site, operations, state.time).held
    stuck = {*stuck, *operations.unavailable, *(network.links.ids[link] for link in held)}
    in_use = {
        fire.alarm.id: tuple(hydrants[d.id] for d in fire.option.hydrants if d.id in hydrants)
        for fire in under_way
    }
    moved = _moves_under_way(state, under_way, stuck)
    conditions = state.conditions.with_positions(network, moved)
    drawing = [hydrant for group in in_use.values() for hydrant in group]
    before = _solve_before(state, conditions, drawing)
    if before is state.solution:  # it does not balance afresh, and a stalled pump may be why
        conditions = conditions.with_positions(network, stalled_pumps(network, before))
        before = _solve_before(state, conditions, drawing)
    own = in_use.get(alarm.id, ())
    taken = set(drawing) - set(own)
    owed_lps = {f.alarm.id: min(f.alarm.flow_lps, f.option.flow_lps) for f in under_way}
    dry = []
    if operations.failures or operations.unavailable:
        # What these have taken from a fire is not for this plan to make up.
        for name, group in in_use.items():
            owed_lps[name] = min(owed_lps[name], flow_lps(group, orifices(drawing), before))
        dry = [h for h in own if not (before.connected[h.node] and before.pressure_m[h.node] > 0)]
    kept = [hydrant for hydrant in own if hydrant not in dry]
    candidates, notes = choose_candidates(site, alarm, conditions, before, kept, taken)
    if dry:
        notes += (f"These hydrants have run dry: {', '.join(h.id for h in dry)}. Shut them.",)
    others = _moves_under_way(state, [f for f in under_way if f.alarm.id != alarm.id], stuck)
    usual = {
        link: usual_position(state, link)
        for link in moved
        if (command := operations.setpoints.get(network.links.ids[link]))
        and command.reason == "fire"
    }
    at_peace = state.conditions.with_positions(network, usual)
    no_fire = _solve_before(state, at_peace, []) if under_way else before
    without = (
        _solve_before(state, at_peace.with_positions(network, others), taken) if own else before
    )
    max_head_m = _caps_m(site, before)
    floors_m = np.maximum(*(_floors_m(site, conditions, each) for each in (before, no_fire)))
    floors_m[~before.connected] = -np.inf
    return FireProblem(
        state=state,
        alarm=alarm,
        conditions=conditions,
        before=before,
        before_fire=without,
        candidates=candidates,
        kept=tuple(n for n, c in enumerate(candidates) if hydrants[c.id] in kept),
        other_fires=tuple(
            # A fire that is short of water already cannot be owed more than it was promised.
            OtherFire(f.alarm.id, in_use[f.alarm.id], owed_lps[f.alarm.id])
            for f in under_way
            if f.alarm.id != alarm.id
        ),
        prvs=_prvs(site, conditions, max_head_m, stuck),
        switches=_switches(site, conditions, stuck),
        held=frozenset(moved),
        unmoved={link: to for link, to in usual.items() if link not in others},
        max_head_m=max_head_m,
        min_head_m=np.fmin(floors_m, before.head_m),
        notes=(
            *notes,
            *_doubts(site, before, floors_m),
            *_newly_stalled(state, conditions, before),
        ),
    )


def _moves_under_way(
    state: State, under_way: Sequence[FireUnderWay], stuck: Collection[str]
) -> Mapping[int, Position]:
    """Where two incidents name one link, a fire's setpoint or else the later has the last word."""
    index, moves = state.network.links.index, dict[str, Position]()
    for fire in under_way:
        moves |= {**fire.option.valves, **fire.option.pumps}
    for name, command in state.operations.setpoints.items():
        if name in moves and command.reason == "fire":
            moves[name] = command.position
    for valve in state.site.remote_prvs:  # its range may have been narrowed since
        if isinstance(to := moves.get(valve.id), float):
            moves[valve.id] = min(max(to, valve.min_m), valve.max_m)
    return {index[name]: to for name, to in moves.items() if name in index and name not in stuck}


def _solve_before(state: State, conditions: Conditions, drawing: Iterable[Hydrant]) -> Solution:
    law = state.site.settings.fire.supply_law
    solution = snapshot_of(state.network).solve(conditions, law, orifices(drawing))
    return solution if solution.converged else state.solution


def _doubts(site: Site, before: Solution, floors_m: Floats) -> Iterator[str]:
    under_m = floors_m - before.head_m
    if not before.converged:
        yield "EPANET cannot balance the network as it stands, so the pressure limits are in doubt."
    elif under_m.max() > HEAD_TOLERANCE_M:
        network = site.network
        yield (
            f"The hydrants in use already put {network.nodes.ids[under_m.argmax()]}"
            f" {network.units.pressure.show(under_m.max(), 2)} below its pressure limit,"
            " so the rule there is only to go no lower."
        )


def _newly_stalled(state: State, conditions: Conditions, before: Solution) -> Iterator[str]:
    network = state.network
    was_running = state.solution.is_open & (conditions.setting > 0)
    if names := [network.links.ids[n] for n in stalled_pumps(network, before) if was_running[n]]:
        yield (
            "Solved afresh, EPANET stalls pumps of constant power that were running"
            f" ({', '.join(names)}), so these figures are in doubt. Give those pumps curves."
        )


def _caps_m(site: Site, before: Solution) -> Floats:
    """A head that is past its cap already may stay there, but go no higher."""
    caps_m = highest_heads_m(site.network) + site.settings.fire.max_head_rise_m
    limited = site.network.nodes.is_junction & before.connected
    return np.where(limited, np.maximum(caps_m, before.head_m), np.inf)


def _floors_m(site: Site, conditions: Conditions, before: Solution) -> Floats:
    """Each floor holds where it held before. Any draw lowers the nodes that are under it."""
    rules, nodes = site.settings.fire, site.network.nodes
    floors_m = np.full(len(nodes), -np.inf)
    limited = nodes.is_junction & before.connected
    pressures_m = [(min(0.0, rules.min_main_pressure_m), limited)]
    pressures_m.append((rules.min_main_pressure_m, limited))
    if rules.residual_pressure_m:
        is_drawing = (conditions.demand_lps > 0) | (before.hydrant_lps > 0)
        pressures_m.append((rules.residual_pressure_m, limited & is_drawing))
    for pressure_m, applies in pressures_m:
        holds = applies & (before.pressure_m > pressure_m)
        floors_m[holds] = np.maximum(floors_m, nodes.elevation_m + pressure_m)[holds]
    return floors_m


def _prvs(
    site: Site, conditions: Conditions, max_head_m: Floats, stuck: Collection[str]
) -> tuple[Prv, ...]:
    network, rules = site.network, site.settings.fire
    prvs = []
    for valve in site.remote_prvs:
        outlet = network.links.end[valve.link]
        if valve.id in stuck or np.isinf(max_head_m[outlet]):
            continue
        elevation_m = network.nodes.elevation_m[outlet]
        normal_m = highest_heads_m(network)[outlet] - elevation_m
        now = conditions.position(network, valve.link)
        now_m = normal_m if isinstance(now, str) else now
        low_m = max(min(now_m, normal_m) - rules.max_prv_drop_m, valve.min_m)
        high_m = min(max(now_m, max_head_m[outlet] - elevation_m), valve.max_m)
        if low_m < high_m:
            prvs.append(Prv(valve.link, _rounded(low_m, math.ceil), _rounded(high_m, math.floor)))
    return tuple(prvs)


def _rounded(setting_m: float, inward: Callable[[float], int]) -> float:
    return inward(round(setting_m * 100, 4)) / 100


def _switches(site: Site, conditions: Conditions, stuck: Collection[str]) -> tuple[Switch, ...]:
    network = site.network
    switches = []
    for valve in site.remote_valves:
        if valve.role == "boundary" and valve.id not in stuck:
            now = conditions.position(network, valve.link)
            ends: tuple[Position, ...] = (now, "open", "closed")
            switches.append(Switch(valve.link, tuple(dict.fromkeys(ends))))
    for name in site.settings.fire.pumps:
        if name not in stuck:
            link = network.links.index[name]
            speed = float(conditions.setting[link])
            switches.append(Switch(link, tuple(dict.fromkeys((speed, max(speed, 1.0), 0.0)))))
    return tuple(switches)
