"""The operating picture: all that the daemon knows, as one frozen value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self

from standpipe.connect.topics import Topics
from standpipe.model.event import Detail, Event, Severity
from standpipe.model.instant import Position
from standpipe.model.operations import Command, Operations, held_positions
from standpipe.model.plan import Conflict, Plan
from standpipe.model.pressure import PressurePlan
from standpipe.model.problems import Problem
from standpipe.model.pumps import PumpPlan
from standpipe.model.response import ResponseReport
from standpipe.model.setpoint import Setpoint
from standpipe.model.site import Site
from standpipe.model.state import State
from standpipe.model.tariff import Tariff
from standpipe.model.tradeoffs import Tradeoffs
from standpipe.model.twin import TwinStep
from standpipe.service.control.actuators import Actuator, actuators_of
from standpipe.service.control.guard import Refusal, doubt_about
from standpipe.service.control.issued import ActiveSetpoint, IssuedSetpoints
from standpipe.service.control.supervisor import Order, Priority, Proposal, Supervisor
from standpipe.service.incidents.case import Case, ClosedCase, Readings
from standpipe.service.incidents.life_cycle import Incidents
from standpipe.service.plans import Answer, Request, Routine

if TYPE_CHECKING:
    from standpipe.service.incidents.fire_plans import Fire
    from standpipe.service.routine.hydrants import Survey

DAEMON = "daemon"
_PLC_SLACK_S = 30.0  # for a scan and a soft start, before an actuator counts as not following
_WIRE_SLACK_REAL_S = 3.0
_FALL_BACK = timedelta(minutes=5)  # a PLC goes back to its own setting gently


class Change(Protocol):
    """Something that has happened. Each kind is a frozen class, beside its subject."""

    def apply(self, picture: "Picture") -> "Picture":
        """Pure. It refuses by raising `InputError`, and nothing then changes."""


@dataclass(frozen=True)
class Entry:
    """For the journal. That of an `Event` is also logged and published."""

    kind: str
    subject: str
    body: object
    actor: str = DAEMON
    state: State | None = None
    request: Request | None = None


@dataclass(frozen=True)
class Publication:
    topic: str
    body: object


@dataclass(frozen=True)
class Transmission:
    setpoint: Setpoint
    active: ActiveSetpoint

    @property
    def is_move(self) -> bool:
        return self.active.started == self.setpoint.issued


@dataclass(frozen=True)
class Fault:
    """A bug."""

    rule: str
    traceback: str


Effect = Entry | Publication | Transmission | Fault | Problem
"""What a change asks of the world. A problem is the reason why an alarm was rejected."""


@dataclass(frozen=True)
class LevelSample:
    time: datetime
    levels_m: Mapping[str, float]
    speeds: Mapping[str, float]
    """Of each pump; 0 is off."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Picture:
    site: Site
    """As its files have it. The state's is calibrated."""
    actuators: Mapping[str, Actuator]
    now: datetime
    speed: float = 1.0
    """Of the clock, which a simulation runs fast."""
    effects: tuple[Effect, ...] = ()

    step: TwinStep | None = None
    was_trusted: bool = False
    calibration: str | None = None
    calibrations: Mapping[str, str] = field(default_factory=dict)
    """The last few, by the fingerprint of the network that each gives."""
    checkpoint: str | None = None
    """What the twin has learnt, for its next start."""
    retry_at: Mapping[str, datetime] = field(default_factory=dict)
    """For each actuator that did not follow."""
    levels: tuple[LevelSample, ...] = ()
    """The last day's, oldest first. There are none for a time without readings."""

    supervisor: Supervisor = field(default_factory=Supervisor)
    issued: IssuedSetpoints = field(default_factory=IssuedSetpoints)
    refused: Mapping[str, tuple[Order, Refusal]] = field(default_factory=dict)
    standing_down_until: datetime | None = None
    inhibit_reason: str | None = None
    """Why this daemon may send no setpoint at all."""
    loss: str | None = None
    """What storage has lost, until an operator resumes control."""

    fires: "Incidents[Fire]" = field(default_factory=Incidents)
    drills: "Incidents[Fire]" = field(default_factory=Incidents)
    failures: Incidents[Case] = field(default_factory=Incidents)
    released: Mapping[str, datetime] = field(default_factory=dict)
    """The links that failures have let go, and when the readings should show that."""
    disturbed_until: datetime | None = None
    """When the readings should show the last change in the failures or the hydrants in use."""
    unreported: tuple[ClosedCase, ...] = ()
    last_report: ResponseReport | None = None
    failure_readings: Readings = field(default_factory=dict)
    conflicts: tuple[Conflict, ...] = ()
    conflicts_sought_in: Operations | None = None

    tariff: Tariff | None = None
    pumps: Routine[PumpPlan] = field(default_factory=Routine)
    was_overtaken: bool = False
    """The last pump plan was thrown away, because a pump switched while it was being made."""
    tradeoffs: Tradeoffs | None = None
    ranking: Literal["asked", "failed"] | None = None
    pressure: Routine[PressurePlan] = field(default_factory=Routine)
    hydrants: "Survey | None" = None

    @classmethod
    def of(cls, site: Site, now: datetime) -> Self:
        return cls(site=site, actuators=actuators_of(site), now=now)

    @property
    def topics(self) -> Topics:
        return Topics(self.site.name)

    @property
    def state(self) -> State | None:
        return self.step.state if self.step else None

    @property
    def doubt(self) -> str | None:
        return doubt_about(self.state, self.now)

    @property
    def burning(self) -> "list[Fire]":
        """The open fires, but for late alarms that no operator has confirmed."""
        return [fire for fire in self.fires.open.values() if not fire.late]

    @property
    def real_failures(self) -> list[Case]:
        return [case for case in self.failures.open.values() if not case.offered]

    @property
    def incident_sources(self) -> set[str]:
        return {each.source for each in self.fires.open.values()} | {
            each.source for each in self.real_failures
        }

    @cached_property
    def held(self) -> dict[int, Position]:
        """By link, where failures and their crews have left things."""
        return {
            link: position
            for case in self.real_failures
            for link, position in held_positions(self.site, case.failure, case.by_crews).items()
        }

    @property
    def failed(self) -> frozenset[str] | None:
        """The links that failures and their crews have taken over, or None when none is open."""
        ids, links = self.site.network.links.ids, [c.failure.link for c in self.real_failures]
        return frozenset([*links, *(ids[link] for link in self.held)]) if links else None

    @property
    def not_following(self) -> frozenset[str]:
        return frozenset(link for link, time in self.retry_at.items() if self.now < time)

    @cached_property
    def orders(self) -> dict[str, Order]:
        return self.supervisor.orders(self.now)

    @cached_property
    def operations(self) -> Operations:
        issued, supervisor = self.issued, self.supervisor
        by_operators = [p for p in supervisor.active.values() if p.priority == Priority.OPERATOR]
        unavailable = self.not_following.union(
            supervisor.locked, self.failed or (), *(proposal.steps for proposal in by_operators)
        )
        setpoints = {
            link: self._command(self.actuators[link], active)
            for link, active in issued.active.items()
            if link in self.actuators and not active.handed_back
        }
        valves = issued.ended.keys() & {valve.id for valve in self.site.remote_valves}
        let_go = {link: issued.ended[link] + _FALL_BACK for link in valves}
        let_go |= {link: max(due, let_go.get(link, due)) for link, due in self.released.items()}
        return Operations(
            fires=tuple(fire.under_way for fire in self.burning if fire.under_way),
            failures=tuple(case.under_way for case in self.real_failures),
            setpoints=setpoints,
            handed_back={link: due for link, due in let_go.items() if link not in setpoints},
            not_following=self.not_following,
            unavailable=unavailable.intersection(self.actuators),
        )

    @property
    def slack(self) -> timedelta:
        """From a change in the plant until its readings should show it."""
        return max(timedelta(seconds=_PLC_SLACK_S), self.real(_WIRE_SLACK_REAL_S))

    def routine_value(self, link: str) -> float | None:
        """Where an actuator belongs with no incident: by the routine plan, or else the model."""
        for proposal in self.supervisor.active.values():
            if proposal.priority == Priority.ROUTINE and link in proposal.steps:
                return proposal.value_at(link, self.now)
        return self.actuators[link].setting_in(self.step.usual) if self.step else None

    def refusals_of(self, source: str) -> dict[str, Refusal]:
        """By link, for the orders of this source's latest plan."""
        return {
            link: refusal
            for link, (order, refusal) in self.refused.items()
            if order.source == source not in self.supervisor.pending
            and self.orders.get(link) == order
        }

    def is_refusing(self, source: str) -> bool:
        """Whether the guard refuses this source something that a new plan could avoid."""
        return any(each.is_plans_fault for each in self.refusals_of(source).values())

    def why_not_obeyed(self, source: str) -> str | None:
        refusal = next(iter(self.refusals_of(source).values()), None)
        return f"its setpoints are refused, since {refusal.why}" if refusal else None

    def conflicts_of(self, source: str) -> tuple[Conflict, ...]:
        return tuple(each for each in self.conflicts if source in each.incidents)

    def real(self, seconds: float) -> timedelta:
        """So many seconds of real time, on this clock."""
        return timedelta(seconds=seconds * self.speed)

    def causing(self, *effects: Effect) -> Self:
        return replace(self, effects=self.effects + effects)

    def announce(
        self,
        kind: str,
        severity: Severity,
        subject: str,
        message: str,
        actor: str = DAEMON,
        /,
        **details: Detail,
    ) -> Self:
        event = Event(kind, self.now, severity, subject, message, details)
        return self.causing(Entry("event", subject, event, actor))

    def announce_outdated(self, source: str, topic: str, title: str, plan: Plan) -> Self:
        """The details tell this plan from the next, which can overtake the event."""
        severity: Severity = "warning" if source in self.incident_sources else "info"
        return self.announce(
            *("plan_outdated", severity, source, f"{title} is outdated: {plan.outdated_because}."),
            topic=topic,
            solve_s=plan.solve_s,
        )

    def publish(self, kind: str, subject: str, topic: str, plan: Plan, of: Answer[Any]) -> Self:
        entry = Entry(kind, subject, plan, state=of.state, request=of.request)
        return self.causing(entry, Publication(topic, plan))

    def propose(self, proposal: Proposal, wait_because: str | None = None) -> Self:
        """Put a proposal in force, or before an operator if there is a reason to wait."""
        if not proposal.steps and proposal.source not in self.supervisor.active:
            return replace(self, supervisor=self.supervisor.withdraw(proposal.source))
        if self.supervisor.stopped:
            wait_because = "control is stopped"
        elif proposal.approved_by:
            wait_because = None
        elif self.site.settings.control.mode == "advise":
            wait_because = "the daemon is in advise mode"
        proposal = replace(proposal, waits_because=wait_because)
        supervisor = self.supervisor.propose(proposal, wait=wait_because is not None)
        if wait_because is None:
            return replace(self, supervisor=supervisor)
        return replace(self, supervisor=supervisor).announce(
            "approval_needed",
            "critical" if proposal.priority < Priority.RETURN else "info",
            proposal.source,
            f"The setpoints wait for an operator, because {wait_because}.",
            proposal=supervisor.last_number,
        )

    def _command(self, actuator: Actuator, active: ActiveSetpoint) -> Command:
        order, proposal = active.order, self.supervisor.active.get(active.order.source)
        # An incident keeps the valves from their schedule.
        has_incident = self.burning or self.real_failures
        is_scheduled = actuator.id not in self.refused and (
            actuator.kind == "pump" or not has_incident
        )
        steps = proposal.steps.get(actuator.id, ()) if proposal and is_scheduled else ()
        return Command(
            actuator.position(order.value),
            active.due + self.slack,
            order.reason,
            tuple((s.start, actuator.position(s.value)) for s in steps if s.start > active.started),
            proposal.expires if proposal else None,
        )
