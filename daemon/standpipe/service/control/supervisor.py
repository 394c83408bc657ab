"""Who gets each actuator: a pure state machine over proposals and operators' decisions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import IntEnum
from typing import Self

from standpipe.model.problems import ConflictError, Problem
from standpipe.model.setpoint import Reason

OUT_OF_SERVICE = "out-of-service/"


class Priority(IntEnum):
    """Lower numbers win."""

    OPERATOR = 0
    FIRE = 1
    FAILURE = 2
    RETURN = 3
    """Restoring a valve after an incident. The guard derives these orders: none is proposed."""
    ROUTINE = 4


@dataclass(frozen=True)
class Step:
    start: datetime
    value: float


@dataclass(frozen=True, kw_only=True)
class Proposal:
    source: str
    """Such as `pumps` or `fire/<id>`. A source's new proposal replaces its last."""
    priority: Priority
    reason: Reason
    steps: Mapping[str, tuple[Step, ...]]
    """By link, in order of time."""
    expires: datetime | None
    """None for a fire, which holds until it is cleared."""
    number: int = 0
    """Given by the supervisor, so that an approval cannot fall on a later proposal."""
    approved_by: str | None = None
    waits_because: str | None = None
    """Why it was put before an operator, if it was."""

    @property
    def holds_pump_off(self) -> bool:
        """Someone may be working on a pump that is out of service, so no stop or lock frees it."""
        return self.source.startswith(OUT_OF_SERVICE)

    def value_at(self, link: str, now: datetime) -> float:
        steps = self.steps[link]
        return next((step for step in reversed(steps) if step.start <= now), steps[0]).value

    def values_at(self, now: datetime) -> dict[str, float]:
        return {link: self.value_at(link, now) for link in self.steps}


@dataclass(frozen=True)
class Order:
    """What one proposal wants of one actuator now."""

    value: float
    source: str
    priority: Priority
    reason: Reason
    approved_by: str | None = None


@dataclass(frozen=True)
class Supervisor:
    active: Mapping[str, Proposal] = field(default_factory=dict)
    pending: Mapping[str, Proposal] = field(default_factory=dict)
    """Waiting for an operator. Meanwhile the same source's active proposal holds."""
    locked: frozenset[str] = frozenset()
    stopped: bool = False
    last_number: int = 0

    def propose(self, proposal: Proposal, *, wait: bool) -> Self:
        numbered = {proposal.source: replace(proposal, number=self.last_number + 1)}
        counted = replace(self, last_number=self.last_number + 1)
        if wait:
            return replace(counted, pending={**self.pending, **numbered})
        pending = _without(self.pending, proposal.source)
        return replace(counted, active={**self.active, **numbered}, pending=pending)

    def latest(self, source: str) -> Proposal | None:
        return self.pending.get(source) or self.active.get(source)

    @property
    def out_of_service(self) -> list[str]:
        return [pump for each in self.active.values() if each.holds_pump_off for pump in each.steps]

    def find(self, number: int) -> Proposal | None:
        proposals = (*self.pending.values(), *self.active.values())
        return next((proposal for proposal in proposals if proposal.number == number), None)

    def approve(self, proposal: Proposal, operator: str) -> Self:
        active = {**self.active, proposal.source: replace(proposal, approved_by=operator)}
        return replace(
            self, active=active, pending=_without(self.pending, proposal.source, proposal)
        )

    def decline(self, proposal: Proposal) -> Self:
        """Drop this very proposal, whether it is pending or active."""
        return replace(
            self,
            active=_without(self.active, proposal.source, proposal),
            pending=_without(self.pending, proposal.source, proposal),
        )

    def withdraw(self, source: str) -> Self:
        active, pending = _without(self.active, source), _without(self.pending, source)
        return replace(self, active=active, pending=pending)

    def lock(self, link: str, *, locked: bool) -> Self:
        return replace(self, locked=self.locked | {link} if locked else self.locked - {link})

    def stop(self) -> Self:
        """Hand everything back. After `resume`, nothing from before acts without approval."""
        proposals = [each for each in self.active.values() if not each.holds_pump_off]
        return replace(self._held_back(proposals), stopped=True)

    def check_not_stopped(self) -> None:
        if self.stopped:
            raise ConflictError(Problem("control", "has been stopped", "Resume it first."))

    def resume(self) -> Self:
        return replace(self, stopped=False)

    def only_approved(self) -> Self:
        """Make whatever no operator approved wait for one, as on a start in `advise` mode."""
        return self._held_back([each for each in self.active.values() if not each.approved_by])

    def shifted(self, jump: timedelta) -> Self:
        """On a clock that has jumped. Overrides last a time; schedules are dated."""
        active = {
            source: replace(each, expires=each.expires + jump)
            if each.expires and each.priority != Priority.ROUTINE
            else each
            for source, each in self.active.items()
        }
        return replace(self, active=active)

    def expire(self, now: datetime) -> Self:
        for proposal in (*self.active.values(), *self.pending.values()):
            if proposal.expires is not None and proposal.expires <= now:
                return self.decline(proposal).expire(now)
        return self

    def orders(self, now: datetime) -> dict[str, Order]:
        """The winning order for each actuator. Between equal priorities the newest wins."""
        proposals = self.expire(now).active.values()
        orders: dict[str, Order] = {}
        for proposal in sorted(proposals, key=lambda each: (each.priority, -each.number)):
            for link, value in proposal.values_at(now).items():
                is_barred = (self.stopped or link in self.locked) and not proposal.holds_pump_off
                if link not in orders and not is_barred:
                    orders[link] = Order(
                        value,
                        proposal.source,
                        proposal.priority,
                        proposal.reason,
                        proposal.approved_by,
                    )
        return orders

    def _held_back(self, proposals: list[Proposal]) -> Self:
        held = {each.source: replace(each, approved_by=None) for each in proposals}
        active = {source: each for source, each in self.active.items() if source not in held}
        return replace(self, active=active, pending={**held, **self.pending})


def _without(
    proposals: Mapping[str, Proposal], source: str, only: Proposal | None = None
) -> dict[str, Proposal]:
    return {
        key: proposal
        for key, proposal in proposals.items()
        if key != source or (only is not None and proposal.number != only.number)
    }
