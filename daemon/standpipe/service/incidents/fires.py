"""A fire from its alarm to its all-clear: its plans, its proposal, and whether they still hold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Literal, Self
from zlib import crc32

from standpipe.formats.text import quoted
from standpipe.model.fire import FireAlarm, FireCleared, FireOption, FirePlan, FireUnderWay
from standpipe.model.operations import Command, Operations
from standpipe.model.problems import ConflictError, InputError, Problem
from standpipe.service import limits
from standpipe.service.control import proposals
from standpipe.service.control.supervisor import Proposal
from standpipe.service.incidents.life_cycle import (
    Incident,
    Incidents,
    LateAlarmError,
    Message,
    unknown,
)
from standpipe.service.picture import DAEMON, Entry, Picture, Publication
from standpipe.service.plans import Answer, Request, Task
from standpipe.service.workers import jobs

_FIRST_PLAN_LIMIT_S = 1.0
_CHECK_EVERY = timedelta(seconds=10)
_LEAST_REAL_CHECK_S = 0.5
_REST_AFTER_REFUSAL_REAL_S = 10.0
_NOT_YET_MADE = timedelta(days=1)


@dataclass(frozen=True, kw_only=True)
class Fire(Incident):
    alarm: FireAlarm
    raised: datetime | None = None
    """When its latest alarm arrived."""
    due: Literal["first", "final"] | None = "first"
    """The plan that is still to be made."""
    plan: FirePlan | None = None
    choice: int = 0
    """The option in use."""
    earlier: FireUnderWay | None = None
    """The hydrants that the next plan must keep."""
    blind: bool = False
    """The plan was made from a state in doubt, and is made again when the doubt lifts."""
    interrupted: bool = False
    """Control has been stopped since an operator last approved."""
    assumed: Mapping[str, float] = field(default_factory=dict)
    """Where the plan takes each actuator to be, unless it moves it."""
    stuck: tuple[str, ...] = ()
    """The actuators that the plan knew it could not move."""
    refusals: int = 0
    """How many of its plans the guard has refused."""
    reminders: int = 0
    checked: datetime | None = None
    checked_with: object = None
    """The premises on which the plan was made or last found to hold."""
    rehearsed_by: str | None = None
    """Who approved the option of a drill."""

    @property
    def source(self) -> str:
        return f"fire/{self.alarm.id}"

    @property
    def option(self) -> FireOption | None:
        return self.plan.options[self.choice] if self.plan else None

    @property
    def plan_id(self) -> str | None:
        """Tells this plan from the last, so that an approval cannot fall on one that is unseen."""
        if self.plan is None:
            return None
        return f"{crc32(f'{self.plan.state.time.timestamp()} {self.plan.solve_s}'.encode()):08x}"

    @property
    def under_way(self) -> FireUnderWay | None:
        """Without its moves: the setpoints say where the valves truly are."""
        if self.option is None:
            return None
        return FireUnderWay(self.alarm, replace(self.option, valves={}, pumps={}))

    def revised(self, alarm: FireAlarm) -> Self:
        plan = self.plan and replace(self.plan, outdated_because="the alarm has been revised")
        return replace(self, alarm=alarm, due="first", plan=plan, earlier=self.under_way)

    def to_be_replanned(self) -> Self:
        """Crews may be at the hydrants of a plan that went out as fit to act on."""
        earlier = self.earlier if self.blind else self.under_way
        return replace(self, due=self.due or "final", earlier=earlier)

    def is_waiting_for(self, request: Request) -> bool:
        return self.due is not None and (self.alarm, self.due == "first") == (
            request.fire,
            request.first,
        )

    def check_choice(self, plan_id: str | None, option: int) -> FirePlan:
        plan, where = self.plan, quoted(self.alarm.id)
        if plan is None or plan_id != self.plan_id or (self.due and plan.outdated_because):
            what = "has a newer plan, or one is being made"
            raise ConflictError(Problem(where, what, "Look at that one first."))
        if not 0 <= option < len(plan.options):
            raise InputError(Problem(where, f"has no option {option}", "Options count from 0."))
        return plan


@dataclass(frozen=True)
class FireMessage:
    news: FireAlarm | FireCleared
    message: Message

    def apply(self, picture: Picture) -> Picture:
        fires, message = picture.fires, self.message
        news = replace(self.news, id=self._incident_id(fires))
        meaning = fires.meaning("fire", news.id, message, is_ordered=True)
        if meaning == "repeat":
            return picture
        if isinstance(news, FireCleared):
            return _clear(picture, news, message.topic, message)
        picture, is_late = self._screen(picture, news, is_unsure=meaning == "unsure")
        return _raise(picture, news, message.topic, message, is_late=is_late)

    def _incident_id(self, fires: Incidents[Fire]) -> str:
        """CAP's identifiers are unique only to their sender, and each update has a new one."""
        news, histories = self.news, fires.histories
        aliases = {*self.message.aliases, *news.messages}  # format 1 kept them without senders
        for name, history in histories.items():
            if aliases.intersection(history.aliases):
                return name
        is_taken = news.senders and news.id in histories and histories[news.id].aliases
        return f"{news.id}@{news.senders[0]}" if is_taken else news.id

    def _screen(self, picture: Picture, alarm: FireAlarm, is_unsure: bool) -> tuple[Picture, bool]:
        """Whether an operator must say that the alarm still holds. They are always told."""
        age, topic = picture.now - alarm.time, self.message.topic
        is_burning = any(fire.alarm.id == alarm.id for fire in picture.burning)
        is_expired = alarm.expires is not None and alarm.expires <= picture.now
        if age < -limits.CLOCK_SKEW:
            fault = "is in the future"
        elif age.total_seconds() > picture.site.settings.control.alarm_late_after_s:
            fault = "is out of date"
        elif is_expired or (is_unsure and not is_burning):
            fault = "has expired" if is_expired else "has come after its all-clear"
        else:
            return picture, False
        what = f"fire {quoted(alarm.id)} at {alarm.time.isoformat()} {fault}"
        if abs(age) > limits.OLDEST or is_expired:
            raise LateAlarmError(Problem(topic, what, "Send it again with the present time."))
        question = f"The alarm for {what}. Is it real?"
        picture = picture.announce("late_alarm", "critical", alarm.id, question)
        if is_burning:  # news of a fire that is known to be real
            return picture, False
        remedy = "It is planned, but no setpoint goes out until an operator approves."
        return picture.causing(Problem(topic, what, remedy)), True


