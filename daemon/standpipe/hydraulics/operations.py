"""Apply the operations to a model. The estimator, every planner and the guard come through here."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from standpipe.hydraulics.normal_day import highest_heads_m, usual_position
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.arrays import Floats
from standpipe.model.instant import Position
from standpipe.model.network import LinkKind, Network
from standpipe.model.operations import (
    FIRE_OUTLOOK,
    FailureUnderWay,
    Operations,
    held_positions,
    valve_positions,
)
from standpipe.model.response import Failure
from standpipe.model.setpoint import Reason
from standpipe.model.site import Site, ValvePlace, orifices
from standpipe.model.state import State

_DISCHARGE_COEFFICIENT = 0.6  # a sharp-edged orifice
_GRAVITY_M_PER_S2 = 9.81
_ORIFICE_EXPONENT = 0.5
_LEAST_PRESSURE_M = 5.0


class Imposed(NamedTuple):
    """What the operations do to the network at one time."""

    commanded: dict[int, Position]
    """By link, from the setpoints."""
    held: dict[int, Position]
    """By link, from the failures and their crews. These outrank the setpoints."""
    hydrants: dict[int, float]
    """By node, in L/s per √m."""
    bursts: dict[int, float]
    """By node, as emitters of `burst_exponent`."""

    @property
    def positions(self) -> dict[int, Position]:
        return self.commanded | self.held


class Order(NamedTuple):
    """How things will stand when crews have carried out a failure's orders up to some time."""

    in_s: float
    failure: str
    held: dict[int, Position]
    network: Network


def imposed(
    site: Site, operations: Operations, now: datetime, at: datetime | None = None
) -> Imposed:
    """Now, or at a later time if nothing more is done. A repair that is overdue never comes."""
    at, index = at or now, site.network.links.index
    is_burning = at < now + FIRE_OUTLOOK
    commanded = {
        index[link]: command.position_at(at)
        for link, command in operations.setpoints.items()
        if link not in operations.not_following
        and (command.until is None or at < command.until)
        and (is_burning or command.reason != "fire")
    }
    held: dict[int, Position] = {}
    bursts: dict[int, float] = {}
    failures = [each for each in operations.failures if not now < each.failure.repaired <= at]
    for each in failures:
        own = held_positions(site, each.failure, each.progress)
        held |= {link: to for link, to in own.items() if held.get(link) != "closed"}
        for node, coefficient in _holes(site, each, failures).items():
            bursts[node] = bursts.get(node, 0.0) + coefficient
    hydrants = site.usable_hydrants
    in_use = {use.id: None for fire in operations.fires for use in fire.option.hydrants}
    drawing = orifices(hydrants[name] for name in in_use if name in hydrants and is_burning)
    return Imposed(commanded, held, drawing, bursts)


def apply_operations(state: State, operations: Operations) -> State:
    """The state as it will be when every ramp has ended, with its bursts leaking.

    An actuator whose setpoint fell due before the readings stays where they put it. `solution`
    stays the estimate's, and the hydrants are left to each solve: see `imposed`.
    """
    site, network, index = state.site, state.network, state.network.links.index
    now = imposed(site, operations, state.time)

    def is_unseen(due: datetime) -> bool:
        return state.measured_at is None or state.measured_at < due

    released = [index[link] for link, due in operations.handed_back.items() if is_unseen(due)]
    positions = {link: usual_position(state, link) for link in released}
    for link, position in now.commanded.items():
        if is_unseen(operations.setpoints[network.links.ids[link]].due):
            positions[link] = position
    conditions = state.conditions.with_positions(network, positions | now.held)
    if now.bursts or network.intact:
        site = replace(site, network=_leaking(network, now.bursts))
    return replace(state, site=site, conditions=conditions, operations=operations)


def imposed_ahead(state: State, duration_s: int) -> dict[int, Imposed]:
    """What is imposed from the state on, by the seconds after it at which that changes."""
    operations = state.operations
    times = [state.time + FIRE_OUTLOOK, *(each.failure.repaired for each in operations.failures)]
    for command in operations.setpoints.values():
        times += [*(start for start, _ in command.later), command.until or state.time]
    ahead_s = {0, *(math.ceil((time - state.time).total_seconds()) for time in times)}
    stages: dict[int, Imposed] = {}
    for in_s in sorted(in_s for in_s in ahead_s if 0 <= in_s < max(duration_s, 1)):
        then = imposed(state.site, operations, state.time, state.time + timedelta(seconds=in_s))
        if not stages or then != stages[max(stages)]:
            stages[in_s] = then
    return stages


