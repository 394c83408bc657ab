"""Each failure's plans, the remote valves that they call for, and the report at its close."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

from standpipe.formats.failure import MAX_REPAIR_H
from standpipe.model.operations import Operations
from standpipe.model.reading import Reading
from standpipe.model.response import Progress, ResponsePlan, ResponseReport, WhatIf
from standpipe.service.control import proposals
from standpipe.service.control.supervisor import Priority
from standpipe.service.incidents.case import Case, ClosedCase, value_of
from standpipe.service.incidents.course import Course, still_needed
from standpipe.service.picture import Change, Entry, Picture, Publication
from standpipe.service.plans import Answer, Request, Task, changes, schedules_differ
from standpipe.service.workers import jobs

QUICK_JOB_LIMIT_S = 300.0
_COURSE_NAME = "The rest of the chosen plan"
_FIRST_PLAN_LIMIT_S = 30.0
_PLAN_LIFE = timedelta(minutes=30)
_LEAST_REAL_LIFE_S = 120.0  # on a fast clock, or nobody would have time to choose
_MOVED_BY = 0.4  # metres for a PRV; a boundary valve goes from 0 to 1
_SLOT_S = 300
_SLOTS_KEPT = MAX_REPAIR_H * 3600 // _SLOT_S


@dataclass(frozen=True)
class ImpactAssessed:
    """The quick first plan: what follows from doing nothing more, and how to isolate."""

    name: str
    answer: Answer[ResponsePlan]

    def apply(self, picture: Picture) -> Picture:
        case, answer = picture.failures.open.get(self.name), self.answer
        if case is None or case.failure != answer.request.failure:
            return picture
        if prediction := answer.value.do_nothing.prediction:
            is_news = case.answer is None or _news(case.answer.request, answer.request, picture)
            case = case.predicting(prediction) if is_news else case
        return _publish(picture, replace(case, renew=False), answer)


@dataclass(frozen=True)
class ResponsesRanked:
    """The daemon follows the recommendation until an operator chooses, unless it is a guess."""

    name: str
    answer: Answer[ResponsePlan]

    def apply(self, picture: Picture) -> Picture:
        name, case, plan = self.name, picture.failures.open.get(self.name), self.answer.value
        if not (case and case.answer) or case.renew or case.answer.state is not self.answer.state:
            return picture
        first = case.answer
        # The search's own what-if, if it has one, is the recommended option without delay.
        best = plan.what_ifs[0] if plan.what_ifs else plan.options[plan.recommended]
        what_ifs = {each.name: each for each in (*plan.what_ifs, *first.value.what_ifs)}
        plan = replace(plan, what_ifs=tuple(what_ifs.values()))
        if not case.offered and not (case.course and case.course.chosen_by):
            is_sound = plan.met and first.doubt is None
            case = replace(case, course=Course.of(best, plan, None) if is_sound else None)
        if not case.offered and not plan.met:
            message = f"No response to failure {name} keeps every rule. See its plan."
            picture = picture.announce("response_unsound", "critical", name, message)
        answer = replace(first, value=plan, request=self.answer.request, asked=picture.now)
        return _publish(picture, case, answer)


@dataclass(frozen=True)
class FailureReported:
    case: ClosedCase
    answer: Answer[ResponseReport]

    def apply(self, picture: Picture) -> Picture:
        name, report = self.case.failure.id, self.answer.value
        unreported = tuple(each for each in picture.unreported if each is not self.case)
        picture = replace(picture, unreported=unreported, last_report=report).causing(
            Entry("response_report", name, report, self.case.actor),
            Publication(picture.topics.response_report(name), report),
        )
        return picture.announce(
            "failure_reported", "info", name, f"Failure {name}: {report.summary}"
        )


def review(picture: Picture) -> Picture:
    """Move what is due, and then hold each plan to the picture."""
    if picture.step is None:
        return picture
    for case in picture.real_failures:
        picture = steer(picture, case)
    for name, case in picture.failures.open.items():
        if case.answer and not case.renew:
            picture = _hold_to_picture(picture, case, case.answer)
        case = picture.failures[name]
        if case.renew and (waiting := case.without_own_course()) != case:
            picture = keep(picture, waiting)
    return picture


def quick_tasks(picture: Picture) -> Iterator[Task]:
    for name, case in picture.failures.open.items():
        if case.renew:
            request = _request(picture, case)
            done = request.progress.done
            what_ifs = [WhatIf(w.name, still_needed(w.actions, done)) for w in case.what_ifs]
            if case.course and case.course.chosen_by and case.to_do:
                what_ifs.insert(0, WhatIf(_COURSE_NAME, case.to_do))
            task = _task(case, request, partial(ImpactAssessed, name))
            yield replace(task, arguments=(what_ifs,))
    for closed in picture.unreported if picture.state else ():
        yield Task(
            subject=f"report/{closed.failure.id}",
            job=jobs.report_on_failure,
            request=Request(time_limit_s=QUICK_JOB_LIMIT_S),
            arguments=(closed, picture.failure_readings),
            state=picture.state,
            answered=partial(FailureReported, closed),
            failure=f"The report on failure {closed.failure.id} could not be made",
            rank=2,
        )


def search_tasks(picture: Picture) -> Iterator[Task]:
    limit_s = picture.site.settings.control.response_time_limit_s
    for name, case in picture.failures.open.items():
        if case.answer and case.stage == "final":
            request = replace(case.answer.request, time_limit_s=limit_s, first=False)
            task = _task(case, request, partial(ResponsesRanked, name))
            yield replace(task, state=case.answer.state)


def progress(picture: Picture, case: Case) -> Progress:
    """What a plan may count on. A remote move lasts only while its setpoint is obeyed."""
    valves = {valve.id for valve in picture.site.remote_valves}
    taken = {
        link
        for link, order in picture.orders.items()
        if order.priority < Priority.RETURN and order.source != case.source
    }
    stuck = valves & (picture.operations.unavailable | taken) - {a.id for a in case.by_crews.done}
    held = picture.issued.held_for(case.source)
    done = (
        each
        for each in case.progress.done
        if not each.remote or (each.id not in stuck and each.id in held)
    )
    return Progress(tuple(done), tuple(sorted(stuck.union(case.progress.stuck, case.refused))))


def steer(picture: Picture, case: Case, *, is_fresh_choice: bool = False) -> Picture:
    """Put the course's remote valves to the supervisor as they fall due."""
    before, now, proposal = case, picture.now, picture.supervisor.latest(case.source)
    standing = proposal.values_at(now) if proposal else {}
    if not is_fresh_choice and standing != case.proposed:
        case = case.after_refusal(standing, now)
    refused = {link for link, r in picture.refusals_of(case.source).items() if r.is_plans_fault}
    if refused and case.course and not case.course.chosen_by:  # so another response is sought
        case = replace(case, course=None, refused=case.refused | refused)
    if course := case.course:
        if picture.supervisor.stopped or picture.doubt is not None:
            course = replace(course, interrupted=True)
        course = course.as_of(case.elapsed_s(now), progress(picture, case).done)
        case = case if course == case.course else replace(case, course=course)
    for action in case.due_remotely(now):
        if picture.issued.held_for(case.source).get(action.id) == value_of(action):
            case = case.having_done(replace(action, start_s=case.elapsed_s(now)))
    values = case.setpoints(now, picture.routine_value)
    if values != case.proposed or (is_fresh_choice and values):
        case = replace(case, proposed=values)
        picture = _propose(picture, case, is_fresh_choice)
    return picture if case is before else keep(picture, case)


