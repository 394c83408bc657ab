"""Routes for bursts and outages."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Body, Query, Response, status
from pydantic import BaseModel, ConfigDict, StrictInt

from standpipe.formats.failure import parse_failure
from standpipe.formats.text import quoted
from standpipe.formats.what_if import check_valve, parse_action, parse_what_if
from standpipe.model.problems import ConflictError, InputError, Problem
from standpipe.model.response import (
    Action,
    ActionKind,
    Failure,
    FailureKind,
    Progress,
    ResponseOption,
    ResponsePlan,
    ResponseReport,
)
from standpipe.service.incidents import failures, responses
from standpipe.service.incidents.case import Case
from standpipe.service.incidents.course import Course
from standpipe.service.picture import Picture
from standpipe.service.workers import jobs
from standpipe.service.workers.worker import JobError
from standpipe.web.common import Context, Operator, acting, free_id, in_thread, reading

_ONE = "/failures/{name:path}"
_REPORT_WITHIN_S = 60.0
_DONE = status.HTTP_204_NO_CONTENT

reads, acts = reading(), acting()


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class NewFailure(_Strict):
    """As on the topic `alarm/failure`. An id is made if none is given."""

    id: str | None = None
    time: str | None = None
    kind: FailureKind
    link: str
    repair_h: float
    flow_lps: float | None = None


class Deed(_Strict):
    kind: ActionKind
    id: str
    setting_m: float | None = None
    valves: list[str] | None = None
    """For `isolate`: the valves that were shut. It is refused if they are not the plan's."""


class WhatIfRequest(_Strict):
    name: str
    actions: list[dict[str, Any]]
    """As in a plan's option, with times in seconds from the failure."""


@dataclass(frozen=True)
class Raised:
    id: str


@dataclass(frozen=True, kw_only=True)
class FailureView:
    failure: Failure
    opened: datetime
    offered: bool
    """The twin suspects it. It becomes real when an operator revises it or acts on it."""
    late: bool
    planning: Literal["first", "final"] | None
    """The plan that is being made. While it is the first, `plan` is out of date."""
    plan: ResponsePlan | None
    plan_id: str | None
    """To be quoted in a choice."""
    doubt: str | None
    """What was wrong with the state that `plan` started from."""
    course: Course | None
    to_do: tuple[Action, ...]
    """The actions of `course` that are not yet done."""
    progress: Progress
    dropped: str | None
    """Why an operator's course was dropped, until they choose another."""


@reads.get("/failures", response_model=list[FailureView])
async def read_failures(context: Context) -> Response:
    """Those that are open or offered, each with its latest plan."""
    views = [_view(context.picture, case) for case in context.picture.failures.open.values()]
    return await in_thread(lambda: views)


@reads.get("/failure-reports", response_model=list[ResponseReport])
async def read_reports(context: Context, last: Annotated[int, Query(ge=1, le=100)] = 5) -> Response:
    """Predicted against measured, for failures that were closed. The newest is first."""
    entries = await context.journal.entries("response_report", last)
    return await in_thread(lambda: [entry.body for entry in reversed(entries)])


@acts.post("/failures", status_code=status.HTTP_201_CREATED)
async def raise_failure(context: Context, who: Operator, new: NewFailure) -> Raised:
    """Raise a failure, or revise the one with this id."""
    site, now = context.site, context.clock.now()
    name = new.id or free_id(context, new.kind, context.picture.failures.histories)
    named = new.model_copy(update={"id": name})
    failure = parse_failure(named.model_dump_json().encode(), site, now, "the failure")
    assert isinstance(failure, Failure)
    await context.act(failures.FailureRaised(who, failure, is_dated=new.time is not None))
    return Raised(failure.id)


@acts.post(f"{_ONE}/what-ifs", response_model=ResponseOption)
async def score_what_if(context: Context, who: Operator, name: str, ask: WhatIfRequest) -> Response:
    """Score these actions, and keep them beside the plan. It replaces a what-if of that name."""
    failure, payload = context.picture.failures[name].failure, json.dumps(ask.model_dump()).encode()
    what_if = parse_what_if(payload, context.site, failure, "the what-if")
    basis = failures.current_answer(context.picture, name)
    try:
        scored = await context.workers.call(
            "response",
            responses.QUICK_JOB_LIMIT_S,
            jobs.score_what_if,
            basis.state,
            basis.request,
            what_if,
        )
    except JobError as error:
        raise ConflictError(Problem(quoted(what_if.name), f"has no score: {error}")) from None
    if isinstance(scored, tuple):
        raise InputError(*scored)
    await context.act(failures.WhatIfScored(who, name, what_if, scored, basis))
    return await in_thread(lambda: scored)


@acts.post(f"{_ONE}/drop-what-if", status_code=_DONE)
async def drop_what_if(
    context: Context, who: Operator, name: str, what_if: Annotated[str, Body(embed=True)]
) -> None:
    await context.act(failures.WhatIfDropped(who, name, what_if))


@acts.post(f"{_ONE}/choose", status_code=_DONE)
async def choose_response(
    context: Context,
    who: Operator,
    name: str,
    plan_id: Annotated[str, Body()],
    option: Annotated[StrictInt | str, Body()],
) -> None:
    """Follow an option, by its number from 0, or a what-if, by its name. This approves its remote
    valves. It is refused if `plan_id` is not the latest."""
    await context.act(failures.ResponseChosen(who, name, plan_id, option))


@acts.post(f"{_ONE}/confirm", status_code=_DONE)
async def confirm_action(context: Context, who: Operator, name: str, deed: Deed) -> None:
    """A crew has just done this. The twin takes it in, and the plan is made again."""
    failure = context.picture.failures[name].failure
    fields = deed.model_dump(exclude={"valves"}) | {"start_s": 0}
    action = parse_action(fields, context.site, failure, "the action")
    await context.act(failures.ActionConfirmed(who, name, action, deed.valves))


@acts.post(f"{_ONE}/stuck", status_code=_DONE)
async def report_stuck_valve(
    context: Context, who: Operator, name: str, valve: Annotated[str, Body(embed=True)]
) -> None:
    """This valve will not turn. The plan is made again without it."""
    check_valve(valve, context.site, "valve")
    await context.act(failures.ValveStuck(who, name, valve))


@acts.post(f"{_ONE}/renew", status_code=_DONE)
async def renew_response(context: Context, who: Operator, name: str) -> None:
    """Plan again from the present state."""
    await context.act(failures.ResponseRenewed(who, name))


@acts.delete(_ONE, response_model=ResponseReport | None)
async def close_failure(context: Context, who: Operator, name: str) -> Response:
    """Its remote valves ramp back. An offer has no report."""
    case = context.picture.failures[name]
    await context.act(failures.FailureClosed(who, name))

    def report_in(picture: Picture) -> ResponseReport | None:
        report = picture.last_report
        return report if report and report.failure == case.failure else None

    await context.until(report_in, 0 if case.offered else _REPORT_WITHIN_S)
    report = report_in(context.picture)
    await context.journal.commit()
    return await in_thread(lambda: report)


def _view(picture: Picture, case: Case) -> FailureView:
    return FailureView(
        failure=case.failure,
        opened=case.opened,
        offered=case.offered,
        late=case.late,
        planning=case.stage,
        plan=case.plan,
        plan_id=case.plan_id,
        doubt=case.answer.doubt if case.answer else None,
        course=case.course,
        to_do=case.to_do,
        progress=responses.progress(picture, case),
        dropped=case.dropped,
    )
