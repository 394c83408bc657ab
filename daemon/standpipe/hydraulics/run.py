"""Run the full model forward in time from a state."""

import math
from collections.abc import Collection, Mapping
from datetime import timedelta
from itertools import pairwise

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics import exchange
from standpipe.hydraulics.controls import advance_timers, controlled_links, take_over
from standpipe.hydraulics.normal_day import usual_changes_s, usual_position
from standpipe.hydraulics.operations import (
    Imposed,
    burst_exponent,
    hydrant_draws_lps,
    imposed_ahead,
)
from standpipe.hydraulics.project import Project
from standpipe.model.arrays import Floats, Ints
from standpipe.model.graph import reaches_source
from standpipe.model.instant import Mode
from standpipe.model.network import LinkKind, NodeKind
from standpipe.model.state import Outlook, State
from standpipe.model.units import DAY_S

Stages = Mapping[int, Imposed]


def open_run(state: State, duration_s: int, taken_over: Collection[int] = ()) -> Project:
    """A project whose time 0 is the state. Go through it with `Project.instants`.

    Links in `taken_over` lose their controls, rules and speed patterns. Demands follow the
    state's outlook where it has one, and otherwise the model's patterns. The state's operations
    hold for as long as `imposed` says, but leave the links in `taken_over` to the caller.
    """
    network, times = state.network, state.network.times
    elapsed_s = state.site.model_time_s(state.time)
    project = exchange.open_network(network)
    en.settimeparam(project.handle, en.DURATION, duration_s)
    en.settimeparam(project.handle, en.PATTERNSTART, times.pattern_start_s + elapsed_s)
    en.settimeparam(project.handle, en.STARTTIME, (times.start_clock_s + elapsed_s) % DAY_S)
    stages = imposed_ahead(state, duration_s)
    bound = stages[0].positions.keys() - set(taken_over)
    stuck = [network.links.index[link] for link in state.operations.not_following]
    take_over(project, [*taken_over, *bound, *stuck])
    advance_timers(project, elapsed_s)
    exchange.set_initial_links(project, network, state.conditions, range(len(network.links)))
    exchange.set_initial_levels(project, network, state.conditions)
    _match_source_heads(project, state, elapsed_s)
    _shape_demands(project, state, _dry_until_s(project, state, stages, duration_s), duration_s)
    for link in sorted(bound):
        _time_link(project, state, stages, link)
    if stages[0].bursts or stages[0].hydrants:
        _time_outflows(project, state, stages)
    return project


def demand_ahead_lps(state: State, ahead_s: float) -> Floats:
    """Each node's demand some time after the state, as `open_run` has it."""
    model_time_s = state.site.model_time_s(state.time) + ahead_s
    demand_lps = state.network.demand_lps(model_time_s)
    if state.outlook is None:
        return demand_lps
    period = state.network.pattern_period(model_time_s)
    return demand_lps * _zone_factors(state, state.outlook, period)[state.outlook.zone_of_node]


def _match_source_heads(project: Project, state: State, elapsed_s: int) -> None:
    """Scale each reservoir's head, pattern and all, so that it starts where the state has it."""
    nodes = state.network.nodes
    multiplier = state.network.multipliers(elapsed_s)[nodes.head_pattern]
    for node in np.flatnonzero((nodes.kind == NodeKind.RESERVOIR) & (multiplier != 0)).tolist():
        project.set_node(node, en.TANKLEVEL, state.conditions.fixed_head_m[node] / multiplier[node])


def _time_link(project: Project, state: State, stages: Stages, link: int) -> None:
    """Once released it does what it does on the model's first day, since its controls are gone."""
    released_s = next((in_s for in_s in stages if link not in stages[in_s].positions), math.inf)
    steps = {in_s: then.positions[link] for in_s, then in stages.items() if in_s < released_s}
    if released_s in stages:
        usual_s = sorted(in_s for in_s in (*stages, *usual_changes_s(state)) if in_s >= released_s)
        steps |= {in_s: usual_position(state, link, in_s) for in_s in usual_s}
    for (_, before), (in_s, to) in pairwise(steps.items()):
        if to != before or in_s == released_s:
            setting = {"open": en.SET_OPEN, "closed": en.SET_CLOSED}.get(str(to), to)
            en.addcontrol(project.handle, en.TIMER, link + 1, setting, 0, in_s)


