"""Routes for what is in force, what waits, who decided it, and an operator's say."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Body, Query, Request, Response, status

from standpipe.model.journal import JournalEntry
from standpipe.model.pressure import PressurePlan
from standpipe.model.units import DAY_S, HOUR_S
from standpipe.service.control import operator
from standpipe.service.control.guard import Refusal
from standpipe.service.control.issued import ActiveSetpoint
from standpipe.service.control.supervisor import Proposal
from standpipe.service.daemon import Status
from standpipe.web import log
from standpipe.web.access import Bearer, User
from standpipe.web.common import Context, Operator, Running, acting, in_thread, reading

Last = Annotated[int, Query(ge=1, le=1000)]

reads, acts = reading(), acting()


@dataclass(frozen=True, kw_only=True)
class ControlView:
    stopped: bool
    locked: list[str]
    not_following: list[str]
    out_of_service: list[str]
    pending: list[Proposal]
    active: list[Proposal]
    holds: dict[str, ActiveSetpoint]
    """The setpoints in force, by link."""
    refusals: dict[str, Refusal]
    """The orders that the guard is refusing, by link."""


@reads.get("/status")
async def read_status(daemon: Running) -> Status:
    return daemon.status


@reads.get("/user")
async def read_user(request: Request, bearer: Bearer) -> User | None:
    """Whose token this is. Null without one."""
    return request.app.state.access.user_with(bearer) if bearer else None


@reads.get("/plans/pressure")
async def read_pressure_plan(context: Context) -> PressurePlan | None:
    return context.picture.pressure.latest


@reads.get("/control")
async def read_control(context: Context) -> ControlView:
    """Proposals, setpoints in force, lock-outs and refusals."""
    picture, supervisor = context.picture, context.picture.supervisor
    return ControlView(
        stopped=supervisor.stopped,
        locked=sorted(supervisor.locked),
        not_following=sorted(picture.not_following),
        out_of_service=sorted(supervisor.out_of_service),
        pending=list(supervisor.pending.values()),
        active=list(supervisor.active.values()),
        holds=dict(picture.issued.active),
        refusals={link: refusal for link, (_, refusal) in picture.refused.items()},
    )


@reads.get("/journal", response_model=list[JournalEntry])
async def read_journal(context: Context, kind: str | None = None, last: Last = 100) -> Response:
    entries = await context.journal.entries(kind, last)
    return await in_thread(lambda: entries)


@reads.get("/log", response_model=list[log.LogLine])
async def read_log(
    context: Context, last: Last = 100, before: Annotated[int | None, Query(ge=0, lt=2**63)] = None
) -> Response:
    """The journal's events, plans and setpoints in words, newest first. `before` is a line's id."""
    entries = await context.journal.entries(None, last, kinds=log.KINDS, before=before)
    return await in_thread(lambda: [log.line(each, context.site) for each in reversed(entries)])


@acts.post("/proposals/{number}/approve", status_code=status.HTTP_204_NO_CONTENT)
async def approve(context: Context, who: Operator, number: int, option: int | None = None) -> None:
    """Put a proposal in force. For a fire, `option` picks another of its plan's options."""
    await context.act(operator.Approved(who, number, option))


@acts.post("/proposals/{number}/decline", status_code=status.HTTP_204_NO_CONTENT)
async def decline(context: Context, who: Operator, number: int) -> None:
    """Drop a proposal that is not serving a fire. Its incident, if it has one, stays open."""
    await context.act(operator.Declined(who, number))


@acts.put("/overrides/{link:path}", status_code=status.HTTP_204_NO_CONTENT)
async def override(
    context: Context,
    who: Operator,
    link: str,
    value: Annotated[float, Body()],
    duration_s: Annotated[float, Body(gt=0, le=7 * DAY_S)] = HOUR_S,
) -> None:
    """Hold an actuator at a value, above every plan. The guard still checks it."""
    await context.act(operator.Overridden(who, link, value, duration_s))


@acts.delete("/overrides/{link:path}", status_code=status.HTTP_204_NO_CONTENT)
async def end_override(context: Context, who: Operator, link: str) -> None:
    await context.act(operator.OverrideEnded(who, link))


@acts.put("/locks/{link:path}", status_code=status.HTTP_204_NO_CONTENT)
async def lock(context: Context, who: Operator, link: str) -> None:
    """Hand one actuator back to its PLC, and plan around it."""
    await context.act(operator.LockSet(who, link, locked=True))


@acts.delete("/locks/{link:path}", status_code=status.HTTP_204_NO_CONTENT)
async def unlock(context: Context, who: Operator, link: str) -> None:
    await context.act(operator.LockSet(who, link, locked=False))


@acts.post("/stop", status_code=status.HTTP_204_NO_CONTENT)
async def stop(context: Context, who: Operator) -> None:
    """Hand every actuator back to its PLC, but for pumps out of service. Plans are still made."""
    await context.act(operator.Stopped(who))


@acts.post("/resume", status_code=status.HTTP_204_NO_CONTENT)
async def resume(context: Context, who: Operator) -> None:
    """Allow setpoints again. What was in force before the stop waits for approval."""
    await context.act(operator.Resumed(who))
