"""The utility's crews. A failure that anyone raises happens, and they turn valves for it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

import structlog

from standpipe.connect.clock import Clock
from standpipe.formats.documents import from_json
from standpipe.formats.failure import parse_failure
from standpipe.model.event import Event
from standpipe.model.instant import Position
from standpipe.model.response import (
    AT_ONCE,
    STEP_S,
    Action,
    ActionKind,
    Failure,
    ResponseOption,
    ResponsePlan,
)
from standpipe_sim.plant import Plant
from standpipe_sim.world.status import Status, details
from standpipe_sim.world.wire import Wire

log = structlog.get_logger()


class Turn(NamedTuple):
    valve: str
    position: Position


class _Order(NamedTuple):
    due: datetime
    duration_s: int | None


@dataclass
class Job:
    """The work on one failure."""

    failure: Failure | None = None
    """The console's failures are known by their ids alone until their first plans."""
    plan: ResponsePlan | None = None
    chosen: tuple[Action, ...] | None = None
    orders: dict[Turn, _Order] = field(default_factory=dict)
    made: set[Turn] = field(default_factory=set)
    """Plans go on asking for these until an operator confirms them."""
    turned: dict[str, Position] = field(default_factory=dict)
    turn_back: dict[str, datetime] = field(default_factory=dict)
    stuck: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class _Choice:
    option: int | str


@dataclass(frozen=True)
class _Confirmation:
    kind: ActionKind
    ids: tuple[str, ...]
    setting_m: float | None = None


@dataclass(frozen=True)
class _Stuck:
    valve: str


