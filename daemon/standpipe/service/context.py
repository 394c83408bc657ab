"""The one place where the picture changes, and where what it asks of the world is done."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Literal

import structlog

from standpipe.connect.clock import Clock
from standpipe.connect.metrics import Metrics
from standpipe.connect.tasks import woken
from standpipe.connect.topics import Topics
from standpipe.model.event import Detail, Event, Severity
from standpipe.model.problems import Problem
from standpipe.model.site import Site
from standpipe.model.state import State
from standpipe.service import events, limits
from standpipe.service.outbox import Outbox
from standpipe.service.picture import (
    Change,
    Effect,
    Entry,
    Fault,
    Picture,
    Publication,
    Transmission,
)
from standpipe.service.store import schema
from standpipe.service.store.basis import pack
from standpipe.service.store.journal import Journal
from standpipe.service.workers.pool import WorkerPool

if TYPE_CHECKING:
    from standpipe.connect.lease import Lease

log = structlog.get_logger()

Inlet = Literal["telemetry", "alarm", "tariff"]
_LONGEST_TEXT = 600
_JUMP = timedelta(seconds=30)
_MAX_UNREAD = 2000
_RETRY_JOURNAL_S = 1.0
_ON_THE_WIRE_S = 0.02


class NotSavedError(Exception):
    """An operator's act is in effect, but a restart would forget it."""


@dataclass(frozen=True)
class Rejection:
    topic: str
    reason: str
    time: datetime


@dataclass(frozen=True)
class Subscription:
    """An observer's own queue, so that one that fails or stalls harms nothing else."""

    kinds: tuple[type, ...]
    unread: deque[Any]
    arrived: asyncio.Event

    def take(self) -> list[Any]:
        return [self.unread.popleft() for _ in range(len(self.unread))]

    async def next(self) -> Any:
        while not self.unread:
            await woken(self.arrived)
        return self.unread.popleft()


