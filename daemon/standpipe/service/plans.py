"""What is asked of a planner, what comes back, and when an answer no longer holds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from standpipe.model.event import Severity
from standpipe.model.fire import FireAlarm, FireOption, FireUnderWay
from standpipe.model.operations import Operations
from standpipe.model.plan import Plan
from standpipe.model.pumps import PumpRequest
from standpipe.model.response import Failure, Progress
from standpipe.model.state import State
from standpipe.service.control.supervisor import Supervisor

if TYPE_CHECKING:
    from standpipe.service.picture import Change

Value = TypeVar("Value")
AnyPlan = TypeVar("AnyPlan", bound=Plan)

_SCHEDULES_COMPARED = [timedelta(minutes=minutes) for minutes in range(5, 12 * 60, 15)]


@dataclass(frozen=True, kw_only=True)
class Request:
    """With no fire, failure or pumps, it is for the pressure planner. It is journalled as it is."""

    time_limit_s: float
    operations: Operations = field(default_factory=Operations)
    stuck: tuple[str, ...] = ()
    fire: FireAlarm | None = None
    under_way: tuple[FireUnderWay, ...] = ()
    in_force: FireOption | None = None
    """For a fire whose plan is outdated."""
    first: bool = False
    """Asks for the quick first plan for a fire or a failure."""
    pumps: PumpRequest | None = None
    failure: Failure | None = None
    progress: Progress = field(default_factory=Progress)
    ranked: bool = False
    """Asks for the pumps' trade-offs too, within the same time limit."""


@dataclass(frozen=True)
class Answer(Generic[Value]):
    value: Value
    state: State
    request: Request
    doubt: str | None
    """What was wrong with the state."""
    asked: datetime

    def stamped(self, plan: AnyPlan) -> AnyPlan:
        return replace(plan, state=self.state.stamp(self.asked))


@dataclass(frozen=True, kw_only=True)
class Task:
    """Work that the picture calls for. A worker runs `job(state, request, *arguments)`."""

    subject: str
    job: Callable[..., object]
    request: Request
    arguments: tuple[object, ...] = ()
    state: State | None = None
    """By default the estimate, or the model's own state if the readings are stale."""
    answered: Callable[[Answer[Any]], "Change"]
    failure: str
    """What to say if the job fails, as "The pumps could not be planned"."""
    severity: Severity = "warning"
    failed: "Change | None" = None
    rank: int = 0
    """The lowest goes first."""
    quiet_s: float = 0
    """How long the request must stay the same, so that a burst of causes makes one plan."""


@dataclass(frozen=True)
class Routine(Generic[AnyPlan]):
    """The plans of one routine planner."""

    plans: tuple[AnyPlan, ...] = ()
    """The one in force, and then the one that waits for an operator."""
    request: Request | None = None
    """The last that was answered, even if an operator declined the answer."""
    asked: datetime | None = None
    blind: bool = True
    """Whether it is to be made again as soon as the state is trusted."""

    @property
    def latest(self) -> AnyPlan | None:
        return self.plans[-1] if self.plans else None

    def after(self, answer: Answer[Any], plan: AnyPlan) -> Self:
        is_blind = answer.doubt is not None
        return type(self)((*self.plans, plan), answer.request, answer.asked, is_blind)

    def only_proposed(
        self, supervisor: Supervisor, source: str, end_of: Callable[[AnyPlan], datetime | None]
    ) -> Self:
        """Without those that were replaced or declined. A proposal is known by its plan's end."""
        proposals = (supervisor.active.get(source), supervisor.pending.get(source))
        ends = [proposal.expires for proposal in proposals if proposal]
        plans = {end_of(plan): plan for plan in self.plans}
        kept = tuple(
            plan for end, plan in plans.items() if end in ends or (not end and plan is self.latest)
        )
        return self if len(kept) == len(self.plans) else replace(self, plans=kept)

    def outdated(self, because: str) -> Self:
        return replace(self, plans=tuple(outdated(plan, because) for plan in self.plans))

    def is_older_than(self, age_s: float, now: datetime) -> bool:
        return self.asked is not None and abs(now - self.asked).total_seconds() >= age_s


def outdated(plan: AnyPlan, because: str) -> AnyPlan:
    return plan if plan.outdated_because else replace(plan, outdated_because=because)


def changes(then: Operations, now: Operations) -> Iterator[str]:
    """What has happened that changes the figures of a plan over a period."""
    before, after = _hydrants(then), _hydrants(now)
    if before != after:
        yield "the end of a fire" if before.keys() - after.keys() else "a fire"
    if _failures(then) != _failures(now):
        yield "a failure"
    if moved := _unplanned_setpoints(then) ^ _unplanned_setpoints(now):
        yield f"a change of setpoint for {min(link for link, *_ in moved)}"


def schedules_differ(then: Operations, now: Operations, time: datetime) -> bool:
    """Whether the setpoints of the next hours are no longer those that were expected."""
    failed = {each.failure.link for each in (*then.failures, *now.failures)}
    before, after = ({k: v for k, v in o.setpoints.items() if k not in failed} for o in (then, now))
    return before.keys() != after.keys() or any(
        before[link].position_at(time + ahead) != after[link].position_at(time + ahead)
        for link in before
        if before[link] != after[link]
        for ahead in _SCHEDULES_COMPARED
    )


def _hydrants(operations: Operations) -> dict[str, set[str]]:
    return {fire.alarm.id: {use.id for use in fire.option.hydrants} for fire in operations.fires}


def _failures(operations: Operations) -> list[object]:
    return [(each.failure, each.progress.done) for each in operations.failures]


def _unplanned_setpoints(operations: Operations) -> set[tuple[str, object]]:
    return {
        (link, (command.position, command.reason, command.until))
        for link, command in operations.setpoints.items()
        if command.reason not in ("pumps", "pressure")
    }