@dataclass(frozen=True)
class FireRaised:
    """By an operator, who may also revise one."""

    operator: str
    alarm: FireAlarm

    def apply(self, picture: Picture) -> Picture:
        fire = picture.fires.open.get(self.alarm.id)
        return _raise(picture, self.alarm, self.operator, is_late=fire is not None and fire.late)


@dataclass(frozen=True)
class FireClosed:
    operator: str
    name: str

    def apply(self, picture: Picture) -> Picture:
        return _clear(picture, FireCleared(picture.fires[self.name].alarm.id), self.operator)


@dataclass(frozen=True)
class FireOptionApproved:
    """It is put in force whether or not anything waits, and its plan becomes the last."""

    operator: str
    name: str
    plan_id: str | None
    option: int

    def apply(self, picture: Picture) -> Picture:
        fire = picture.fires[self.name]
        picture.supervisor.check_not_stopped()
        before = fire.check_choice(self.plan_id, self.option)
        plan = replace(before, final=True, outdated_because=None)
        if plan != before:
            picture = picture.causing(Publication(picture.topics.fire_plan(self.name), plan))
        fire = replace(confirmed(fire), plan=plan, choice=self.option, due=None, checked_with=None)
        proposal = replace(_proposal(picture, fire), approved_by=self.operator)
        supervisor = picture.supervisor.propose(proposal, wait=False)
        hydrants = [use.id for use in plan.options[self.option].hydrants]
        return replace(keep(picture, fire), supervisor=supervisor).announce(
            *("approved", "info", fire.source),
            f"{self.operator} approved {', '.join(hydrants) or 'no hydrant'} for fire {self.name}.",
            self.operator,
            option=self.option,
            hydrants=hydrants,
        )


@dataclass(frozen=True)
class FirePlanned:
    """The new plan's recommended option becomes the one in use, and is proposed."""

    name: str
    answer: Answer[FirePlan]

    def apply(self, picture: Picture) -> Picture:
        answer, before = self.answer, picture.fires.open.get(self.name)
        if before is None or not before.is_waiting_for(answer.request):
            return picture  # cleared, revised or decided meanwhile
        fire = planned(picture, before, answer)
        assert fire.plan is not None
        assert fire.option is not None
        is_current = _premises(answer.request.operations) == _premises(_posed(picture, before))
        proposal = replace(_proposal(picture, fire), approved_by=_approver(picture, before, fire))
        stop = "control was stopped during this fire" if fire.interrupted else None
        wait_because = fire.reason_to_wait or stop or answer.doubt or "; ".join(fire.option.faults)
        picture = keep(picture, fire).propose(proposal, wait_because or None)
        if is_current:
            picture = keep(picture, replace(fire, checked_with=_premises(promised(picture, fire))))
        if fire.plan.final and not fire.plan.met:
            most = picture.site.network.units.flow.show(fire.option.flow_lps)
            message = f"Fire {self.name} cannot get its flow within the rules; it can get {most}."
            picture = picture.announce("fire_flow_short", "critical", self.name, message)
        topic = picture.topics.fire_plan(self.name)
        return picture.publish("fire_plan", self.name, topic, fire.plan, answer)