def _time_outflows(project: Project, state: State, stages: Stages) -> None:
    network, exponent = state.network, burst_exponent(state.network)
    en.setoption(project.handle, en.EMITEXPON, exponent)
    en.setoption(project.handle, en.EMITBACKFLOW, 0)
    hydrants = stages[0].hydrants
    if exponent != 0.5:  # all emitters share one, so match each hydrant at its present flow
        draws_lps = hydrant_draws_lps(state)
        hydrants = {
            n: c * max(draws_lps[n] / c, 1) ** (1 - 2 * exponent) for n, c in hydrants.items()
        }
    own = (network.intact or network).nodes.emitter
    for node in {*stages[0].bursts, *hydrants}:
        for in_s, then in stages.items():
            added = then.bursts.get(node, 0) + (hydrants[node] if node in then.hydrants else 0)
            project.emitter_changes.append((in_s, node, float(own[node] + added)))


def _dry_until_s(project: Project, state: State, stages: Stages, duration_s: int) -> Ints:
    """By node, how long failures and crews cut it off from every source."""
    network, until_s = state.network, np.zeros(len(state.network.nodes), dtype=np.int64)
    if not stages[0].held:
        return until_s
    may_flow = (state.conditions.mode != Mode.CLOSED) | (network.links.kind == LinkKind.PUMP)
    may_flow[[*controlled_links(project), *stages[0].held]] = True
    for then, end_s in zip(stages.values(), [*stages, duration_s + 1][1:], strict=True):
        is_open = may_flow.copy()
        is_open[[link for link, to in then.held.items() if to == "closed"]] = False
        until_s[reaches_source(network, may_flow) & ~reaches_source(network, is_open)] = end_s
    return until_s


def _shape_demands(project: Project, state: State, dry_until_s: Ints, duration_s: int) -> None:
    """Give each zone its own copy of each demand pattern, scaled to the outlook.

    Customers who are cut off draw nothing, or EPANET would force their water through shut valves.
    """
    network, demands, outlook = state.network, state.network.demands, state.outlook
    elapsed_s = state.site.model_time_s(state.time)
    first, last = network.pattern_period(elapsed_s), network.pattern_period(elapsed_s + duration_s)
    periods = np.arange(first, last + 1)
    factors, zones = np.ones((len(periods), 1)), np.full(len(demands.node), -1)
    if outlook is not None:
        factors = np.array([_zone_factors(state, outlook, period) for period in periods.tolist()])
        zones = outlook.zone_of_node[demands.node]
    categories, dry_s = demands.category, dry_until_s[demands.node]
    copies: dict[tuple[int, int, int], int] = {}
    for entry in np.flatnonzero(((zones >= 0) | (dry_s > 0)) & (demands.base_lps != 0)).tolist():
        key = zone, pattern, until_s = zones[entry], demands.pattern[entry], dry_s[entry]
        if key not in copies:
            scaled = network.patterns[pattern].take(periods, mode="wrap") * factors[:, zone]
            if until_s:
                scaled[periods <= network.pattern_period(elapsed_s + until_s - 1)] = 0
            copies[key] = project.add_pattern(np.roll(scaled, first))  # EPANET wraps the period
        node_number = int(demands.node[entry]) + 1
        en.setdemandpattern(project.handle, node_number, int(categories[entry]), copies[key])


def _zone_factors(state: State, outlook: Outlook, period: int) -> Floats:
    """The outlook over the model's demand in one pattern period, by zone, then a 1 for zone -1."""
    times = state.network.times
    model_time_s = period * times.pattern_step_s - times.pattern_start_s
    begins = state.time + timedelta(seconds=model_time_s - state.site.model_time_s(state.time))
    from_s = (begins - outlook.start).total_seconds()
    samples_s = from_s + (np.arange(12) + 0.5) / 12 * times.pattern_step_s
    steps = (samples_s // outlook.step_s).astype(np.int64)
    expected_lps = outlook.demand_lps.take(steps, axis=1, mode="clip").mean(axis=1)
    zoned = outlook.zone_of_node >= 0
    modelled_lps = np.bincount(
        outlook.zone_of_node[zoned],
        state.network.demand_lps(model_time_s)[zoned],
        len(expected_lps),
    )
    ones = np.ones(len(expected_lps))
    return np.append(np.divide(expected_lps, modelled_lps, out=ones, where=modelled_lps > 0), 1.0)
