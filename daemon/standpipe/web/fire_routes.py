"""Routes for fires and for drills. They are alike but for their events."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated, Literal

from fastapi import Body, Response, status
from pydantic import BaseModel, ConfigDict, Field

from standpipe.formats.alarm import MAX_FLOW_LPS, MAX_HYDRANTS, parse_alarm
from standpipe.model.fire import FireAlarm, FirePlan
from standpipe.service.incidents import drills, fires
from standpipe.service.incidents.fire_plans import Fire
from standpipe.service.incidents.life_cycle import Incidents
from standpipe.service.picture import Change, Picture
from standpipe.web.common import Context, Operator, acting, free_id, in_thread, reading

reads, acts = reading(), acting()


class Need(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    flow_lps: float = Field(gt=0, le=MAX_FLOW_LPS)
    max_hydrants: int | None = Field(None, ge=1, le=MAX_HYDRANTS)


class NewFire(Need):
    """Placed by `node`, or `x` and `y`, or `lat` and `lon`."""

    node: str | None = None
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None


class _Alarm(NewFire):
    id: str


@dataclass(frozen=True)
class Opened:
    id: str


@dataclass(frozen=True, kw_only=True)
class IncidentView:
    alarm: FireAlarm
    opened: datetime
    late: bool
    plan: FirePlan | None
    option_in_use: int
    plan_id: str | None
    """To be quoted in an approval."""
    outdated: bool
    """The figures of `plan` no longer hold. It says why."""
    planning: Literal["first", "final"] | None
    """The plan that is being made."""
    declined: bool
    approved_by: str | None
    positions_before: dict[str, float]
    """Where the plan found each actuator, as a setpoint's value."""


def _add_routes(
    path: str,
    one: str,
    id_prefix: str,
    of: Callable[[Picture], Incidents[Fire]],
    raised: Callable[[str, FireAlarm], Change],
    approved: Callable[[str, str, str, int], Change],
    closed: Callable[[str, str], Change],
) -> None:
    each_path, no_content = f"{path}/{{name:path}}", status.HTTP_204_NO_CONTENT

    @reads.get(path, summary=f"Read {path[1:]}", response_model=list[IncidentView])
    async def read_incidents(context: Context) -> Response:
        """Those that are open, each with its latest plan."""
        views = [_view(context.picture, each) for each in of(context.picture).open.values()]
        return await in_thread(lambda: views)

    @acts.post(path, summary=f"Raise {one}", status_code=status.HTTP_201_CREATED)
    async def open_one(context: Context, who: Operator, fire: NewFire) -> Opened:
        site, now = context.site, context.clock.now()
        name = free_id(context, id_prefix, of(context.picture).histories)
        payload = _Alarm(id=name, **fire.model_dump()).model_dump_json().encode()
        alarm = parse_alarm(payload, site, now, "the alarm")
        assert isinstance(alarm, FireAlarm)
        await context.act(raised(who, alarm))
        return Opened(name)

    @acts.patch(each_path, summary=f"Revise {one}", status_code=no_content)
    async def revise(context: Context, who: Operator, name: str, need: Need) -> None:
        """Ask for another flow. The next plan keeps the hydrants that are in use."""
        alarm = of(context.picture)[name].alarm
        await context.act(raised(who, replace(alarm, **need.model_dump(exclude_none=True))))

    @acts.post(f"{each_path}/approve", summary=f"Approve {one}'s option", status_code=no_content)
    async def approve_option(
        context: Context,
        who: Operator,
        name: str,
        plan_id: Annotated[str, Body()],
        option: Annotated[int, Body(strict=True)],
    ) -> None:
        """Use this option, counted from 0. It is refused if `plan_id` is not the latest."""
        await context.act(approved(who, name, plan_id, option))

    @acts.delete(each_path, summary=f"Clear {one}", status_code=no_content)
    async def clear(context: Context, who: Operator, name: str) -> None:
        await context.act(closed(who, name))


_add_routes(
    "/incidents",
    "a fire",
    "console",
    lambda picture: picture.fires,
    fires.FireRaised,
    fires.FireOptionApproved,
    fires.FireClosed,
)
_add_routes(
    "/drills",
    "a drill",
    "drill",
    lambda picture: picture.drills,
    drills.DrillRaised,
    drills.DrillOptionApproved,
    drills.DrillClosed,
)


def _view(picture: Picture, incident: Fire) -> IncidentView:
    is_real = picture.fires.open.get(incident.alarm.id) is incident
    proposal = picture.supervisor.latest(incident.source) if is_real else None
    return IncidentView(
        alarm=incident.alarm,
        opened=incident.opened,
        late=incident.late,
        plan=incident.plan,
        option_in_use=incident.choice,
        plan_id=incident.plan_id,
        outdated=bool(incident.plan and incident.plan.outdated_because),
        planning=incident.due,
        declined=incident.declined,
        approved_by=proposal.approved_by if proposal else incident.rehearsed_by,
        positions_before=dict(incident.assumed),
    )