@dataclass(frozen=True)
class FirePlanChecked:
    name: str
    option: FireOption
    answer: Answer[str | None]

    def apply(self, picture: Picture) -> Picture:
        fire, answer = picture.fires.open.get(self.name), self.answer
        if fire is None or fire.option is not self.option:
            return picture
        premises = _premises(answer.request.operations)
        fire = replace(fire, checked=picture.now, checked_with=premises)
        if answer.value is None or premises != _premises(promised(picture, fire)):
            return keep(picture, fire)
        return outdate(picture, fire.to_be_replanned(), answer.value)


def review(picture: Picture) -> Picture:
    """What can be told of each fire without a solve."""
    for name in picture.fires.open:
        fire = picture.fires[name]
        if picture.supervisor.stopped and not fire.interrupted:
            picture = keep(picture, fire := replace(fire, interrupted=True))
        if fire.plan and not fire.plan.outdated_because and (why := _why_moves_fail(picture, fire)):
            refusals = fire.refusals + picture.is_refusing(fire.source)
            picture = outdate(picture, replace(fire.to_be_replanned(), refusals=refusals), why)
        elif fire.due is None and _could_do_better(picture, fire):
            picture = keep(picture, fire.to_be_replanned())
        picture = _remind(picture, picture.fires[name])
    return picture


def planning_tasks(picture: Picture, *, late: bool = False) -> Iterator[Task]:
    """Late alarms are planned apart, so that a real fire never waits behind one."""
    for name, fire in picture.fires.open.items():
        is_hopeless = fire.refusals > 1 and picture.is_refusing(fire.source)
        rest = picture.real(_REST_AFTER_REFUSAL_REAL_S * is_hopeless)
        is_resting = fire.checked is not None and abs(picture.now - fire.checked) < rest
        if fire.late == late and (fire.due == "first" or (fire.due and not is_resting)):
            yield Task(
                subject=name,
                job=jobs.plan_fire,
                request=request_for(picture, fire),
                answered=partial(FirePlanned, name),
                failure=f"Fire {name} has no {fire.due} plan yet",
                severity="critical",
                rank=fire.due != "first",
            )


def checking_tasks(picture: Picture) -> Iterator[Task]:
    """A replay at once when the operations change, and every few seconds as the state moves."""
    every = max(_CHECK_EVERY, picture.real(_LEAST_REAL_CHECK_S))
    for name, fire in picture.fires.open.items():
        if fire.due or fire.plan is None or fire.option is None:
            continue
        operations = promised(picture, fire)
        is_time = fire.checked is None or abs(picture.now - fire.checked) >= every
        if fire.checked_with != _premises(operations) or (is_time and picture.doubt is None):
            is_measured = fire.plan.state.source == "telemetry"
            if is_measured and (picture.state is None or picture.state.measured_at is None):
                continue  # just after a restart
            yield Task(
                subject=name,
                job=jobs.check_fire_plan,
                request=Request(time_limit_s=0, operations=operations, fire=fire.alarm),
                arguments=(fire.plan, fire.option),
                state=picture.state if is_measured else None,
                answered=partial(FirePlanChecked, name, fire.option),
                failure=f"The plan for fire {name} could not be checked",
            )


def request_for(picture: Picture, fire: Fire) -> Request:
    operations, is_first = _posed(picture, fire), fire.due == "first"
    final_limit_s = picture.site.settings.control.fire_time_limit_s
    return Request(
        time_limit_s=_FIRST_PLAN_LIMIT_S if is_first else final_limit_s,
        operations=operations,
        stuck=tuple(sorted(operations.unavailable)),
        fire=fire.alarm,
        under_way=(fire.earlier,) if fire.earlier else (),
        in_force=fire.option if fire.plan and fire.plan.outdated_because else None,
        first=is_first,
    )


