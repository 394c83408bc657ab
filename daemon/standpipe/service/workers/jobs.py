"""What the workers are asked to do.

Each job imports its planner where it runs, so that the daemon's own process holds no solver and
each worker holds only its own.
"""

import pickle
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

from standpipe.formats.calibration import parse_calibration
from standpipe.model.calibration import CalibrationResult
from standpipe.model.deadline import Deadline
from standpipe.model.fire import FireOption, FirePlan
from standpipe.model.operations import Operations
from standpipe.model.plan import Conflict
from standpipe.model.pressure import PressurePlan
from standpipe.model.problems import InputError, Problem
from standpipe.model.pumps import PumpPlan
from standpipe.model.reading import Reading
from standpipe.model.response import ResponseOption, ResponsePlan, ResponseReport, WhatIf
from standpipe.model.risk_hydrants import HydrantRating, HydrantSurvey, Weakening
from standpipe.model.site import Site
from standpipe.model.state import State
from standpipe.model.tradeoffs import Tradeoffs
from standpipe.model.twin import TwinStep
from standpipe.service.incidents.case import ClosedCase, Readings
from standpipe.service.plans import Request

if TYPE_CHECKING:
    from standpipe.twin.twin import Twin

GRACE_S = 20.0
"""How long past its deadline a job may run before it counts as hung."""

_twin: "Twin"
_has_stepped = False


def start_twin(site: Site, calibration: str | None, checkpoint: str | None) -> None:
    from standpipe.hydraulics.kernel import warm_up
    from standpipe.twin.twin import Twin

    global _twin, _has_stepped
    warm_up()
    _twin, _has_stepped = Twin(site), False
    if calibration is not None:
        adopt_calibration(site, calibration)
    if checkpoint is not None:
        with suppress(InputError):  # the site's zones have changed, so it learns them anew
            _twin.restore(checkpoint)


def step_twin(
    time: datetime, readings: list[Reading], earlier: list[Reading], operations: Operations
) -> TwinStep:
    """`earlier` is each tag's last reading, which a new twin has not had."""
    global _has_stepped
    readings, _has_stepped = readings if _has_stepped else earlier + readings, True
    return _twin.step(time, readings, operations)


def twin_checkpoint() -> str:
    return _twin.checkpoint()


def twin_history() -> bytes:
    """Opaque to the daemon, which only carries it to `recalibrate`."""
    return pickle.dumps(_twin.history())


def recalibrate(
    site: Site, history: bytes, current: str | None, limit_s: float
) -> CalibrationResult:
    from standpipe.twin import calibration

    in_force = None if current is None else parse_calibration(current, site)
    return calibration.recalibrate(site, pickle.loads(history), in_force, Deadline(limit_s))


def adopt_calibration(site: Site, text: str) -> Site:
    from standpipe.twin.calibration import calibrated

    calibration = parse_calibration(text, site)
    _twin.adopt(calibration, calibrated_site := calibrated(site, calibration))
    return calibrated_site


def warm_fire(site: Site, time: datetime) -> None:
    from standpipe.fire.planner import warm_up
    from standpipe.hydraulics.normal_day import model_state

    warm_up(model_state(site, time))


def state_from_model(site: Site, time: datetime, operations: Operations) -> State:
    """The model's own state, but for the links that the operations hold."""
    from standpipe.hydraulics.normal_day import model_state
    from standpipe.hydraulics.operations import apply_operations
    from standpipe.hydraulics.snapshot import snapshot_of

    state = model_state(site, time)
    if not (operations.setpoints or operations.failures):
        return state
    conditions = apply_operations(state, operations).conditions
    solution = snapshot_of(site.network).solve(conditions)
    return replace(state, conditions=conditions, solution=solution)


def _applied(state: State, request: Request) -> State:
    from standpipe.hydraulics.operations import apply_operations

    # What was done since the estimate is done from the start of the plan.
    if request.failure and request.progress.done:
        done_s = max(action.start_s for action in request.progress.done)
        state = replace(
            state, time=max(state.time, request.failure.time + timedelta(seconds=done_s))
        )
    return apply_operations(state, request.operations)


