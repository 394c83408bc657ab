"""Each fire's plans: when they are made, what they propose, and whether they still hold."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import takewhile
from typing import Literal, Self
from zlib import crc32

from standpipe.formats.text import quoted
from standpipe.model.fire import FireAlarm, FireOption, FirePlan, FireUnderWay
from standpipe.model.operations import Command, Operations
from standpipe.model.problems import ConflictError, InputError, Problem
from standpipe.service.control import proposals
from standpipe.service.control.supervisor import Proposal
from standpipe.service.incidents.life_cycle import (
    Incident,
)
from standpipe.service.picture import Picture, Publication
from standpipe.service.plans import Answer, Request, Task, outdated
from standpipe.service.workers import jobs

_FIRST_PLAN_LIMIT_S = 1.0
_CHECK_EVERY = timedelta(seconds=10)
_LEAST_REAL_CHECK_S = 0.5
_REST_AFTER_REFUSAL_REAL_S = 10.0
REVISED = "the alarm has been revised"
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
    """How many of its plans the guard's replay has found fault with."""
    approved_hydrants: frozenset[str] | None = None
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
    def hydrants(self) -> frozenset[str]:
        return frozenset(use.id for use in self.option.hydrants) if self.option else frozenset()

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
        plan = self.plan and outdated(self.plan, REVISED)
        return replace(self, alarm=alarm, due="first", plan=plan, earlier=self.under_way)

    def to_be_replanned(self) -> Self:
        """Crews may be at the hydrants of a plan that went out as fit to act on."""
        earlier = self.earlier if self.blind else self.under_way
        return replace(self, due=self.due or "final", earlier=earlier)

    def without(self, hydrants: Collection[str]) -> Self:
        """To be planned again, keeping only the other hydrants."""
        fire = self.to_be_replanned()
        if fire.earlier is None:
            return fire
        kept = tuple(use for use in fire.earlier.option.hydrants if use.id not in hydrants)
        option = replace(fire.earlier.option, hydrants=kept)
        return replace(fire, earlier=replace(fire.earlier, option=option))

    def is_waiting_for(self, request: Request) -> bool:
        asked = request.fire, request.first, next(iter(request.under_way), None)
        return self.due is not None and asked == (self.alarm, self.due == "first", self.earlier)

    def check_choice(self, plan_id: str | None, option: int) -> FirePlan:
        plan, where = self.plan, quoted(self.alarm.id)
        if plan is None or plan_id != self.plan_id or (self.due and plan.outdated_because):
            what = "has a newer plan, or one is being made"
            raise ConflictError(Problem(where, what, "Look at that one first."))
        if not 0 <= option < len(plan.options):
            raise InputError(Problem(where, f"has no option {option}", "Options count from 0."))
        return plan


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
        proposal = replace(proposal_for(picture, fire), approved_by=_approver(picture, fire))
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
        if taken := _hydrants_taken(picture, fire):
            picture = outdate(picture, fire.without(taken), f"{taken[0]} is in use at another fire")
        elif (
            fire.plan and not fire.plan.outdated_because and (why := _why_moves_fail(picture, fire))
        ):
            if picture.inhibit_reason is None:  # or no other plan could be carried out either
                refusals = fire.refusals + any(
                    r.check == "hydraulics" for r in picture.refusals_of(fire.source).values()
                )
                fire = replace(fire.to_be_replanned(), refusals=refusals)
            picture = outdate(picture, fire, why)
        elif fire.due is None and _could_do_better(picture, fire):
            picture = keep(picture, fire.to_be_replanned())
    return picture


def resume(picture: Picture) -> Picture:
    """At a start. A plan is checked once there are readings, or if the operations change first."""
    for name, fire in picture.fires.open.items():
        if fire.plan is not None:  # the last daemon may have died before it went out
            picture = picture.causing(Publication(picture.topics.fire_plan(name), fire.plan))
            picture = keep(picture, replace(fire, checked_with=_premises(promised(picture, fire))))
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
        if fire.plan is None or fire.option is None or (fire.due and fire.plan.outdated_because):
            continue
        operations = promised(picture, fire)
        is_time = fire.checked is None or abs(picture.now - fire.checked) >= every
        if fire.checked_with != _premises(operations) or (is_time and picture.doubt is None):
            has_readings = picture.state and picture.state.measured_at
            is_measured = has_readings and (
                fire.plan.state.source == "telemetry" or not picture.doubt
            )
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
        in_force=_in_force(picture, fire, operations),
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


