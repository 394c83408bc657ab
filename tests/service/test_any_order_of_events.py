"""Supervisor, guard and setpoints under any order of events, watched as a PLC would watch them."""

from datetime import UTC, datetime, timedelta

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from standpipe.formats.documents import from_json, to_json
from standpipe.service.control import guard
from standpipe.service.control.actuators import Actuator
from standpipe.service.control.issued import IssuedSetpoints
from standpipe.service.control.supervisor import Priority, Proposal, Step, Supervisor

LIFE = timedelta(seconds=300)
ACTUATORS = {
    "prv": Actuator("prv", 0, "prv", 10, 50, urgent_per_s=0.5, routine_per_s=0.05),
    "gate": Actuator("gate", 1, "valve", 0, 1, urgent_per_s=0.05, routine_per_s=0.005),
    "pump": Actuator("pump", 2, "pump", 0.7, 1, 0.1, 0.1, max_starts=2),
}
OWN_LOGIC = {"prv": 25.0, "gate": 0.0, "pump": 0.0}
SOURCES = {
    "operator/any": (Priority.OPERATOR, "operator"),
    "fire/1": (Priority.FIRE, "fire"),
    "fire/2": (Priority.FIRE, "fire"),
    "failure/1": (Priority.FAILURE, "failure"),
    "pumps": (Priority.ROUTINE, "pumps"),
    "pressure": (Priority.ROUTINE, "pressure"),
}
VALUES = {
    "prv": st.sampled_from([10, 20, 35, 50, 9.9, 50.1]),
    "gate": st.sampled_from([0, 1, 0.5]),
    "pump": st.sampled_from([0, 1, 0.8, 0.3, 1.5, -1]),
    "unlisted": st.just(1),
}
timelines = st.fixed_dictionaries(
    {}, optional={link: st.lists(values, min_size=1, max_size=6) for link, values in VALUES.items()}
)


