"""A burst or an outage from its report to its close, and what operators say about it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import timedelta

from standpipe.formats.failure import MAX_REPAIR_H
from standpipe.formats.text import quoted
from standpipe.model.event import Detail, Event
from standpipe.model.problems import ConflictError, InputError, Problem
from standpipe.model.response import (
    Action,
    Failure,
    FailureCleared,
    Progress,
    ResponseOption,
    ResponsePlan,
    WhatIf,
)
from standpipe.service import limits
from standpipe.service.incidents.case import Case, ClosedCase
from standpipe.service.incidents.course import Course, still_needed
from standpipe.service.incidents.life_cycle import LateAlarmError, Message, MessageHistory, unknown
from standpipe.service.incidents.responses import keep, steer
from standpipe.service.picture import DAEMON, Entry, Picture, Publication
from standpipe.service.plans import Answer


@dataclass(frozen=True)
class FailureMessage:
    news: Failure | FailureCleared
    message: Message

    def apply(self, picture: Picture) -> Picture:
        news, message = self.news, self.message
        meaning = picture.failures.meaning("failure", news.id, message, is_ordered=False)
        if meaning == "repeat":
            return picture
        if isinstance(news, FailureCleared):
            return close(picture, news.id, message.topic, message)
        is_dated, is_unsure = message.sent is not None, meaning == "unsure"
        return _report(picture, news, message.topic, is_dated, message, is_unsure)


@dataclass(frozen=True)
class FailureRaised:
    """By an operator, who may also revise one."""

    operator: str
    failure: Failure
    is_dated: bool

    def apply(self, picture: Picture) -> Picture:
        return _report(picture, self.failure, self.operator, self.is_dated)


@dataclass(frozen=True)
class _Act:
    """It is journalled under the operator's name."""

    operator: str
    name: str

    def as_real(self, picture: Picture) -> Picture:
        """To act on an offer is to say that the burst is real."""
        case = picture.failures[self.name]
        return _report(picture, case.failure, self.operator, False) if case.offered else picture

    def record(self, picture: Picture, kind: str, what: str, /, **details: Detail) -> Picture:
        message = f"{self.operator} {what} for failure {self.name}."
        return picture.announce(kind, "info", self.name, message, self.operator, **details)


@dataclass(frozen=True)
class FailureClosed(_Act):
    def apply(self, picture: Picture) -> Picture:
        return close(picture, picture.failures[self.name].failure.id, self.operator)


@dataclass(frozen=True)
class ResponseChosen(_Act):
    plan_id: str
    pick: int | str
    """An option's number, or a what-if's name."""

    def apply(self, picture: Picture) -> Picture:
        name = self.name
        picture.supervisor.check_not_stopped()
        plan = current_answer(picture, name).value
        if self.plan_id != picture.failures[name].plan_id:
            raise ConflictError(Problem(quoted(name), "has a newer plan", "Look at that first."))
        picks = dict[int | str, ResponseOption](enumerate(plan.options))
        picks |= {each.name: each for each in plan.what_ifs}
        if (option := picks.get(self.pick)) is None:
            what = f"has no option or what-if {quoted(self.pick)}"
            raise InputError(Problem(quoted(name), what, "Options count from 0."))
        picture = self.as_real(picture)
        # A move that the plan did not count on, as after a stop, is no part of this choice.
        counted = {each.id for each in plan.progress.done if each.remote}
        case = picture.failures[name].without_remote_moves_but(counted)
        course = Course.of(option, plan, self.operator)
        case = replace(case, course=course, late=False, declined=False, dropped=None)
        picture = steer(keep(picture, case), case, is_fresh_choice=True)
        what = f"chose {quoted(option.name)}"
        return self.record(picture, "response_chosen", what, option=self.pick)


@dataclass(frozen=True)
class ActionConfirmed(_Act):
    """A crew has done this, just now."""

    action: Action
    valves: Collection[str] | None = None
    """Those that the operator takes to isolate."""

    def apply(self, picture: Picture) -> Picture:
        action, plan = self.action, picture.failures[self.name].plan
        if action.kind == "isolate":
            plan = self._isolating(picture)
            # A setpoint that holds a valve shut must go on doing so.
            done = still_needed(plan.confirmed(action, picture.now), plan.progress.done)
        elif plan is not None:
            done = plan.confirmed(action, picture.now)
        else:
            raise ConflictError(Problem(quoted(self.name), "has no plan yet", "Wait a moment."))
        if done:
            picture = self.as_real(picture)
            picture = keep(picture, picture.failures[self.name].having_done(*done))
        return self.record(
            picture,
            "action_confirmed",
            f"confirmed {action.kind.replace('_', ' ')} {action.id}",
            ids=[each.id for each in done],
            setting_m=action.setting_m,
            kind="close_valve" if action.kind == "isolate" else action.kind,
        )

    def _isolating(self, picture: Picture) -> ResponsePlan:
        """The latest plan, whose word it is which valves isolate."""
        plan = current_answer(picture, self.name).value
        if self.valves is not None and {*self.valves} != {*plan.isolation}:
            what = "has other valves to shut by now"
            raise ConflictError(Problem(quoted(self.name), what, "Look at the new list first."))
        if not plan.isolation:
            what, remedy = "has no valves that isolate it", "Confirm each valve that was shut."
            raise InputError(Problem(quoted(plan.failure.link), what, remedy))
        return plan