class ValveCrews:
    def __init__(self, plant: Plant, clock: Clock, wire: Wire) -> None:
        self._plant, self._clock = plant, clock
        self._listed: set[str] = set()
        self.jobs: dict[str, Job] = {}
        self.on_failure: Callable[[Failure], None] = lambda failure: None
        self.on_turns: Callable[[list[Turn]], None] = lambda turns: None
        self.on_repair: Callable[[Failure, list[str]], None] = lambda failure, valves: None
        """Called with the valves that are put back."""
        wire.listen(wire.topics.failure_alarm, self._hear_alarm)
        wire.listen(f"{wire.topics.root}/plan/response/+", self._hear_plan)
        wire.listen(wire.topics.event, self._hear_event)
        wire.listen(wire.topics.status, self._hear_status)

    def tick(self) -> None:
        now = self._clock.now()
        for name, job in self.jobs.items():
            self._make(job, [turn for turn, order in job.orders.items() if order.due <= now])
            if valves := [valve for valve, due in job.turn_back.items() if due <= now]:
                self._put_back(job, valves)
                # A timed isolation is the time that the repair takes.
                if job.plan and set(valves).intersection(job.plan.isolation):
                    self._plant.repair(name)
                    self.on_repair(job.plan.failure, valves)

    def _hear_alarm(self, payload: bytes) -> None:
        alarm = parse_failure(payload, self._plant.site, self._clock.now(), "alarm")
        if isinstance(alarm, Failure):
            self._fail(alarm)
        else:
            self._finish(alarm.id)

    def _hear_status(self, payload: bytes) -> None:
        self._listed = set(from_json(Status, payload).incidents)

    def _hear_plan(self, payload: bytes) -> None:
        plan = from_json(ResponsePlan, payload)
        # The daemon also plans for bursts that it only suspects, and those must not come true.
        if plan.event not in self.jobs and plan.event not in self._listed:
            return
        advice = _actions(plan, AT_ONCE, plan.recommended)  # as the daemon does, left to itself
        job = self._fail(plan.failure)
        if job.plan is None:  # it may have been under way before this world began
            for action in sorted(plan.progress.done, key=lambda action: action.start_s):
                self._make(job, _by_hand([action]))
        job.plan = plan
        if job.chosen is None:
            job.orders = self._orders(job, plan, advice)
        elif job.stuck.intersection(action.id for action in job.chosen):
            next_best = [action for action in advice if action.id in plan.isolation]
            job.orders = self._orders(job, plan, next_best) | job.orders

    def _hear_event(self, payload: bytes) -> None:
        event = from_json(Event, payload)
        job = self.jobs.get(event.subject)
        match event.kind:
            case "failure_opened":
                self.jobs.setdefault(event.subject, Job())
            case "failure_cleared" | "failure_dropped":
                self._finish(event.subject)
            case "response_chosen" if job and job.plan:
                job.chosen = _actions(job.plan, details(_Choice, event).option)
                job.orders = self._orders(job, job.plan, job.chosen)
            case "action_confirmed" if job:
                done = details(_Confirmation, event)
                actions = [Action(done.kind, name, 0, None, done.setting_m) for name in done.ids]
                self._make(job, _by_hand(actions))
            case "valve_stuck" if job:
                valve = details(_Stuck, event).valve
                job.stuck.add(valve)
                job.orders = {turn: job.orders[turn] for turn in job.orders if turn.valve != valve}
                self._put_back(job, job.turned.keys() & {valve})

    def _fail(self, failure: Failure) -> Job:
        job = self.jobs.get(failure.id, Job())
        was = job.failure
        is_new = was is None or (was.kind, was.link) != (failure.kind, failure.link)
        if was is None or is_new or was.flow_lps != failure.flow_lps:
            self._plant.advance(self._clock.now())
            self._plant.fail(failure)
        if is_new:
            job.chosen, job.orders = None, {}
            self.on_failure(failure)
        job.failure, self.jobs[failure.id] = failure, job
        return job

    def _finish(self, name: str) -> None:
        self._listed.discard(name)
        job = self.jobs.pop(name, None)
        if job and job.failure:
            self._plant.advance(self._clock.now())
            self._plant.repair(name)
            self.on_repair(job.failure, self._put_back(job, job.turned))

    def _orders(
        self, job: Job, plan: ResponsePlan, actions: Iterable[Action]
    ) -> dict[Turn, _Order]:
        orders = {}
        for turn, action in _by_hand(actions).items():
            planned = plan.failure.time + timedelta(seconds=action.start_s)
            due = max(planned, self._clock.now() + timedelta(seconds=action.lead_s))
            # Each new plan allows the whole lead time again, but the crew is on its way already.
            is_held_back = action.start_s - action.lead_s >= plan.from_s + STEP_S
            if turn in job.orders and not is_held_back:
                due = min(due, job.orders[turn].due)
            if turn not in job.made and turn.valve not in job.stuck:
                orders[turn] = _Order(due, action.duration_s)
        return orders

    def _make(self, job: Job, turns: Iterable[Turn]) -> None:
        now, moved = self._clock.now(), []
        for turn in turns:
            order = job.orders.pop(turn, None)
            job.made.add(turn)
            if job.turned.get(turn.valve) == turn.position:
                continue
            self._plant.advance(now)
            try:
                self._plant.turn(*turn)
            except ValueError as error:
                log.warning("order ignored", reason=str(error))
                continue
            job.turned[turn.valve] = turn.position
            job.turn_back.pop(turn.valve, None)
            if order and order.duration_s is not None:
                job.turn_back[turn.valve] = now + timedelta(seconds=order.duration_s)
            moved.append(turn)
        if moved:
            self.on_turns(moved)

    def _put_back(self, job: Job, valves: Iterable[str]) -> list[str]:
        """Return those that no other job needs."""
        self._plant.advance(self._clock.now())
        restored = []
        for valve in sorted(valves):
            del job.turned[valve]
            job.turn_back.pop(valve, None)
            if needed := [
                each.turned[valve] for each in self.jobs.values() if valve in each.turned
            ]:
                self._plant.turn(valve, needed[-1])
            else:
                self._plant.restore(valve)
                restored.append(valve)
        return restored


def _actions(plan: ResponsePlan, *picks: int | str) -> tuple[Action, ...]:
    """Of the first pick that the plan has: an option by its number, or a what-if by its name."""
    known = dict[int | str, ResponseOption](enumerate(plan.options))
    known |= {each.name: each for each in plan.what_ifs}
    for pick in picks:
        if pick in known:
            return known[pick].actions
    raise ValueError(f"the plan for {plan.event} has no option {picks[-1]}")


def _by_hand(actions: Iterable[Action]) -> dict[Turn, Action]:
    """Remote moves reach the plant as setpoints, and it has no tankers."""
    turns = {}
    for action in actions:
        if not action.remote and action.kind != "tanker":
            fixed: Position = "open" if action.kind == "open_valve" else "closed"
            turns[Turn(action.id, fixed if action.setting_m is None else action.setting_m)] = action
    return turns
