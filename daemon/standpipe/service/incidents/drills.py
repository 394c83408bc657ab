"""Drills: fires that are planned as real ones are, and go no further.

Nothing here proposes or publishes, and drills are neither among the operations nor stored.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from standpipe.model.fire import FireAlarm, FirePlan
from standpipe.model.operations import Operations
from standpipe.service.incidents.fire_plans import Fire, planned, request_for
from standpipe.service.incidents.fires import check_room
from standpipe.service.incidents.life_cycle import MessageHistory
from standpipe.service.picture import Picture
from standpipe.service.plans import Answer, Request, Task, changes, outdated
from standpipe.service.workers import jobs


@dataclass(frozen=True)
class DrillRaised:
    """Or revised."""

    operator: str
    alarm: FireAlarm

    def apply(self, picture: Picture) -> Picture:
        name, drills = self.alarm.id, picture.drills
        check_room(drills, name, "drills")
        if name in drills.open:
            kind, drill = "drill_revised", drills[name].revised(self.alarm)
        else:
            kind = "drill_opened"
            drill = Fire(alarm=self.alarm, messages=MessageHistory(), opened=picture.now)
        message = (
            f"Drill {name} needs {picture.site.network.units.flow.show(drill.alarm.flow_lps)}."
        )
        picture = picture.announce(kind, "info", name, message, self.operator)
        return _keep(picture, replace(drill, rehearsed_by=None))


@dataclass(frozen=True)
class DrillOptionApproved:
    operator: str
    name: str
    plan_id: str | None
    option: int

    def apply(self, picture: Picture) -> Picture:
        drill = picture.drills[self.name]
        drill.check_choice(self.plan_id, self.option)
        message = f"{self.operator} approved an option of drill {self.name}. Nothing is sent."
        picture = picture.announce("drill_approved", "info", self.name, message, self.operator)
        return _keep(picture, replace(drill, choice=self.option, rehearsed_by=self.operator))


@dataclass(frozen=True)
class DrillClosed:
    operator: str
    name: str

    def apply(self, picture: Picture) -> Picture:
        name = picture.drills[self.name].alarm.id
        picture = replace(picture, drills=picture.drills.cleared(name, picture.now))
        return picture.announce(
            "drill_cleared", "info", name, f"Drill {name} is over.", self.operator
        )


@dataclass(frozen=True)
class DrillPlanned:
    name: str
    answer: Answer[FirePlan]

    def apply(self, picture: Picture) -> Picture:
        drill, request = picture.drills.open.get(self.name), self.answer.request
        if drill is None or drill.alarm is not request.fire:
            return picture  # cleared or revised meanwhile
        drill = planned(picture, drill, self.answer)
        return _keep(picture, replace(drill, checked_with=request.operations, rehearsed_by=None))


def review(picture: Picture) -> Picture:
    for drill in picture.drills.open.values():
        if drill.due is None and drill.plan and isinstance(drill.checked_with, Operations):
            now = _request(picture, drill).operations
            causes = [*changes(drill.checked_with, now)]
            if drill.checked_with.unavailable != now.unavailable:
                causes.append("a change in the actuators available")
            if causes:
                plan = outdated(drill.plan, f"it was made before {causes[0]}")
                picture = _keep(picture, replace(drill, plan=plan, due="final"))
    return picture


def tasks(picture: Picture) -> Iterator[Task]:
    for name, drill in picture.drills.open.items():
        if drill.due:
            yield Task(
                subject=f"drill/{name}",
                job=jobs.plan_fire,
                request=_request(picture, drill),
                answered=partial(DrillPlanned, name),
                failure=f"Drill {name} could not be planned",
                rank=2,
            )


def _request(picture: Picture, drill: Fire) -> Request:
    return request_for(picture, replace(drill, due="final"))


def _keep(picture: Picture, drill: Fire) -> Picture:
    return replace(picture, drills=picture.drills.updated(drill.alarm.id, drill))