def planned(picture: Picture, fire: Fire, answer: Answer[FirePlan]) -> Fire:
    request, plan = answer.request, answer.stamped(answer.value)
    operations, assumed = request.operations, {}
    for link, actuator in picture.actuators.items():
        value = actuator.value_in(answer.state)
        if link in operations.setpoints and link not in operations.not_following:
            value = actuator.value_of(operations.setpoints[link].position)
        elif answer.state.time < operations.handed_back.get(link, answer.state.time):
            value = (picture.step and actuator.setting_in(picture.step.usual)) or 0.0
        assumed[link] = round(value, 2)
    return replace(
        fire,
        plan=replace(plan, final=not request.first, conflicts=picture.conflicts_of(fire.source)),
        choice=plan.recommended,
        due="final" if request.first else None,
        blind=answer.doubt is not None,
        assumed=assumed,
        stuck=request.stuck,
        checked=picture.now,
        checked_with=None,
    )


def confirmed(fire: Fire) -> Fire:
    return replace(fire, late=False, declined=False, interrupted=False)


def decline(picture: Picture, fire: Fire) -> Picture:
    """The plan stays, for an operator who thinks again. Its figures need its setpoints."""
    fire, active = replace(fire, declined=True), picture.supervisor.active.get(fire.source)
    in_force = active.values_at(picture.now) if active else {}
    if _proposal(picture, fire).values_at(picture.now) == in_force:
        return keep(picture, fire)
    return outdate(picture, fire, "an operator declined its setpoints")


def keep(picture: Picture, fire: Fire) -> Picture:
    return replace(picture, fires=picture.fires.updated(fire.alarm.id, fire))


def outdate(picture: Picture, fire: Fire, because: str) -> Picture:
    if fire.plan is None or fire.plan.outdated_because:
        return keep(picture, fire)
    name, plan = fire.alarm.id, replace(fire.plan, outdated_because=because)
    return keep(picture, replace(fire, plan=plan)).announce_outdated(
        fire.source, picture.topics.fire_plan(name), f"The plan for fire {name}", because
    )


def check_room(fires: Incidents[Fire], name: str, where: str, *, is_late: bool = False) -> None:
    """Alarms that nobody has confirmed are counted apart, so that they cannot shut out a fire."""
    others = [key for key, fire in fires.open.items() if fire.late == is_late]
    if name not in fires.open and len(others) >= limits.MAX_OPEN_FIRES:
        what = f"{len(others)} {'late alarms' if is_late else 'fires'} are open already"
        raise ConflictError(Problem(where, what, "Clear those that are over."))


def _raise(
    picture: Picture, alarm: FireAlarm, actor: str, message: Message | None = None, *, is_late: bool
) -> Picture:
    name, fires = alarm.id, picture.fires
    check_room(fires, name, message.topic if message else "fires", is_late=is_late)
    picture = picture.causing(Entry("alarm", name, alarm, actor)).announce(
        *("fire_revised" if name in fires.open else "fire_opened", "critical", name),
        f"Fire {name} needs {picture.site.network.units.flow.show(alarm.flow_lps)}.",
        DAEMON if message else actor,
    )
    history = fires.history(name).after(message) if message else fires.history(name)
    if name in fires.open:
        picture = outdate(picture, fires[name], "the alarm has been revised")
        fire = fires[name].revised(alarm)
    else:
        fire = Fire(alarm=alarm, messages=history, opened=picture.now)
    # No two are equal, since they say which fire has the last word.
    others = (
        each.raised + timedelta(microseconds=1) for each in fires.open.values() if each.raised
    )
    raised = max([message.received if message else picture.now, *others])
    return keep(picture, replace(fire, messages=history, late=is_late, raised=raised))


def _clear(
    picture: Picture, news: FireCleared, actor: str, message: Message | None = None
) -> Picture:
    name, fires = news.id, picture.fires
    if name in fires.open:
        said = f"Fire {name} is over."
        picture = picture.announce("fire_cleared", "info", name, said, DAEMON if message else actor)
    elif message and name not in fires.closed:
        picture = picture.causing(unknown("fire", name, message))
    picture = picture.causing(Entry("cleared", name, news, actor))
    return replace(picture, fires=fires.cleared(name, picture.now, message))


def _posed(picture: Picture, fire: Fire) -> Operations:
    """The operations as they would be without this fire, so that its plan lists all its moves.

    Once the guard has refused a plan, as when a valve may not go back, they are as they stand.
    """
    others = picture.supervisor.withdraw(fire.source).orders(picture.now)
    moves = {
        link: others[link].value if link in others else picture.routine_value(link)
        for link, value in picture.issued.held_for(fire.source).items()
        if (valve := picture.actuators.get(link))
        and valve.kind != "pump"
        and not (fire.refusals and valve.allows(value))
    }
    moves |= {
        link: order.value
        for link, order in picture.orders.items()
        if order.reason == "fire" and order.source != fire.source and link not in picture.refused
    }
    operations = _with_moves(picture, moves)
    fires = tuple(each for each in operations.fires if each.alarm.id != fire.alarm.id)
    return replace(operations, fires=fires, unavailable=_out_of_reach(picture, fire))