def plan_fire(state: State, request: Request) -> FirePlan:
    from standpipe.fire import planner

    assert request.fire is not None
    plan = (
        planner.first_fire_plan
        if request.first
        else partial(planner.plan_fire, in_force=request.in_force)
    )
    deadline, state = Deadline(request.time_limit_s), _applied(state, request)
    return plan(state, request.fire, deadline, under_way=request.under_way, stuck=request.stuck)


def check_fire_plan(
    state: State, request: Request, plan: FirePlan, option: FireOption
) -> str | None:
    from standpipe.fire.review import why_outdated

    assert request.fire is not None
    return why_outdated(_applied(state, request), request.fire, plan, option)


def warm_routine(site: Site) -> None:
    if site.network.pumps:
        from standpipe.pumps.planner import warm_up

        warm_up()


def plan_pumps(state: State, request: Request) -> tuple[PumpPlan, Tradeoffs | None]:
    from standpipe.pumps import planner

    assert request.pumps is not None
    state = _applied(state, request)
    if request.ranked:
        from standpipe.pumps.tradeoffs.policy import plan_by_policy

        return plan_by_policy(state, request.pumps, Deadline(request.time_limit_s))
    return planner.plan_pumps(state, request.pumps, Deadline(request.time_limit_s)), None


def plan_pressure(state: State, request: Request) -> PressurePlan:
    from standpipe.pressure import planner

    return planner.plan_pressure(
        _applied(state, request), Deadline(request.time_limit_s), request.stuck
    )


def rate_hydrants(state: State, request: Request, number: int) -> tuple[HydrantRating, ...]:
    """One round of the survey, counted from 0. Past the last there are none."""
    from standpipe.risk import survey
    from standpipe.risk.rounds import rounds

    ids = rounds(state.site)[number : number + 1]
    return survey.rate_hydrants(_applied(state, request), ids[0]) if ids else ()


def finish_survey(
    state: State, request: Request, ratings: Sequence[HydrantRating], solve_s: float
) -> tuple[HydrantSurvey, Weakening]:
    from standpipe.risk.survey import gather_survey
    from standpipe.risk.weakening import weakening

    state = _applied(state, request)
    return gather_survey(state, ratings, solve_s), weakening(state, ratings)


def plan_response(state: State, request: Request, what_ifs: Sequence[WhatIf] = ()) -> ResponsePlan:
    """What-ifs that can no longer be done, as with a valve that will not turn, are left out."""
    from standpipe.response import planner

    assert request.failure is not None
    make = planner.first_response_plan if request.first else planner.plan_response
    deadline = Deadline(request.time_limit_s)
    plan = make(_applied(state, request), request.failure, deadline, progress=request.progress)
    scores = [score_what_if(state, request, what_if) for what_if in what_ifs]
    scored = (each for each in scores if isinstance(each, ResponseOption))
    return replace(plan, what_ifs=(*plan.what_ifs, *scored))


def score_what_if(
    state: State, request: Request, what_if: WhatIf
) -> ResponseOption | tuple[Problem, ...]:
    from standpipe.response import planner

    assert request.failure is not None
    state = _applied(state, request)
    try:
        return planner.score_what_if(state, request.failure, what_if, progress=request.progress)
    except InputError as error:
        return tuple(error.problems)


def find_conflicts(state: State, request: Request) -> tuple[Conflict, ...]:
    from standpipe.response import conflicts

    return conflicts.find_conflicts(_applied(state, request))


def report_on_failure(
    state: State, _: Request, case: ClosedCase, slots: Readings
) -> ResponseReport:
    from standpipe.response.review import closing_report

    readings = [
        Reading(tag, value, datetime.fromtimestamp(time_s, UTC))
        for slot in slots.values()
        for tag, (time_s, value) in slot.items()
    ]
    return closing_report(
        state.site, case.failure, case.progress, case.predictions, readings, case.closed
    )


def warm_guard(site: Site) -> None:
    from standpipe.fire import review  # noqa: F401
    from standpipe.hydraulics.normal_day import highest_heads_m
    from standpipe.hydraulics.snapshot import snapshot_of

    highest_heads_m(site.network)
    snapshot_of(site.network)
