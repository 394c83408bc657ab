"""The setpoints in force. Every setpoint is made here, which keeps `seq` rising and ramps slow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Self

from standpipe.model.setpoint import Setpoint
from standpipe.service.control.actuators import Actuator
from standpipe.service.control.supervisor import Order, Priority

_REFRESH_AT = 2 / 3  # of a setpoint's life left: two refreshes in a row can be lost
_HAND_BACK = timedelta(seconds=2)
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class ActiveSetpoint:
    """An order that has gone out."""

    order: Order
    origin: float
    started: datetime
    due: datetime
    expires: datetime
    handed_back: bool = False

    def value_at(self, now: datetime) -> float:
        """Where the ramp has got to."""
        if now >= self.due or self.due == self.started:
            return self.order.value
        done = max(0.0, (now - self.started) / (self.due - self.started))
        return self.origin + done * (self.order.value - self.origin)


@dataclass(frozen=True)
class IssuedSetpoints:
    seq: int = 0
    active: Mapping[str, ActiveSetpoint] = field(default_factory=dict)
    running: Mapping[str, bool] = field(default_factory=dict)
    """Whether each pump was last known to run."""
    switches: Mapping[str, tuple[tuple[datetime, bool], ...]] = field(default_factory=dict)
    """Each pump's starts (true) and stops in the last day."""
    ended: Mapping[str, datetime] = field(default_factory=dict)
    """When each PLC that is in charge again took over."""

    def in_force(self, link: str) -> Order | None:
        active = self.active.get(link)
        return active.order if active and not active.handed_back else None

    def held_for(self, source: str) -> dict[str, float]:
        orders = ((link, self.in_force(link)) for link in self.active)
        return {link: order.value for link, order in orders if order and order.source == source}

    def starts_in_last_day(self, pump: str, now: datetime) -> int:
        return sum(started and now - time < _DAY for time, started in self.switches.get(pump, ()))

    def note_running(self, pump: str, running: bool, now: datetime) -> Self:
        if self.running.get(pump) == running:
            return self
        recent = tuple(each for each in self.switches.get(pump, ()) if now - each[0] < _DAY)
        if pump in self.running:
            recent += ((now, running),)
        switches = {**self.switches, pump: recent}
        return replace(self, running={**self.running, pump: running}, switches=switches)

    def move(
        self, actuator: Actuator, order: Order, measured: float, now: datetime, life: timedelta
    ) -> tuple[Self, Setpoint]:
        """Start a ramp to the order's value, from the last ramp or else from `measured`."""
        held = self.active.get(actuator.id)
        origin = held.value_at(now) if held else measured
        urgent = order.priority < Priority.RETURN
        rate_per_s = actuator.urgent_per_s if urgent else actuator.routine_per_s
        ramp = timedelta(seconds=math.ceil(abs(order.value - origin) / rate_per_s))
        issued = self
        if actuator.kind == "pump":
            issued = self.note_running(actuator.id, order.value > 0, now)
        return issued._issue(
            actuator, ActiveSetpoint(order, origin, now, now + ramp, now + life), now
        )

    def refresh(self, actuator: Actuator, now: datetime, life: timedelta) -> tuple[Self, Setpoint]:
        return self._issue(actuator, replace(self.active[actuator.id], expires=now + life), now)

    def hand_back(self, actuator: Actuator, now: datetime) -> tuple[Self, Setpoint]:
        """Repeat the setpoint with almost no life, so that the PLC takes over at once."""
        last = replace(self.active[actuator.id], expires=now + _HAND_BACK, handed_back=True)
        return self._issue(actuator, last, now)

    def without_lapsed(self, now: datetime) -> Self:
        """A PLC has fallen back from an expired setpoint, so to renew it is to make a move."""
        holds = {link: hold for link, hold in self.active.items() if hold.expires > now}
        if len(holds) == len(self.active):
            return self
        ended = {link: hold.expires for link, hold in self.active.items() if link not in holds}
        return replace(self, active=holds, ended={**self.ended, **ended})

    def needs_refresh(self, link: str, now: datetime, life: timedelta) -> bool:
        return self.active[link].expires - now < _REFRESH_AT * life

    def shifted(self, jump: timedelta) -> Self:
        """The same on a clock that has jumped."""
        holds = {
            link: replace(
                each, started=each.started + jump, due=each.due + jump, expires=each.expires + jump
            )
            for link, each in self.active.items()
        }
        switches = {
            pump: tuple((time + jump, started) for time, started in history)
            for pump, history in self.switches.items()
        }
        return replace(self, active=holds, switches=switches, ended={})

    def _issue(
        self, actuator: Actuator, hold: ActiveSetpoint, now: datetime
    ) -> tuple[Self, Setpoint]:
        setpoint = Setpoint(
            link=actuator.id,
            kind=actuator.kind,
            value=hold.order.value,
            unit=actuator.unit,
            ramp_s=math.ceil(max(0.0, (hold.due - now).total_seconds())),
            reason=hold.order.reason,
            # With the clock as a floor, it rises across a takeover and the loss of a journal.
            seq=max(self.seq + 1, int(now.timestamp() * 1000)),
            issued=now,
            expires=hold.expires,
        )
        ended = {link: time for link, time in self.ended.items() if link != actuator.id}
        if hold.handed_back:
            ended[actuator.id] = hold.expires
        active = {**self.active, actuator.id: hold}
        return replace(self, seq=setpoint.seq, active=active, ended=ended), setpoint
