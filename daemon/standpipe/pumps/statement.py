"""Write up a schedule as a plan. Every figure comes from its replay in EPANET."""

from collections.abc import Iterator

import numpy as np

from standpipe.model.deadline import Deadline
from standpipe.model.pumps import PumpPlan
from standpipe.model.units import DAY_S, MINUTE_S
from standpipe.pumps.breaches import EMPTY_WITHIN_M, service_breaches
from standpipe.pumps.judge import Verdict
from standpipe.pumps.problem import PumpProblem
from standpipe.pumps.replay import FINE_STEP_S, Day
from standpipe.pumps.schedule import pump_ids
from standpipe.pumps.worth import charges, stored_worth


def state_plan(
    problem: PumpProblem, verdict: Verdict, baseline: Day, deadline: Deadline
) -> PumpPlan:
    prices, day = problem.prices, verdict.day
    cost, baseline_cost = day.cost(prices), baseline.cost(prices)
    own_charges = charges(problem, day)
    credit = stored_worth(problem, day) - stored_worth(problem, baseline)
    mean_prices = prices.per_kwh.sum(axis=1) / max(len(problem.pumps), 1)
    return PumpPlan(
        state=problem.state.stamp(),
        start=problem.state.time,
        duration_s=DAY_S,
        cost=cost,
        baseline_cost=baseline_cost,
        feasible=not verdict.breaches,
        breaches=verdict.breaches,
        currency=prices.currency,
        energy_kwh=day.energy_kwh,
        peak_kw=day.peak_kw,
        charges=own_charges,
        saving=baseline_cost + charges(problem, baseline) - cost - own_charges + credit,
        comparable=not (_failure(problem, day) or _failure(problem, baseline)),
        stored_water_credit=credit,
        pumps=dict(zip(pump_ids(problem.network), verdict.schedule, strict=True)),
        levels_m={
            name: tuple(zip(day.times_s.tolist(), level_m.round(4).tolist(), strict=True))
            for name, level_m in zip(problem.tanks.ids, day.level_m.T, strict=True)
        },
        prices=tuple(zip(prices.edges_s[:-1].tolist(), mean_prices.tolist(), strict=True)),
        notes=(*prices.notes, *_notes(problem, verdict, baseline)),
        solve_s=deadline.elapsed_s,
    )


def _failure(problem: PumpProblem, day: Day) -> str | None:
    """Why a day's cost cannot be compared with another's, if it cannot."""
    if not day.complete:
        return "EPANET cannot run the day to its end"
    empty = (day.level_m[1:] <= problem.tanks.empty_m + EMPTY_WITHIN_M).any(axis=0)
    return f"tank {problem.tanks.ids[empty.argmax()]} runs empty" if empty.any() else None


def _notes(problem: PumpProblem, verdict: Verdict, baseline: Day) -> Iterator[str]:
    if not problem.pumps:
        yield "The model has no pumps."
    elif not problem.prices.per_kwh.any():
        yield "Electricity has no price here, so the plan saves energy instead."
    if failure := _failure(problem, baseline):
        yield f"The costs cannot be compared, since under the model's own controls {failure}."
    for pump, idle_s in zip(problem.pumps, verdict.day.deadheaded_s, strict=True):
        is_left_out = not pump.speeds and pump.was_running is not None
        if pump.is_left_alone:
            yield f"This plan may not move pump {pump.id}, and counts what it will do without it."
        elif is_left_out and problem.state.conditions.setting[pump.link] > 0:
            yield f"Pump {pump.id} is running, but this plan cannot move it and counts it as off."
        if idle_s >= 2 * MINUTE_S:
            yield f"Pump {pump.id} runs for {idle_s / MINUTE_S:.0f} minutes without moving water."
    yield from _fine_step_notes(problem, verdict)


def _fine_step_notes(problem: PumpProblem, verdict: Verdict) -> Iterator[str]:
    if verdict.fine is None:
        if verdict.day.complete:
            yield "There was no time to check the plan at a shorter time step than the model's."
        return
    step_s = int(np.diff(verdict.fine.times_s).max(initial=0))
    if step_s > FINE_STEP_S:
        yield f"There was time to check the plan at steps of {step_s} s, but not of one minute."
    if not verdict.breaches:
        for breach in service_breaches(problem, verdict.fine):
            yield f"At steps of {step_s} s, {breach.message}."
