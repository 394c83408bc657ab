"""The routes under `/api/v1`."""

from typing import Annotated

from fastapi import APIRouter, Body, Depends, HTTPException, Query, Request, status

from standpipe.model.journal import JournalEntry
from standpipe.model.pressure import PressurePlan
from standpipe.model.pumps import PumpPlan
from standpipe.model.units import DAY_S, HOUR_S
from standpipe.service.daemon import Daemon, Status
from standpipe.web import access, views


async def _daemon(request: Request) -> Daemon:
    daemon: Daemon = request.app.state.daemon
    return daemon


Running = Annotated[Daemon, Depends(_daemon)]
Operator = Annotated[str, Depends(access.operator)]

reads = APIRouter(dependencies=[Depends(access.reader)], tags=["read"])
acts = APIRouter(tags=["act"])


@reads.get("/status")
async def read_status(daemon: Running) -> Status:
    return daemon.status


@reads.get("/state")
async def read_state(daemon: Running) -> views.StateView:
    """The twin's current estimate."""
    if daemon.twin.latest is None:
        raise HTTPException(status.HTTP_503_SERVICE_UNAVAILABLE, "The twin is still starting.")
    return views.state_view(daemon, daemon.twin.latest)


@reads.get("/incidents")
async def read_incidents(daemon: Running) -> list[views.IncidentView]:
    """The open fires, each with its latest plan."""
    return views.incident_views(daemon)


@reads.get("/plans/pumps")
async def read_pump_plan(daemon: Running) -> PumpPlan | None:
    return daemon.pumps.plan


@reads.get("/plans/pressure")
async def read_pressure_plan(daemon: Running) -> PressurePlan | None:
    return daemon.pressure.plan


@reads.get("/control")
async def read_control(daemon: Running) -> views.ControlView:
    """Proposals, setpoints in force, lock-outs and refusals."""
    return views.control_view(daemon)


@reads.get("/journal")
async def read_journal(
    daemon: Running, kind: str | None = None, last: Annotated[int, Query(ge=1, le=1000)] = 100
) -> list[JournalEntry]:
    return await daemon.station.journal.entries(kind, last)


@acts.post("/proposals/{number}/approve", status_code=status.HTTP_204_NO_CONTENT)
async def approve(daemon: Running, who: Operator, number: int, option: int | None = None) -> None:
    """Put a proposal in force. For a fire, `option` picks another of its plan's options."""
    await daemon.operator.approve(who, number, option)


@acts.post("/proposals/{number}/decline", status_code=status.HTTP_204_NO_CONTENT)
async def decline(daemon: Running, who: Operator, number: int) -> None:
    """Drop a proposal that is not serving a fire. For a late alarm, this closes the incident."""
    await daemon.operator.decline(who, number)


@acts.put("/overrides/{link:path}", status_code=status.HTTP_204_NO_CONTENT)
async def override(
    daemon: Running,
    who: Operator,
    link: str,
    value: Annotated[float, Body()],
    duration_s: Annotated[float, Body(gt=0, le=7 * DAY_S)] = HOUR_S,
) -> None:
    """Hold an actuator at a value, above every plan. The guard still checks it."""
    await daemon.operator.override(who, link, value, duration_s)


@acts.delete("/overrides/{link:path}", status_code=status.HTTP_204_NO_CONTENT)
async def end_override(daemon: Running, who: Operator, link: str) -> None:
    await daemon.operator.end_override(who, link)


@acts.put("/locks/{link:path}", status_code=status.HTTP_204_NO_CONTENT)
async def lock(daemon: Running, who: Operator, link: str) -> None:
    """Hand one actuator back to its PLC, and plan around it."""
    await daemon.operator.lock(who, link, locked=True)


@acts.delete("/locks/{link:path}", status_code=status.HTTP_204_NO_CONTENT)
async def unlock(daemon: Running, who: Operator, link: str) -> None:
    await daemon.operator.lock(who, link, locked=False)


@acts.post("/stop", status_code=status.HTTP_204_NO_CONTENT)
async def stop(daemon: Running, who: Operator) -> None:
    """Hand every actuator back to its PLC. Plans are still made and published."""
    await daemon.operator.stop(who)


@acts.post("/resume", status_code=status.HTTP_204_NO_CONTENT)
async def resume(daemon: Running, who: Operator) -> None:
    """Allow setpoints again. What was in force before the stop waits for approval."""
    await daemon.operator.resume(who)
