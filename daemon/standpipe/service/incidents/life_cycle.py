"""What fires and failures share: which are open, and what one more message means for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Generic, Literal, Self, TypeVar

from standpipe.formats.text import quoted
from standpipe.model.problems import ConflictError, InputError, Problem
from standpipe.service.limits import CLOCK_SKEW

_CLOSED_KEPT = 200
_MESSAGES_KEPT = 20
_REPEATS_COME_WITHIN = timedelta(minutes=5)

Meaning = Literal["news", "unsure", "repeat", "stale", "ambiguous"]


class StaleMessageError(InputError):
    """Later news has come already, so nobody need be alarmed."""


class LateAlarmError(InputError):
    """Its time is too far from the clock's."""


@dataclass(frozen=True, kw_only=True)
class Message:
    """An alarm or an all-clear, apart from what it says of the network."""

    topic: str
    digest: str
    is_clear: bool
    sent: datetime | None
    """Its own time, if it gives one."""
    received: datetime
    retained: bool = False
    queued: bool = False
    """It waited at the broker, so its arrival says nothing of its time."""
    aliases: tuple[str, ...] = ()
    """CAP gives each message of an incident an identifier of its own."""


@dataclass(frozen=True)
class MessageHistory:
    """What has come under one id."""

    digests: tuple[str, ...] = ()
    """Of the payloads, oldest first."""
    aliases: tuple[str, ...] = ()
    times: tuple[datetime, ...] = ()
    """Those on the alarms since the last all-clear."""
    cleared: datetime | None = None
    """When the last incident of this id ended. An alarm from before then belongs to it."""
    closed: datetime | None = None
    """When the daemon heard of that."""
    awaits_alarm: bool = False
    """An all-clear has come, and no alarm ever."""
    lag_s: float | None = None
    """The least by which an alarm's time was behind its arrival. The sender's clock may be so."""

    def meaning(self, message: Message, *, is_open: bool, is_ordered: bool = True) -> Meaning:
        """The times of alarms that are not `is_ordered` tell when the trouble began."""
        is_seen, sent = message.digest in self.digests, message.sent
        if is_seen and message.retained:
            return "repeat"
        if sent is None:
            return self._meaning_undated(message, is_open)
        # A time that is ahead by mistake must not outrank its correction.
        latest = message.received + CLOCK_SKEW
        is_older = any(sent < time <= latest for time in self.times)
        is_over = self.cleared is not None and sent <= self.cleared <= latest
        if is_seen and (is_older or is_over or message.is_clear or self._is_last(message)):
            return "repeat"
        if message.is_clear:  # it may quote its alarm's time
            is_stale = is_open and (is_older or is_over) and sent not in self.times
            return "stale" if is_stale else "news"
        if is_over and self.cleared:
            doubt_s = (self.lag_s or 0) if self.cleared == self.closed else 0  # our clock's time
            return "unsure" if (self.cleared - sent).total_seconds() <= doubt_s else "stale"
        return "stale" if is_older and is_ordered else "news"

    def _meaning_undated(self, message: Message, is_open: bool) -> Meaning:
        """A payload can truly come again, as when a flow goes back to what it was. Soon after an
        all-clear, though, there is no telling that from a second delivery."""
        is_soon = (
            self.closed is not None and abs(message.received - self.closed) <= _REPEATS_COME_WITHIN
        )
        if self._is_last(message):  # an operator may have closed what its sender still reports
            return "repeat" if is_open or is_soon or message.is_clear else "unsure"
        if is_soon and message.digest in self.digests:
            return "ambiguous"
        return "unsure" if is_soon and self.awaits_alarm else "news"

    def _is_last(self, message: Message) -> bool:
        return self.digests[-1:] == (message.digest,)

    def after(self, message: Message) -> Self:
        sent, now = message.sent, message.received
        heard = replace(
            self,
            digests=(*self.digests, message.digest)[-_MESSAGES_KEPT:],
            aliases=tuple(dict.fromkeys(self.aliases + message.aliases))[-5 * _MESSAGES_KEPT :],
        )
        if not message.is_clear:
            times = (*self.times, sent)[-_MESSAGES_KEPT:] if sent else self.times
            lag_s = min(max(now - (sent or now), timedelta(0)), CLOCK_SKEW).total_seconds()
            lag_s = lag_s if self.lag_s is None else min(lag_s, self.lag_s)
            return replace(heard, times=times, awaits_alarm=False, lag_s=lag_s)
        if sent is None or sent in self.times or sent > now + CLOCK_SKEW:
            sent = None if message.queued or message.retained else now
        else:
            heard = replace(heard, lag_s=None)  # both times are the sender's own
        return heard.ended(sent, now)

    def ended(self, time: datetime | None, now: datetime) -> Self:
        known = [each for each in (time, self.cleared, *self.times) if each]
        cleared = max((each for each in known if each <= now + CLOCK_SKEW), default=None)
        return replace(self, times=(), cleared=cleared, closed=now)


