"""Harm that comes only from carrying out the orders of several incidents together.

Each case is one instant: the present demands and tank levels, once the orders have been done.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from standpipe.hydraulics.operations import burst_exponent, imposed
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.arrays import Bools
from standpipe.model.fire import FireUnderWay
from standpipe.model.instant import Mode
from standpipe.model.network import LinkKind
from standpipe.model.operations import FailureUnderWay
from standpipe.model.plan import Conflict
from standpipe.model.response import Progress
from standpipe.model.site import ValvePlace
from standpipe.model.state import State
from standpipe.response.background import OUTRANK_A_FAILURE
from standpipe.response.census import take_census
from standpipe.response.isolation import find_fed
from standpipe.response.normal import normal_day

_NOTICED_SHARE = 0.03
"""Of a fire's flow. Its plan is held to the same."""
_LEAST_PRESSURE_M = 1.0

Group = tuple[FailureUnderWay, ...]


class _Supply(NamedTuple):
    is_cut_off: Bools
    """By node: with no path to a source."""
    is_dry: Bools
    """Cut off, or with too little pressure to get any water."""
    fire_lps: dict[str, float]
    """By fire."""


def find_conflicts(state: State) -> tuple[Conflict, ...]:
    """`state` has all the operations applied. No message holds a figure that readings can move."""
    operations = state.operations
    failures = tuple(sorted(operations.failures, key=lambda each: each.failure.id))
    if len(failures) + len(operations.fires) <= 1 or not any(each.ordered for each in failures):
        return ()
    intact = replace(state.site, network=state.network.intact or state.network)
    state = replace(state, site=intact)
    supply = cache(partial(_supply, state))
    conflicts = list(_between_failures(state, failures, supply))
    for fire in operations.fires:
        conflicts += _with_fire(state, fire, failures, supply)
    return tuple(conflicts)


def _between_failures(
    state: State, failures: Group, supply: Callable[[Group], _Supply]
) -> Iterator[Conflict]:
    if len(failures) == 1:
        return
    census = take_census(state.site, normal_day(state.network))

    def after(group: Group) -> _Supply:
        return supply(tuple(_carried_out(state, each) for each in group))

    is_at_stake = np.isin(np.arange(len(state.network.nodes)), census.nodes[census.counts > 0])
    for each in failures:
        is_at_stake &= ~after((each,)).is_dry
    is_at_stake &= after(failures).is_dry
    if not is_at_stake.any():
        return

    def harms(group: Group, among: Bools) -> bool:
        return bool((after(group).is_dry & among).any())

    groups: list[Group] = [pair for pair in combinations(failures, 2) if harms(pair, is_at_stake)]
    while (left := is_at_stake & ~np.any([after(each).is_dry for each in groups], axis=0)).any():
        groups.append(_fewest(failures, partial(harms, among=left)))
    for group in groups:
        if any(each.ordered for each in group):
            count = census.at(np.flatnonzero(after(group).is_cut_off & is_at_stake))
            who = f"{count:,} customer{'s' * (count > 1)}" if count else "customers"
            yield Conflict(
                _incidents(group),
                f"Once their orders are carried out, {_in_words(group)} together cut off {who} "
                "who would have water with any one of them alone.",
            )


def _with_fire(
    state: State, fire: FireUnderWay, failures: Group, supply: Callable[[Group], _Supply]
) -> Iterator[Conflict]:
    def flow_lps(group: Group) -> float:
        done = (_carried_out(state, each) if each in group else each for each in failures)
        return supply(tuple(done)).fire_lps[fire.alarm.id]

    def harms(group: Group) -> bool:
        return flow_lps(group) < (1 - _NOTICED_SHARE) * flow_lps(())

    ordering = tuple(each for each in failures if each.ordered)
    groups: list[Group] = [(each,) for each in ordering if harms((each,))]
    if not flow_lps(ordering) and all(map(flow_lps, groups)) and harms(ordering):
        groups.append(_fewest(ordering, lambda group: not flow_lps(group)))
    elif not groups and harms(ordering):
        groups.append(_fewest(ordering, harms))
    for group in groups:
        yield Conflict(
            (f"fire/{fire.alarm.id}", *_incidents(group)),
            f"The orders for {_in_words(group)} take {'some of' if flow_lps(group) else 'all'} "
            f"the water from the hydrants in use at fire {fire.alarm.id}.",
        )


def _fewest(group: Group, harms: Callable[[Group], bool]) -> Group:
    """Without each failure that the harm does not need."""
    for spared in group:
        if harms(rest := tuple(each for each in group if each is not spared)):
            group = rest
    return group


def _carried_out(state: State, under_way: FailureUnderWay) -> FailureUnderWay:
    """A valve that is to shut for a while counts as shut."""
    setpoints, done = state.operations.setpoints, under_way.progress.done
    outranked = {link for link, each in setpoints.items() if each.reason in OUTRANK_A_FAILURE}
    last_s = max((each.start_s for each in done), default=0)
    orders = (
        replace(each, start_s=last_s + (each.kind == "close_valve"))
        for each in sorted(under_way.ordered, key=lambda each: each.start_s)
        if not (each.remote and each.id in outranked)
    )
    return replace(under_way, progress=Progress((*done, *orders)))


def _supply(state: State, failures: Group) -> _Supply:
    """With these failures in place of those that the state has."""
    site, network, operations = state.site, state.network, state.operations
    normal, rules = normal_day(network), site.settings.response
    was_held = imposed(site, operations, state.time).held
    then = imposed(site, replace(operations, failures=failures), state.time)
    usual = {link: normal.start.position(network, link) for link in was_held}
    conditions = state.conditions.with_positions(network, usual | then.positions)
    # A pump or a controlled link that is only off for now will run when it is needed.
    is_shut = (conditions.mode == Mode.CLOSED) & (network.links.kind != LinkKind.PUMP)
    is_shut[list(normal.controlled)] = False
    is_shut[[link for link, to in then.positions.items() if to == "closed"]] = True
    is_fed = find_fed(network, normal.is_source, map(ValvePlace, np.flatnonzero(is_shut).tolist()))
    # Bursts go in as orifices, so that the one model that is open serves every case.
    usual_m = np.maximum(normal.pressures_m.max(axis=0), _LEAST_PRESSURE_M)
    outlets = dict(then.hydrants)
    for node, coefficient in then.bursts.items():
        as_orifice = coefficient * usual_m[node] ** (burst_exponent(network) - 0.5)
        outlets[node] = outlets.get(node, 0.0) + float(as_orifice)
    solution = snapshot_of(network).solve(conditions, rules.supply_law, outlets)
    # Without a solution, only the paths are known.
    pressure_m = (solution.pressure_m if solution.converged else usual_m) * is_fed
    is_dry = pressure_m <= rules.no_supply_m
    root_m = np.sqrt(np.where(pressure_m < _LEAST_PRESSURE_M, 0.0, pressure_m))
    hydrants = site.usable_hydrants
    fire_lps = {
        fire.alarm.id: sum(
            hydrant.coefficient_lps_per_sqrt_m * float(root_m[hydrant.node])
            for use in fire.option.hydrants
            if (hydrant := hydrants.get(use.id))
        )
        for fire in operations.fires
    }
    return _Supply(~is_fed, is_dry, fire_lps)


def _incidents(group: Group) -> tuple[str, ...]:
    return tuple(f"failure/{each.failure.id}" for each in group)


def _in_words(group: Group) -> str:
    *others, last = (f"failure {each.failure.id}" for each in group)
    return f"{', '.join(others)} and {last}" if others else last