class ServiceContext:
    def __init__(self, site: Site, clock: Clock) -> None:
        self.site, self.clock, self.settings = site, clock, site.settings
        self.topics, self.metrics = Topics(site.name), Metrics()
        self.journal = Journal(site, clock, self.metrics)
        self.sender = f"standpipe-{self.journal.identity}"
        """Names this daemon to the broker, the lease and other daemons, across restarts."""
        self.outbox = Outbox(self.topics, self.metrics)
        self.workers = WorkerPool(self.metrics, lambda: self.picture)
        self.lease: Lease | None = None
        if site.settings.lease.name is not None:
            from standpipe.connect import lease

            self.lease = lease.Lease(site.settings.lease, self.sender)
        self._subscriptions: list[Subscription] = []
        self._outgoing: list[Publication | Transmission | Event] = []
        self._changed, self._unsaved = asyncio.Event(), asyncio.Event()
        self._allowances = cache(lambda _: limits.Allowance(limits.REJECTIONS_REPORTED_A_MINUTE))
        self._basis: tuple[State, Callable[[], bytes]] | None = None
        self._clock_origin = self._origin()
        self.picture = Picture.of(site, clock.now())
        for key in schema.unreadable(self.journal.rows):
            self.journal.remember(key, lambda: None)  # its text is kept among the entries
        self.handle(schema.Restarted(self.journal.rows, tuple(self.journal.losses)))
        self.picture = replace(self.picture, inhibit_reason=self.inhibit_reason)

    @property
    def has_lease(self) -> bool:
        return self.lease is None or self.lease.is_held

    @property
    def inhibit_reason(self) -> str | None:
        """Why this daemon may send no setpoint at this very moment."""
        if not self.has_lease:
            return "this daemon does not hold the lease"
        left = (self.picture.standing_down_until or self.clock.now()) - self.clock.now()
        if timedelta(0) < left < 2 * limits.LONGEST_STAND_DOWN:
            return "another controller is sending setpoints for this site"
        return None

    def handle(self, event: Change) -> None:
        """Apply an event. Its plans and setpoints go out once the journal has had them."""
        origin, self._clock_origin = self._clock_origin, self._origin()
        if abs(jump := self._clock_origin - origin) > _JUMP * self.clock.speed:
            self.handle(events.ClockJumped(jump))  # first, or every setpoint would seem expired
        before = self.picture
        after = events.apply(replace(before, now=self.clock.now(), speed=self.clock.speed), event)
        self.picture = replace(after, effects=()) if after.effects else after
        for key, row in schema.changed_rows(before, after):
            self.journal.remember(key, row)
            self._unsaved.set()
        for effect in after.effects:
            self._carry_out(effect)
        self._tell_observers(event)
        self._changed.set()
        self._changed.clear()

    async def act(self, event: Change) -> None:
        """Apply an operator's act, and return once it is on disk."""
        self.handle(event)
        if not await self.journal.commit():
            raise NotSavedError

    async def until(
        self, holds: Callable[[Picture], object], at_most_s: float | None = None
    ) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(at_most_s):
                while not holds(self.picture):
                    await self._changed.wait()

    def subscribe(self, *kinds: type) -> Subscription:
        """To events of these types, and to effects once they have been carried out."""
        self._subscriptions.append(Subscription(kinds, deque(maxlen=_MAX_UNREAD), asyncio.Event()))
        return self._subscriptions[-1]

    def announce(
        self, kind: str, severity: Severity, subject: str, message: str, **details: Detail
    ) -> None:
        """Tell of something that leaves the picture as it is."""
        event = Event(kind, self.clock.now(), severity, subject, message, details)
        self._carry_out(Entry("event", subject, event))

    def reject(self, inlet: Inlet, topic: str, *problems: Problem) -> None:
        """Count something that was refused, and say why unless there is a flood of such."""
        self.metrics.rejected.labels(inlet).inc()
        if self._allowances(inlet).take():
            reason = " ".join(map(str, problems))[:_LONGEST_TEXT]
            rejection = Rejection(topic[:_LONGEST_TEXT], reason, self.clock.now())
            log.warning("rejected", topic=rejection.topic, reason=reason)
            self.outbox.rejection(rejection)
            if inlet != "telemetry":
                self._carry_out(Entry("rejected", inlet, rejection))

    async def run(self) -> None:
        """Journal first, then send. A disk that fails holds back no fire's setpoints."""
        while True:
            await woken(self._unsaved, None if self.journal.writable else _RETRY_JOURNAL_S)
            outgoing, self._outgoing = self._outgoing, []
            await self.journal.commit()
            for each in outgoing:
                self._send(each)
            while self.journal.set_aside:
                self.announce(
                    "journal_damaged", "critical", "journal", self.journal.set_aside.pop()
                )

    def _carry_out(self, effect: Effect) -> None:
        match effect:
            case Entry():
                self._note(effect)
            case Problem():
                self.reject("alarm", effect.where, effect)
            case Fault():
                log.error("task failed", task=effect.rule, exception=effect.traceback)
                self.metrics.task_restarts.labels(effect.rule).inc()
            case _:
                self._outgoing.append(effect)
        self._unsaved.set()

    def _note(self, entry: Entry) -> None:
        basis: Callable[[], bytes] | None = None
        state, event = entry.state, entry.body
        if state is not None:  # the journal packs it, on its own thread
            if entry.request or self._basis is None or self._basis[0] is not state:
                basis = cache(partial(pack, state, entry.request, self.picture.calibrations))
                self._basis = None if entry.request else (state, basis)
            else:  # the setpoints of one verdict share it
                basis = self._basis[1]
        self.journal.note(entry.kind, entry.subject, entry.body, entry.actor, basis)
        if isinstance(event, Event):
            write = log.info if event.severity == "info" else log.warning
            details = {"severity": event.severity, "subject": event.subject, "actor": entry.actor}
            write(event.kind, message=event.message, **details)
            self.metrics.events.labels(event.kind).inc()
            if event.kind == "plan_outdated":  # not before the plan that it is about
                self._outgoing.append(event)
            else:
                self.outbox.event(event)
            self._tell_observers(event)

    def _send(self, message: Publication | Transmission | Event) -> None:
        if isinstance(message, Event):
            self.outbox.event(message)
            return
        if isinstance(message, Publication):
            self.outbox.plan(message.topic, message.body)
        elif self.inhibit_reason is None:  # the disk may have taken longer than the lease lasts
            self.outbox.setpoints([message.setpoint])
            if message.setpoint.reason == "fire" and message.is_move:
                asyncio.get_running_loop().call_later(_ON_THE_WIRE_S, self.workers.resume)
        else:
            return
        self._tell_observers(message)

    def _tell_observers(self, news: object) -> None:
        for subscription in self._subscriptions:
            if isinstance(news, subscription.kinds):
                if len(subscription.unread) == _MAX_UNREAD:
                    self.metrics.dropped.labels("observers").inc()
                subscription.unread.append(news)
                subscription.arrived.set()

    def _origin(self) -> datetime:
        """When the steady count was 0, which moves only if the clock is set."""
        return self.clock.now() - timedelta(seconds=self.clock.steady_s())