@dataclass(frozen=True)
class ValveStuck(_Act):
    """It will not turn for any other failure either, unless a crew has turned it for that one."""

    valve: str

    def apply(self, picture: Picture) -> Picture:
        what = f"said that {self.valve} will not turn"
        picture = self.record(self.as_real(picture), "valve_stuck", what, valve=self.valve)
        for name, case in picture.failures.open.items():
            if name != self.name and any(each.id == self.valve for each in case.progress.done):
                continue
            picture = keep(picture, changed := case.with_stuck(self.valve))
            if case.course and case.course.chosen_by and changed.course is None:
                message = (
                    f"The response {quoted(case.course.name)} that {case.course.chosen_by} chose "
                    f"for failure {name} is dropped, since it turns {self.valve}. Choose again."
                )
                picture = picture.announce("response_dropped", "critical", name, message)
                picture = keep(picture, replace(changed, dropped=message))
        return picture


@dataclass(frozen=True)
class ResponseRenewed(_Act):
    def apply(self, picture: Picture) -> Picture:
        picture = keep(
            picture, replace(picture.failures[self.name], renew=True, refused=frozenset())
        )
        return self.record(picture, "response_renewed", "asked for a new plan")


@dataclass(frozen=True)
class WhatIfScored(_Act):
    """It is kept beside the plan's options, in place of any of the same name."""

    what_if: WhatIf
    score: ResponseOption
    basis: Answer[ResponsePlan]

    def apply(self, picture: Picture) -> Picture:
        if current_answer(picture, self.name).state is not self.basis.state:
            raise ConflictError(Problem(quoted(self.name), "has a newer plan", "Try it again."))
        case, plan = _without_what_if(picture, self.name, self.what_if.name)
        if len(case.what_ifs) >= limits.MAX_WHAT_IFS:
            what = f"has {limits.MAX_WHAT_IFS} what-ifs already"
            raise ConflictError(Problem(quoted(self.name), what, "Drop one."))
        case = replace(case, what_ifs=(*case.what_ifs, self.what_if))
        plan = replace(plan, what_ifs=(*plan.what_ifs, self.score))
        publication = Publication(picture.topics.response_plan(self.name), plan)
        picture = keep(picture, case.showing(plan)).causing(publication)
        return self.record(picture, "what_if", f"scored the what-if {quoted(self.what_if.name)}")


@dataclass(frozen=True)
class WhatIfDropped(_Act):
    what_if: str

    def apply(self, picture: Picture) -> Picture:
        case, plan = _without_what_if(picture, self.name, self.what_if)
        picture = keep(picture, case.showing(plan))
        return self.record(picture, "what_if_dropped", f"dropped {quoted(self.what_if)}")


def current_answer(picture: Picture, name: str) -> Answer[ResponsePlan]:
    case = picture.failures[name]
    if case.answer is None or case.renew:
        raise ConflictError(Problem(quoted(name), "is being planned", "Wait a moment."))
    return case.answer


def offer(picture: Picture, suspicion: Event) -> Picture:
    """Plan for a burst on the twin's likeliest pipe, unless one that is known may be the cause."""
    site, cases, pipes = picture.site, picture.failures.open.values(), suspicion.details["pipes"]
    is_known = any(case.failure.kind == "burst" for case in picture.real_failures)
    is_full = sum(case.offered for case in cases) >= limits.MAX_OFFERS
    if is_known or is_full or not isinstance(pipes, list) or not pipes:
        return picture
    time, flow_lps = suspicion.time, suspicion.details["flow_lps"]
    assert isinstance(flow_lps, float)
    name = f"suspected-{time.astimezone(site.timezone):%m%d-%H%M}-{pipes[0]}"
    repair_h = site.settings.control.offered_repair_h
    failure = Failure(name, time, "burst", pipes[0], repair_h, flow_lps)
    case = Case(failure=failure, messages=MessageHistory(), opened=time, offered=True)
    message = f"A response is offered for a burst on {pipes[0]}. Nothing moves unless you say."
    return keep(picture, case).announce("response_offered", "warning", name, message)