def without_setpoints(state: State, reason: Reason) -> State:
    """For a routine planner, which its own last plan does not bind."""
    kept = {link: to for link, to in state.operations.setpoints.items() if to.reason != reason}
    return replace(state, operations=replace(state.operations, setpoints=kept))


def hydrant_draws_lps(state: State) -> Floats:
    """By node, what the hydrants in use draw."""
    if not (hydrants := imposed(state.site, state.operations, state.time).hydrants):
        return np.zeros(len(state.network.nodes))
    law = state.site.settings.fire.supply_law
    solution = snapshot_of(state.network).solve(state.conditions, law, hydrants)
    if not solution.converged:
        return state.solution.hydrant_lps
    return np.asarray(solution.hydrant_lps.clip(min=0) * solution.connected)


def orders_ahead(state: State) -> list[Order]:
    """Each time at which crews are to have turned valves, soonest first. One overdue is now."""
    failures = list(state.operations.failures)
    starts = {
        (each.failure.time + timedelta(seconds=action.start_s), number, action.start_s)
        for number, each in enumerate(failures)
        for action in each.ordered
        if action.kind != "tanker"
    }
    orders: dict[tuple[float, int], Order] = {}
    for due, number, start_s in sorted(starts):
        each = state.operations.failures[number]
        done = (*each.progress.done, *(a for a in each.ordered if a.start_s <= start_s))
        failures[number] = replace(each, progress=replace(each.progress, done=done))
        then = imposed(state.site, Operations(failures=tuple(failures)), state.time)
        in_s = max(0.0, (due - state.time).total_seconds())
        network = _leaking(state.network, then.bursts)
        orders.pop((in_s, number), None)
        orders[in_s, number] = Order(in_s, each.failure.id, then.held, network)
    return list(orders.values())


def burst_exponent(network: Network) -> float:
    """All emitters share an exponent, so the model's own rules if it has any."""
    return network.emitter_exponent if network.nodes.emitter.any() else _ORIFICE_EXPONENT


def burst_coefficient(site: Site, failure: Failure, normal_m: ArrayLike | None = None) -> float:
    """The emitter that leaks the reported flow, or an assumed hole's, at normal pressure.

    That is the day's highest, unless it is given for each node.
    """
    network, links = site.network, site.network.links
    link = links.index[failure.link]
    ends = junction_ends(network, link)
    if normal_m is None:
        normal_m = highest_heads_m(network) - network.nodes.elevation_m
    pressure_m = max(float(np.asarray(normal_m)[ends].mean()), _LEAST_PRESSURE_M)
    # A pump has no bore, so it takes that of the widest link beside it.
    is_beside = np.isin(links.start, ends) | np.isin(links.end, ends)
    bore_mm = links.diameter_mm[is_beside if links.kind[link] == LinkKind.PUMP else link].max()
    hole_m2 = site.settings.response.burst_area_share * np.pi / 4 * (bore_mm / 1e3) ** 2
    jet_m_per_s = _DISCHARGE_COEFFICIENT * np.sqrt(2 * _GRAVITY_M_PER_S2 * pressure_m)
    flow_lps = failure.flow_lps or 1e3 * hole_m2 * jet_m_per_s
    return float(flow_lps / pressure_m ** burst_exponent(network))


def junction_ends(network: Network, link: int) -> list[int]:
    """Both ends if neither is a junction."""
    ends = [int(network.links.start[link]), int(network.links.end[link])]
    return [end for end in ends if network.nodes.is_junction[end]] or ends


def _holes(site: Site, burst: FailureUnderWay, failures: list[FailureUnderWay]) -> dict[int, float]:
    """A pipe leaks at both ends, but for one where a valve is shut. A valve leaks at its inlet,
    and a pump at its outlet."""
    if burst.failure.kind != "burst":
        return {}
    network = site.network
    link = network.links.index[burst.failure.link]
    ends = junction_ends(network, link)
    if not network.links.is_pipe[link]:
        ends = [ends[-1 if network.links.kind[link] == LinkKind.PUMP else 0]]
    turned = [valve_positions(site, each.progress.done) for each in failures]
    ends = [end for end in ends if all(ValvePlace(link, end) not in each for each in turned)]
    coefficient = burst_coefficient(site, burst.failure)
    return {end: coefficient / len(ends) for end in ends if network.nodes.is_junction[end]}


def _leaking(network: Network, bursts: dict[int, float]) -> Network:
    network = network.intact or network
    if not bursts:
        return network
    emitter = network.nodes.emitter.copy()
    emitter[list(bursts)] += list(bursts.values())
    nodes = replace(network.nodes, emitter=emitter)
    return replace(network, nodes=nodes, emitter_exponent=burst_exponent(network), intact=network)