def _out_of_reach(picture: Picture, fire: Fire) -> frozenset[str]:
    """The fire with the later alarm has the last word on a valve, or two could fight over it."""
    if picture.supervisor.stopped:
        return frozenset(picture.actuators)
    later = (f for f in picture.burning if (f.raised or f.opened) > (fire.raised or fire.opened))
    taken = filter(None, (picture.supervisor.active.get(each.source) for each in later))
    return picture.operations.unavailable.union(*(proposal.steps for proposal in taken))


def promised(picture: Picture, *fires: Fire) -> Operations:
    """The operations once the setpoints of these fires' plans have gone out."""
    supervisor, sources = picture.supervisor, {fire.source for fire in fires}
    for fire in fires:
        if fire.option and (fire.declined or fire.source in supervisor.pending):
            supervisor = supervisor.propose(_proposal(picture, fire), wait=False)
    orders = supervisor.orders(picture.now).items()
    return _with_moves(picture, {link: o.value for link, o in orders if o.source in sources})


def _with_moves(picture: Picture, values: Mapping[str, float | None]) -> Operations:
    operations, due = picture.operations, picture.now + _NOT_YET_MADE
    moves = {
        link: Command(picture.actuators[link].position(value), due, "fire")
        for link, value in values.items()
        if value is not None and link in picture.actuators.keys() - operations.unavailable
    }
    return replace(operations, setpoints={**operations.setpoints, **moves})


def _premises(operations: Operations) -> object:
    """All of the operations that one instant depends on."""
    positions = {link: command.position for link, command in operations.setpoints.items()}
    return replace(operations, setpoints={}, handed_back={}), positions


def _proposal(picture: Picture, fire: Fire) -> Proposal:
    """The option's moves. What only an earlier plan moved is held where this one takes it to be."""
    assert fire.option is not None
    earlier = picture.supervisor.active.get(fire.source)
    moved = {*(earlier.steps if earlier else ()), *picture.issued.held_for(fire.source)}
    values = {
        link: fire.assumed[link] for link in sorted(moved & fire.assumed.keys() - {*fire.stuck})
    }
    return proposals.for_incident(
        fire.source, values | proposals.moves_of(fire.option), picture.now
    )


def _approver(picture: Picture, before: Fire, fire: Fire) -> str | None:
    """An approval holds for a new plan with the same hydrants and setpoints."""
    supervisor, now = picture.supervisor, picture.now
    active = None if fire.source in supervisor.pending else supervisor.active.get(fire.source)
    hydrants = [{use.id for use in each.option.hydrants} for each in (before, fire) if each.option]
    if active is None or hydrants[0] != hydrants[-1] or before.declined:
        return None
    is_same = active.values_at(now) == _proposal(picture, fire).values_at(now)
    return active.approved_by if is_same else None


def _why_moves_fail(picture: Picture, fire: Fire) -> str | None:
    moves = proposals.moves_of(fire.option) if fire.option else {}
    if moves and picture.supervisor.stopped:
        return "control has been stopped"
    if lost := sorted(picture.operations.unavailable & moves.keys()):
        return f"{picture.site.name_of(lost[0])} may no longer be moved"
    return "the guard refuses its setpoints" if picture.is_refusing(fire.source) else None


def _could_do_better(picture: Picture, fire: Fire) -> bool:
    proposal = picture.supervisor.active.get(fire.source)
    if fire.blind and picture.doubt is None and not (proposal and proposal.approved_by):
        return True
    is_short = fire.plan is not None and not fire.plan.met
    return is_short and not _out_of_reach(picture, fire).issuperset(fire.stuck)


def _remind(picture: Picture, fire: Fire) -> Picture:
    """An alert's expiry does not put a fire out, so it only raises the question."""
    name, open_s = fire.alarm.id, (picture.now - fire.opened).total_seconds()
    reminders = int(open_s // picture.site.settings.control.fire_reminder_s)
    if fire.alarm.expires is not None and fire.alarm.expires <= picture.now:
        message = f"The alert for fire {name} has expired. Is the fire over?"
        fire = replace(fire, alarm=replace(fire.alarm, expires=None))
    elif reminders > fire.reminders:
        message = f"Fire {name} has been open {open_s / 3600:.1f} hours. Is it over?"
        fire = replace(fire, reminders=reminders)
    else:
        return picture
    return keep(picture, fire).announce("fire_not_cleared", "warning", name, message)
