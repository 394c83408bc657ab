"""Rate every hydrant: what it can give, and what it can give without harm to customers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from standpipe.hydraulics.operations import hydrant_draws_lps
from standpipe.model.arrays import Floats, Ints
from standpipe.model.batch import Batches
from standpipe.model.deadline import Deadline
from standpipe.model.risk_hydrants import HydrantRating, HydrantSurvey, flow_class
from standpipe.model.site import Hydrant
from standpipe.model.state import State
from standpipe.risk.fire_flow import FireFlows
from standpipe.risk.rounds import rounds

_CLOSE_ENOUGH_M = 0.01
_MOST_STEPS = 12


def survey_hydrants(state: State, batches: Batches, stopwatch: Deadline) -> HydrantSurvey:
    parts = batches.map("Rating hydrants", rate_hydrants, state, rounds(state.site))
    return gather_survey(state, [rating for part in parts for rating in part], stopwatch.elapsed_s)


def rate_hydrants(state: State, ids: Sequence[str]) -> tuple[HydrantRating, ...]:
    hydrants = [state.site.usable_hydrants[name] for name in ids]
    flows = fire_flows(state)
    at_rest = flows.at_rest
    has_pressure = at_rest.connected & (at_rest.pressure_m > flows.residual_m)
    customers = np.flatnonzero((state.conditions.demand_lps > 0) & has_pressure)
    return tuple(_rate(state, flows, customers, hydrant) for hydrant in hydrants)


def fire_flows(state: State) -> FireFlows:
    nodes = [hydrant.node for hydrant in state.site.usable_hydrants.values()]
    residual_m = state.site.settings.risk.residual_pressure_m
    demand_lps = state.conditions.demand_lps + hydrant_draws_lps(state)
    return FireFlows(
        state.network, replace(state.conditions, demand_lps=demand_lps), nodes, residual_m
    )


def gather_survey(state: State, ratings: Iterable[HydrantRating], solve_s: float) -> HydrantSurvey:
    by_id = {rating.id: rating for rating in ratings}
    hydrants = tuple(by_id[name] for name in state.site.usable_hydrants)
    return HydrantSurvey(
        residual_pressure_m=state.site.settings.risk.residual_pressure_m,
        hydrants=hydrants,
        notes=tuple(_notes(state, hydrants)),
        state=state.stamp(),
        solve_s=solve_s,
    )


def _rate(state: State, flows: FireFlows, customers: Ints, hydrant: Hydrant) -> HydrantRating:
    node, ids, at_rest = hydrant.node, state.network.nodes.ids, flows.at_rest
    available_lps = safe_lps = flows.available_lps(node)
    limiting = None
    if available_lps and len(customers):
        safe_lps, limiting = _safe_flow(flows, customers, node, available_lps)
    available_lps = available_lps and round(available_lps, 2)
    required_lps = state.site.settings.risk.required_lps(hydrant.id)
    has_pressure = at_rest.converged and at_rest.connected[node]
    return HydrantRating(
        id=hydrant.id,
        node=ids[node],
        available_flow_lps=available_lps,
        flow_class=None if available_lps is None else flow_class(available_lps),
        required_flow_lps=required_lps,
        meets_flow=(available_lps or 0) >= required_lps,
        safe_flow_lps=safe_lps and round(safe_lps, 2),
        limiting_node=None if limiting is None else ids[limiting],
        static_pressure_m=round(float(at_rest.pressure_m[node]), 2) if has_pressure else None,
    )


def _safe_flow(
    flows: FireFlows, customers: Ints, node: int, available_lps: float
) -> tuple[float | None, int | None]:
    """The flow at which the first customer is down to the residual pressure, and who that is."""
    lowest = None

    def spare_m(_flow_lps: float, pressure_m: Floats) -> float:
        nonlocal lowest
        lowest = int(customers[pressure_m[customers].argmin()])
        return float(pressure_m[lowest] - flows.residual_m)

    estimate_lps = min(_estimate_safe_lps(flows, customers, node, available_lps), available_lps)
    safe_lps = flows.most_lps(node, spare_m, estimate_lps, available_lps)
    return safe_lps, None if safe_lps in (None, available_lps) else lowest


def _estimate_safe_lps(flows: FireFlows, customers: Ints, node: int, flow_lps: float) -> float:
    """Raise the pressure that the hydrant works against until no customer is short.

    A customer's pressure is nearly linear in that, so secants take only a few steps.
    """
    floors_m = flows.network.nodes.elevation_m[customers] + flows.residual_m
    low_m = against_m = flows.residual_m
    high_m = last_m = float(flows.at_rest.pressure_m[node])
    last_spare_m = flows.at_rest.head_m[customers] - floors_m
    spare_m = flows.pressures_m(node, flow_lps)[customers] - flows.residual_m
    if spare_m.min() >= 0:
        return flow_lps
    for _ in range(_MOST_STEPS):
        low_m, high_m = (against_m, high_m) if spare_m.min() < 0 else (low_m, against_m)
        slopes = np.maximum((spare_m - last_spare_m) / (against_m - last_m), 1e-9)
        last_m, last_spare_m = against_m, spare_m
        against_m -= float((spare_m / slopes).min())
        if not low_m < against_m < high_m:
            against_m = (low_m + high_m) / 2
        if against_m == last_m or not (kernel := flows.balanced(node, against_m)):
            break
        spare_m, flow_lps = kernel.head_m[customers] - floors_m, kernel.hydrant_lps(node)
        if abs(spare_m.min()) < _CLOSE_ENOUGH_M:
            break
    return flow_lps


def _notes(state: State, ratings: Sequence[HydrantRating]) -> Iterator[str]:
    site, solution = state.site, state.solution
    residual_m = site.settings.risk.residual_pressure_m
    if not site.hydrants:
        yield "The site lists no hydrants, so every junction is rated."
    is_low = ~solution.connected | (solution.pressure_m <= residual_m)
    if low := int((is_low & (state.conditions.demand_lps > 0)).sum()):
        yield (
            f"Customers at {low:,} of the nodes are under"
            f" {state.network.units.pressure.show(residual_m)} with no hydrant open."
            " The safe flows protect only the others."
        )
    if unknown := sum(rating.safe_flow_lps is None for rating in ratings):
        yield f"Figures are missing for {unknown:,} of the hydrants: EPANET cannot balance them."