def note_readings(picture: Picture, readings: Iterable[Reading]) -> Picture:
    """For the closing reports."""
    if not picture.failures.open:
        is_spent = picture.failure_readings and not picture.unreported
        return replace(picture, failure_readings={}) if is_spent else picture
    fresh: dict[int, dict[str, tuple[int, float]]] = {}
    for reading in readings:
        if reading.good:
            time_s = int(reading.time.timestamp())
            fresh.setdefault(time_s // _SLOT_S, {})[reading.tag] = time_s, reading.value
    slots = dict(list(picture.failure_readings.items())[-_SLOTS_KEPT:])
    slots |= {slot: {**slots.get(slot, {}), **values} for slot, values in fresh.items()}
    return replace(picture, failure_readings=slots)


def keep(picture: Picture, case: Case) -> Picture:
    return replace(picture, failures=picture.failures.updated(case.failure.id, case))


def _hold_to_picture(picture: Picture, case: Case, answer: Answer[ResponsePlan]) -> Picture:
    name = case.failure.id
    if news := _news(answer.request, _request(picture, case), picture) or _found(picture, answer):
        because = f"it was made before {news}"
        case = case.showing(plan := replace(answer.value, outdated_because=because))
        topic, title = picture.topics.response_plan(name), f"The plan for failure {name}"
        picture = picture.announce_outdated(case.source, topic, title, plan)
        return keep(picture, replace(case, renew=True))
    life = max(_PLAN_LIFE, picture.real(_LEAST_REAL_LIFE_S))
    is_old = answer.value.final and abs(picture.now - answer.asked) > life
    was_blind = answer.doubt is not None and picture.doubt is None
    if is_old or was_blind:
        return keep(picture, replace(case, renew=True, refused=frozenset()))
    return picture


def _news(then: Request, now: Request, picture: Picture) -> str | None:
    if then.failure != now.failure:
        return "the failure was revised"
    if then.progress.done != now.progress.done:
        return "a change in the actions done"
    if cause := next(changes(then.operations, now.operations), None):
        return "news of another failure" if cause == "a failure" else cause
    if then.progress.stuck != now.progress.stuck:
        return "a change in the valves that can be turned"
    if schedules_differ(then.operations, now.operations, picture.now):
        return "a change in the routine schedules"
    return None


def _found(picture: Picture, answer: Answer[ResponsePlan]) -> str | None:
    """A plan that was made while the readings caught up is held to those that follow."""
    then, now, operations = answer.state, picture.state, picture.operations
    dues = [each.due for each in operations.setpoints.values()]
    settled = max(filter(None, [picture.disturbed_until, *dues]), default=None)
    if not (settled and now and now.measured_at and then.measured_at and picture.doubt is None):
        return None
    if then.measured_at >= min(settled, now.measured_at):
        return None
    # The plan did not take these from the readings.
    operations = answer.request.operations
    given = {each.id for each in answer.request.progress.done}
    given |= {link for link, each in operations.setpoints.items() if each.due > then.measured_at}
    given |= {link for link, due in operations.handed_back.items() if due > then.measured_at}
    for valve in picture.site.remote_valves:
        actuator = picture.actuators[valve.id]
        is_moved = abs(actuator.value_in(then) - actuator.value_in(now)) > _MOVED_BY
        if is_moved and valve.id not in given and valve.link not in picture.held:
            return f"the readings showed where {valve.name} stands"
    return None


def _request(picture: Picture, case: Case) -> Request:
    return Request(
        time_limit_s=_FIRST_PLAN_LIMIT_S,
        operations=_posed(picture, case),
        first=True,
        failure=case.failure,
        progress=progress(picture, case),
    )


def _posed(picture: Picture, case: Case) -> Operations:
    """All but this failure, whose own moves the planner has as its progress."""
    operations = picture.operations.without_failure(case.failure.id)
    setpoints = operations.setpoints.items()
    own = {case.failure.link, *(each.id for each in progress(picture, case).done if each.remote)}
    return replace(
        operations,
        setpoints={link: each for link, each in setpoints if link not in own},
        unavailable=operations.unavailable - {each.id for each in case.by_crews.done},
    )


def _task(case: Case, request: Request, answered: Callable[[Answer[ResponsePlan]], Change]) -> Task:
    return Task(
        subject=case.failure.id,
        job=jobs.plan_response,
        request=request,
        answered=answered,
        failure=f"Failure {case.failure.id} could not be planned",
        severity="critical",
        rank=case.offered,
    )


def _publish(picture: Picture, case: Case, answer: Answer[ResponsePlan]) -> Picture:
    name = case.failure.id
    plan = replace(answer.stamped(answer.value), conflicts=picture.conflicts_of(case.source))
    picture = keep(picture, replace(case, answer=replace(answer, value=plan)))
    return picture.publish("response_plan", name, picture.topics.response_plan(name), plan, answer)


def _propose(picture: Picture, case: Case, is_fresh_choice: bool) -> Picture:
    """An operator's choice covers the course's later moves, unless something comes in between."""
    supervisor, course = picture.supervisor, case.course
    if not case.proposed:
        return replace(picture, supervisor=supervisor.withdraw(case.source))
    interruption = None
    if case.source in supervisor.pending:
        interruption = "the last ones for this failure still wait"
    elif course and course.interrupted:
        interruption = "things have changed since this response was planned"
    approver = course.chosen_by if course and (is_fresh_choice or not interruption) else None
    proposal = proposals.for_incident(case.source, case.proposed, picture.now, approver)
    return picture.propose(proposal, case.reason_to_wait or picture.doubt or interruption)