@dataclass(frozen=True, kw_only=True)
class Incident:
    messages: MessageHistory
    opened: datetime
    late: bool = False
    """Its alarm may no longer hold, so an operator decides."""
    declined: bool = False
    """An operator declined its setpoints, so the later ones wait for them too."""

    @property
    def reason_to_wait(self) -> str | None:
        if self.late:
            return "the alarm came late"
        return "an operator declined earlier setpoints for it" if self.declined else None


Kind = TypeVar("Kind", bound=Incident)


@dataclass(frozen=True)
class Incidents(Generic[Kind]):
    open: Mapping[str, Kind] = field(default_factory=dict)
    """Oldest first."""
    closed: Mapping[str, MessageHistory] = field(default_factory=dict)
    """The latest, so that a message which comes late does not open one again."""

    def __getitem__(self, name: str) -> Kind:
        if name not in self.open:
            raise ConflictError(Problem(quoted(name), "is not open", "It may have been cleared."))
        return self.open[name]

    @property
    def histories(self) -> dict[str, MessageHistory]:
        return {**self.closed, **{name: each.messages for name, each in self.open.items()}}

    def history(self, name: str) -> MessageHistory:
        if name in self.open:
            return self.open[name].messages
        return self.closed.get(name, MessageHistory())

    def meaning(self, noun: str, name: str, message: Message, *, is_ordered: bool) -> Meaning:
        """Raises if the message is stale, or cannot be told from a stale one."""
        meaning = self.history(name).meaning(
            message, is_open=name in self.open, is_ordered=is_ordered
        )
        incident, kind = f"{noun} {quoted(name)}", "all-clear" if message.is_clear else "alarm"
        if meaning == "stale":
            what = f"is out of date: later news of {incident} has come"
            error = InputError if name not in self.open else StaleMessageError
            raise error(
                Problem(message.topic, what, "If it is new, send it with the present time.")
            )
        if meaning == "ambiguous" and message.is_clear and name not in self.open:
            return "repeat"
        if meaning == "ambiguous":
            what = f"has no time, and repeats an earlier {kind} for {incident}"
            raise InputError(Problem(message.topic, what, "If it is new, send it with its time."))
        return meaning

    def updated(self, name: str, incident: Kind) -> Self:
        closed = {key: each for key, each in self.closed.items() if key != name}
        return replace(self, open={**self.open, name: incident}, closed=closed)

    def cleared(self, name: str, now: datetime, message: Message | None = None) -> Self:
        """By a message, which may have overtaken its alarm, or else from within."""
        history = self.history(name)
        history = history.after(message) if message else history.ended(now, now)
        if name not in self.open and name not in self.closed:
            history = replace(history, awaits_alarm=True)
        still_open = {key: each for key, each in self.open.items() if key != name}
        others = [each for each in self.closed.items() if each[0] != name]
        return type(self)(still_open, dict([*others, (name, history)][-_CLOSED_KEPT:]))


def unknown(noun: str, name: str, message: Message) -> Problem:
    remedy = "Check its id. It is kept in case its alarm is still on the way."
    return Problem(message.topic, f"clears the unknown {noun} {quoted(name)}", remedy)