class ControlRoom(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.now = datetime(2026, 1, 5, tzinfo=UTC)
        self.supervisor, self.issued = Supervisor(), IssuedSetpoints(running={"pump": False})
        self.doubt, self.writable, self.replay_refuses = None, True, set()
        self.fires, self.bar, self.failed = set(), None, None
        self.last_seq, self.heard, self.origins, self.starts = 0, {}, {}, []
        self.was_routine = {}

    @rule(source=st.sampled_from(list(SOURCES)), values=timelines, wait=st.booleans())
    def propose(self, source, values, wait):
        priority, reason = SOURCES[source]
        steps = {
            link: tuple(
                Step(self.now + timedelta(minutes=2 * n), v) for n, v in enumerate(timeline)
            )
            for link, timeline in values.items()
        }
        expires = None if reason in ("fire", "failure") else self.now + timedelta(hours=1)
        self.fires |= {source} if reason == "fire" else set()
        proposal = Proposal(
            source=source, priority=priority, reason=reason, steps=steps, expires=expires
        )
        self.supervisor = self.supervisor.propose(proposal, wait=wait)

    @precondition(lambda self: self.supervisor.pending)
    @rule(data=st.data(), approve=st.booleans())
    def decide(self, data, approve):
        proposal = self.supervisor.pending[
            data.draw(st.sampled_from(sorted(self.supervisor.pending)))
        ]
        supervisor = self.supervisor
        self.supervisor = (
            supervisor.approve(proposal, "duty") if approve else supervisor.decline(proposal)
        )

    @rule(source=st.sampled_from(list(SOURCES)))
    def withdraw(self, source):
        self.supervisor = self.supervisor.withdraw(source)
        self.fires.discard(source)

    @rule(link=st.sampled_from(list(ACTUATORS)), locked=st.sampled_from([False, False, True]))
    def lock(self, link, locked):
        self.supervisor = self.supervisor.lock(link, locked=locked)

    @rule(stop=st.sampled_from([False, False, True]))
    def stop_or_resume(self, stop):
        self.supervisor = self.supervisor.stop() if stop else self.supervisor.resume()

    @rule(
        doubt=st.sampled_from([None, None, "stale"]),
        writable=st.sampled_from([True, True, False]),
        refused=st.sets(st.sampled_from([*SOURCES, "return"]), max_size=1),
    )
    def things_change(self, doubt, writable, refused):
        self.doubt, self.writable, self.replay_refuses = doubt, writable, refused

    @rule(bar=st.sampled_from([None, None, None, "no lease"]))
    def lease_changes(self, bar):
        self.bar = bar

    @rule(failed=st.sampled_from([None, None, set(), {"prv"}, {"pump"}]))
    def failures_come_and_go(self, failed):
        self.failed = failed

    @rule(ticks=st.integers(1, 8), each_s=st.sampled_from([1, 45, 120]))
    def time_passes(self, ticks, each_s):
        for _ in range(ticks):
            self.now += timedelta(seconds=each_s)
            self.tick()

    @rule(away_s=st.sampled_from([1, 400, 90_000]))
    def restart(self, away_s):
        self.now += timedelta(seconds=away_s)
        self.supervisor = from_json(Supervisor, to_json(self.supervisor))
        self.issued = from_json(IssuedSetpoints, to_json(self.issued))

    @invariant()
    def tick(self):
        self.supervisor = self.supervisor.expire(self.now)
        self.issued = self.issued.without_lapsed(self.now)
        situation = guard.Situation(
            *(self.now, LIFE, self.doubt, bool(self.fires), self.writable, self.bar, self.failed),
            routine_values={link: OWN_LOGIC[link] for link in ("prv", "gate")},
        )
        verdict = guard.screen(self.supervisor, self.issued, ACTUATORS, situation)
        for link, order in list(verdict.moves.items()):
            if order.source in self.replay_refuses:
                verdict.refuse(link, guard.Refusal("hydraulics", "as drawn"))
        self.issued, setpoints = guard.issue(
            verdict, self.supervisor, self.issued, ACTUATORS, situation, OWN_LOGIC
        )
        for setpoint in setpoints:
            self.check(setpoint)
        for link, setpoint in self.heard.items():
            is_barred = link in self.supervisor.locked or not self.may_have(setpoint)
            if not self.bar and (self.supervisor.stopped or is_barred):
                assert setpoint.expires <= self.now + timedelta(seconds=2)

    def may_have(self, setpoint):
        is_rest = (setpoint.link, setpoint.value, setpoint.reason) == ("pump", 0, "operator")
        return is_rest or setpoint.link not in (self.failed or ())

    def check(self, setpoint):
        link, last = setpoint.link, self.heard.get(setpoint.link)
        in_force = last is not None and last.expires > self.now
        assert setpoint.seq > self.last_seq
        assert self.bar is None
        assert self.now < setpoint.expires <= self.now + LIFE
        assert {
            "prv": 10 <= setpoint.value <= 50,
            "gate": setpoint.value in (0, 1),
            "pump": setpoint.value == 0 or 0.7 <= setpoint.value <= 1,
        }[link]
        if not in_force or setpoint.value != last.value:
            self.check_move(setpoint, last if in_force else None)
        self.last_seq, self.heard[link] = setpoint.seq, setpoint
        self.was_routine[link] = self.issued.active[link].order.priority == Priority.ROUTINE

    def check_move(self, setpoint, last):
        link, actuator = setpoint.link, ACTUATORS[setpoint.link]
        is_return = self.issued.active[link].order.priority == Priority.RETURN
        is_routine = setpoint.reason in ("pumps", "pressure") and not is_return
        assert not self.supervisor.stopped
        assert link not in self.supervisor.locked
        assert self.may_have(setpoint)
        if is_routine and link != "pump" and self.failed is not None:
            assert last is not None
            assert not self.was_routine[link] or setpoint.value > last.value
        if setpoint.reason not in ("operator", "fire"):
            active = self.supervisor.active.values()
            assert not any(link in each.steps for each in active if each.reason == "fire")
        if is_return:
            assert setpoint.value == OWN_LOGIC[link]
            assert last is not None
            assert not self.fires
        elif is_routine:
            assert self.doubt is None
            assert self.writable
            assert link == "pump" or not self.fires
        elif self.doubt is not None:
            assert self.issued.active[link].order.approved_by
        rate_per_s = actuator.routine_per_s if is_routine or is_return else actuator.urgent_per_s
        self.check_ramp(setpoint, last, rate_per_s)
        was_off = link not in self.heard or self.heard[link].value == 0
        if link == "pump" and setpoint.value > 0 and was_off:
            recent = [time for time in self.starts if self.now - time < timedelta(days=1)]
            assert len(recent) < 2 or setpoint.reason == "fire"
            self.starts.append(self.now)

    def check_ramp(self, setpoint, last, fastest_per_s):
        place = OWN_LOGIC[setpoint.link]
        if last is not None:
            origin, started, ramp_s = self.origins[setpoint.link]
            done = min(1, (self.now - started).total_seconds() / ramp_s) if ramp_s else 1
            place = origin + done * (last.value - origin)
        slack = 0.03 * (ACTUATORS[setpoint.link].highest - ACTUATORS[setpoint.link].lowest)
        assert abs(setpoint.value - place) <= fastest_per_s * setpoint.ramp_s + slack
        self.origins[setpoint.link] = place, self.now, setpoint.ramp_s


TestControlRoom = ControlRoom.TestCase
TestControlRoom.settings = settings(max_examples=120, stateful_step_count=40)