def keep(picture: Picture, fire: Fire) -> Picture:
    return replace(picture, fires=picture.fires.updated(fire.alarm.id, fire))


def outdate(picture: Picture, fire: Fire, because: str) -> Picture:
    if fire.plan is None or fire.plan.outdated_because:
        return keep(picture, fire)
    name, plan = fire.alarm.id, replace(fire.plan, outdated_because=because)
    return keep(picture, replace(fire, plan=plan)).announce_outdated(
        fire.source, picture.topics.fire_plan(name), f"The plan for fire {name}", plan
    )


def _posed(picture: Picture, fire: Fire) -> Operations:
    """The operations as they would be without this fire, so that its plan lists all its moves.

    Once the guard has refused a plan, as when a valve may not go back, they are as they stand.
    """
    others = picture.supervisor.withdraw(fire.source).orders(picture.now)
    own = {link: o.value for link, o in picture.orders.items() if o.source == fire.source}
    own |= picture.issued.held_for(fire.source)
    moves = {
        link: others[link].value if link in others else picture.routine_value(link)
        for link, value in own.items()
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


def _in_force(picture: Picture, fire: Fire, posed: Operations) -> FireOption | None:
    """With the moves that stand, which are not those of a plan that waits for an operator."""
    if fire.option is None or fire.plan is None or not fire.plan.final:
        return None
    active = picture.supervisor.active.get(fire.source)
    values = active.values_at(picture.now) if active else {}
    moves = {
        link: picture.actuators[link].position(value)
        for link, value in values.items()
        if link in picture.actuators.keys() - posed.unavailable and value != fire.assumed.get(link)
    }
    return replace(fire.option, valves=moves, pumps={})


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
            supervisor = supervisor.propose(proposal_for(picture, fire), wait=False)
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


def proposal_for(picture: Picture, fire: Fire) -> Proposal:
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


def _approver(picture: Picture, fire: Fire) -> str | None:
    """An approval holds for a new plan with the same hydrants and setpoints."""
    active, now = picture.supervisor.active.get(fire.source), picture.now
    if active is None or fire.declined or fire.hydrants != fire.approved_hydrants:
        return None
    is_same = active.values_at(now) == proposal_for(picture, fire).values_at(now)
    return active.approved_by if is_same else None


def _hydrants_taken(picture: Picture, fire: Fire) -> list[str]:
    """A late alarm was planned as if the others were all, and an operator may pick any option."""
    if fire.option is None or (fire.due and fire.plan and fire.plan.outdated_because):
        return []
    others = picture.burning if fire.late else takewhile(lambda f: f is not fire, picture.burning)
    return sorted(name for other in others for name in other.hydrants & fire.hydrants)


def _why_moves_fail(picture: Picture, fire: Fire) -> str | None:
    moves = proposals.moves_of(fire.option) if fire.option else {}
    if moves and picture.supervisor.stopped:
        return "control has been stopped"
    if lost := sorted(picture.operations.unavailable & moves.keys()):
        name = picture.site.name_of(link := lost[0])
        if link in picture.supervisor.locked:
            return f"{name} is locked out"
        if link in picture.not_following:
            return f"{name} does not follow its setpoint"
        by_whom = "a failure" if link in (picture.failed or ()) else "an operator"
        return f"{name} is taken over by {by_whom}"
    return picture.why_not_obeyed(fire.source)


def _could_do_better(picture: Picture, fire: Fire) -> bool:
    is_outdated = fire.plan is not None and fire.plan.outdated_because is not None
    if is_outdated and not fire.declined and picture.inhibit_reason is None:
        return True
    if fire.blind and picture.doubt is None:
        return True
    return not _out_of_reach(picture, fire).issuperset(fire.stuck)
