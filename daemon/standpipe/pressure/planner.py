"""Plan a day of PRV settings for the lowest pressure that still serves every customer."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

import numpy as np

from standpipe.hydraulics.kernel import lacks
from standpipe.model.arrays import Floats
from standpipe.model.deadline import Deadline
from standpipe.model.pressure import PressurePlan, PressureStep, ValveStep
from standpipe.model.state import State
from standpipe.pressure.day import Day, run_day
from standpipe.pressure.faults import faults_of
from standpipe.pressure.problem import PressureProblem, pose
from standpipe.pressure.search import lowest_settings

_SHARES_OF_THE_CUT = (1.0, 0.5, 0.25, 0.0)
_SETTINGS_PER_M = 10
_WORTH_SAYING_M = 0.05


def plan_pressure(state: State, deadline: Deadline, stuck: Collection[str] = ()) -> PressurePlan:
    """Lower the PRVs as far as floors, caps and tanks allow, for 24 hours from the state.

    `stuck` are the ids of valves that cannot be moved.
    """
    problem = pose(state, stuck, deadline)
    if not problem.baseline.is_complete:
        note = "EPANET's run of the day did not finish, so no valve is planned."
        return _plan(problem, {}, problem.baseline, deadline, [note], feasible=False)
    if (problem.baseline.step_azp_m() <= 0).any():
        note = "The network cannot carry the demand that is expected, so no valve is planned."
        return _plan(problem, {}, problem.baseline, deadline, [note], feasible=False)
    if not problem.valves:
        return _plan(problem, {}, problem.baseline, deadline, ["There is no PRV to set."])

    normal_m = _smooth(problem, problem.baseline_m)
    notes = [f"The valves keep their normal settings: {lack}." for lack in lacks(state.network)]
    for_search = deadline.share(0.5)
    lowest_m = normal_m if notes else lowest_settings(problem, normal_m, for_search)
    if for_search.passed:
        notes.append("Time ran out before the search was done, so lower settings may be possible.")
    for share in _SHARES_OF_THE_CUT:
        settings_m = _smooth(problem, normal_m + share * (lowest_m - normal_m))
        day = run_day(problem.state, problem.schedule(settings_m), problem.held, deadline)
        if not (faults := faults_of(problem, day)):
            break
        notes += [f"With {share:.0%} of the cut in pressure, {fault}." for fault in faults]
        if deadline.passed:
            break
    return _plan(problem, _valves(problem, settings_m), day, deadline, notes, feasible=not faults)


def _smooth(problem: PressureProblem, settings_m: Floats) -> Floats:
    """The lowest settings at or above these that are round numbers, and that a valve can follow."""
    rounded_m = np.ceil(np.round(settings_m * _SETTINGS_PER_M, 2)) / _SETTINGS_PER_M
    steps = np.arange(settings_m.shape[1])
    allowed_m = problem.rules.max_change_m * np.abs(steps - steps[:, None])
    gradual_m: Floats = (rounded_m[:, None, :] - allowed_m).max(axis=2)
    return np.clip(gradual_m, *problem.setting_limits_m)


def _valves(problem: PressureProblem, settings_m: Floats) -> dict[str, tuple[ValveStep, ...]]:
    spans_s = list(pairwise(problem.baseline.edges_s.tolist()))
    tables = np.round(settings_m, 6).tolist(), np.round(problem.baseline_m, 6).tolist()
    return {
        valve.id: tuple(
            ValveStep(*span_s, setting_m, usual_m)
            for span_s, setting_m, usual_m in zip(spans_s, planned, usual, strict=True)
        )
        for valve, planned, usual in zip(problem.valves, *tables, strict=True)
    }


def _plan(
    problem: PressureProblem,
    valves: Mapping[str, tuple[ValveStep, ...]],
    day: Day,
    deadline: Deadline,
    notes: list[str],
    *,
    feasible: bool = True,
) -> PressurePlan:
    return PressurePlan(
        state=problem.state.stamp(),
        solve_s=deadline.elapsed_s,
        notes=(*notes, *problem.notes, *_baseline_notes(problem)),
        start=problem.state.time,
        valves=valves,
        azp_m=day.azp_m,
        baseline_azp_m=problem.baseline.azp_m,
        feasible=feasible,
        steps=_steps(problem, day) if day.is_complete else (),
    )


def _steps(problem: PressureProblem, day: Day) -> tuple[PressureStep, ...]:
    watched = problem.is_customer if problem.is_customer.any() else slice(None)
    days = day, problem.baseline
    figures = [each.step_azp_m() for each in days]
    figures += [np.nan_to_num(each.extremes_m[0][:, watched]).min(axis=1) for each in days]
    return tuple(
        PressureStep(start_s, end_s, *row)
        for (start_s, end_s), row in zip(
            pairwise(day.edges_s.tolist()), np.transpose(figures).tolist(), strict=True
        )
    )


def _baseline_notes(problem: PressureProblem) -> Iterator[str]:
    ids, show = problem.network.nodes.ids, problem.network.units.pressure.show
    steps_run = problem.baseline.instants[-1].step + 1
    lowest_m = np.nan_to_num(problem.baseline.extremes_m[0][:steps_run]).min(axis=0)
    short = np.flatnonzero(problem.is_customer & (lowest_m < problem.floor_m - _WORTH_SAYING_M))
    if len(short):
        worst = short[lowest_m[short].argmin()]
        yield (
            f"Without the plan, {len(short):,} of the customers' nodes already fall under "
            f"{show(problem.rules.floor_m)}, down to {show(lowest_m[worst])} at {ids[worst]}. "
            "The plan takes no pressure from them then."
        )
    if not all(instant.converged for instant in problem.baseline.instants):
        yield "EPANET cannot balance parts of the day, with or without the plan."
