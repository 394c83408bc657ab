"""Keeps the routine plan for the PRVs current. It is made only on an ordinary day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from standpipe.model.pressure import PressurePlan
from standpipe.service.control import proposals
from standpipe.service.control.supervisor import Priority
from standpipe.service.picture import Picture
from standpipe.service.plans import Answer, Request, Task, changes, outdated
from standpipe.service.workers import jobs

_REPLAN_EVERY_S = 3600
_TIME_LIMIT_S = 60.0


@dataclass(frozen=True)
class PressuresPlanned:
    answer: Answer[PressurePlan]

    def apply(self, picture: Picture) -> Picture:
        answer, topic = self.answer, picture.topics.pressure_plan
        if picture.burning or picture.real_failures:
            return picture  # one has come meanwhile
        plan = answer.stamped(answer.value)
        unsound = None if plan.feasible else "the plan does not keep every limit"
        picture = replace(picture, pressure=picture.pressure.after(answer, plan))
        picture = picture.propose(proposals.for_pressure(plan), unsound)
        return picture.publish("pressure_plan", "pressure", topic, plan, answer)


def review(picture: Picture) -> Picture:
    if not _is_on(picture) and picture.supervisor.latest("pressure"):
        return replace(picture, supervisor=picture.supervisor.withdraw("pressure"))
    routine = picture.pressure.only_proposed(picture.supervisor, "pressure", _end)
    if (plan := routine.latest) and not plan.outdated_because:
        news = _news(picture)
        if because := f"it was made before {news}" if news else picture.why_not_obeyed("pressure"):
            topic, plan = picture.topics.pressure_plan, outdated(plan, because)
            picture = picture.announce_outdated("pressure", topic, "The pressure plan", plan)
            # A plan that the guard finds fault with would only come out the same again.
            routine = replace(routine.outdated(because), blind=not picture.is_refusing("pressure"))
    return picture if routine is picture.pressure else replace(picture, pressure=routine)


def tasks(picture: Picture) -> Iterator[Task]:
    routine = picture.pressure
    is_due = routine.blind or routine.is_older_than(_REPLAN_EVERY_S, picture.now) or _news(picture)
    if is_due and _is_on(picture) and _is_calm(picture):
        yield Task(
            subject="pressure",
            job=jobs.plan_pressure,
            request=Request(
                time_limit_s=_TIME_LIMIT_S, operations=picture.operations, stuck=_stuck(picture)
            ),
            answered=PressuresPlanned,
            failure="Pressures could not be planned",
            rank=1,
        )


def _is_on(picture: Picture) -> bool:
    return picture.site.settings.control.routine_pressure and bool(picture.site.remote_prvs)


def _is_calm(picture: Picture) -> bool:
    """Whether the state is trusted, and shows the valves as they are on a normal day."""
    orders = (picture.issued.in_force(link) for link in picture.issued.active)
    is_restoring = any(o and Priority.FIRE <= o.priority <= Priority.RETURN for o in orders)
    if picture.why_not_obeyed("pressure") and not picture.is_refusing("pressure"):
        return False  # no plan could go out
    return not (picture.doubt or picture.burning or picture.real_failures or is_restoring)


def _news(picture: Picture) -> str | None:
    if (then := picture.pressure.request) is None:
        return None
    if then.stuck != _stuck(picture):
        return "a change in the valves available"
    return next(changes(then.operations, picture.operations), None)


def _stuck(picture: Picture) -> tuple[str, ...]:
    links = picture.operations.unavailable
    return tuple(sorted(link for link in links if picture.actuators[link].kind == "prv"))


def _end(plan: PressurePlan) -> datetime | None:
    ends_s = [steps[-1].end_s for steps in plan.valves.values() if steps]
    return plan.start + timedelta(seconds=min(ends_s)) if ends_s else None