def withdraw_offers(picture: Picture) -> Picture:
    """Those that have lapsed, or whose link has been reported."""
    for name, case in picture.failures.open.items():
        if case.offered and (
            case.failure.repaired < picture.now or case.failure.link in (picture.failed or ())
        ):
            picture = close(picture, name, DAEMON)
    return picture


def close(picture: Picture, name: str, actor: str, message: Message | None = None) -> Picture:
    """An offer that nobody took up has no report."""
    case = picture.failures.open.get(name)
    if case is None and message and name not in picture.failures.closed:
        picture = picture.causing(unknown("failure", name, message))
    elif case and case.offered:
        said = f"The suspected burst {name} is set aside."
        picture = picture.announce("offer_withdrawn", "info", name, said, actor)
    elif case:
        turned = sorted({each.id for each in case.by_crews.done if each.kind != "tanker"})
        reminder = f" The twin takes {', '.join(turned)} to be back as usual." if turned else ""
        said = f"Failure {name} is over.{reminder}"
        closed = ClosedCase(case.failure, case.progress, case.predictions, picture.now, actor)
        picture = replace(picture, unreported=(*picture.unreported, closed))
        picture = picture.announce("failure_cleared", "info", name, said, actor)
    return replace(picture, failures=picture.failures.cleared(name, picture.now, message))


def _report(
    picture: Picture,
    failure: Failure,
    actor: str,
    is_dated: bool,
    message: Message | None = None,
    is_unsure: bool = False,
) -> Picture:
    name, settings = failure.id, picture.site.settings.control
    case, history = picture.failures.open.get(name), picture.failures.history(name)
    where = message.topic if message else "the failure"
    _check(picture, failure, where)
    kind = "failure_revised" if case and not case.offered else "failure_opened"
    if case is None:
        is_late = (
            is_unsure or (picture.now - failure.time).total_seconds() > settings.alarm_late_after_s
        )
        stuck = {valve for other in picture.real_failures for valve in other.progress.stuck}
        case = Case(failure=failure, messages=history, opened=picture.now, late=is_late)
        case = replace(case, progress=Progress(stuck=tuple(sorted(stuck))))
    else:
        # An incident keeps its first time, since its plans and actions all count from that.
        repair_h = (failure.repaired - case.failure.time) / timedelta(hours=1)
        failure = replace(failure, time=case.failure.time)
        failure = replace(failure, repair_h=repair_h) if is_dated else failure
        _check(picture, failure, where)
    if (failure.kind, failure.link) != (case.failure.kind, case.failure.link):
        case = replace(case, course=None)
    history = history.after(message) if message else history
    renew = case.renew or case.offered
    case = replace(case, failure=failure, messages=history, offered=False, renew=renew)
    until = failure.repaired.astimezone(picture.site.timezone)
    what = "has burst" if failure.kind == "burst" else "is out of service"
    said = f"{failure.link} {what}. Its repair is due at {until:%Y-%m-%d %H:%M %Z}."
    picture = keep(picture, case).causing(Entry("failure", name, failure, actor))
    return picture.announce(kind, "critical", name, said, actor)


def _check(picture: Picture, failure: Failure, where: str) -> None:
    others = [case.failure for case in picture.real_failures if case.failure.id != failure.id]
    if len(others) >= limits.MAX_OPEN_FAILURES:
        what = f"{len(others)} failures are open already"
        raise InputError(Problem(where, what, "Clear those that are over."))
    if same := next((other for other in others if other.link == failure.link), None):
        what = f"{quoted(failure.link)} has been reported already, as failure {quoted(same.id)}"
        raise ConflictError(
            Problem(where, what, "Revise that one, or send this again once it is cleared.")
        )
    if failure.time > picture.now + limits.CLOCK_SKEW:
        fault, remedy = "is in the future", "For planned work, use `standpipe respond`."
    elif failure.repair_h <= 0 or failure.repaired < picture.now - limits.OLDEST:
        fault, remedy = "is out of date", "Send it again with the present time."
    elif failure.repair_h > MAX_REPAIR_H:
        fault, remedy = f"would last over {MAX_REPAIR_H} h", "Close it, and raise a new one."
    else:
        return
    what = f"failure {quoted(failure.id)} at {failure.time.isoformat()} {fault}"
    raise LateAlarmError(Problem(where, what, remedy))


def _without_what_if(picture: Picture, name: str, what_if: str) -> tuple[Case, ResponsePlan]:
    case, plan = picture.failures[name], current_answer(picture, name).value
    return (
        replace(case, what_ifs=tuple(each for each in case.what_ifs if each.name != what_if)),
        replace(plan, what_ifs=tuple(each for each in plan.what_ifs if each.name != what_if)),
    )
