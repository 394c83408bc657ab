"""The prices that are known. A bad tariff is refused, and the old one stays."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from standpipe.model.problems import InputError, Problem
from standpipe.model.tariff import Tariff
from standpipe.pumps.prices import extended
from standpipe.service.picture import Entry, Picture

_KEPT_BEHIND = timedelta(days=1)
_KEPT_AHEAD = timedelta(days=31)


@dataclass(frozen=True)
class TariffReceived:
    topic: str
    tariff: Tariff

    def apply(self, picture: Picture) -> Picture:
        topic, tariff, known, now = self.topic, self.tariff, picture.tariff, picture.now
        if tariff.end <= now:
            what = f"is out of date: its last price ends at {tariff.end.isoformat()}"
            raise InputError(Problem(topic, what, "Send the current prices."))
        if tariff.start >= now + _KEPT_AHEAD:
            what = f"does not start until {tariff.start.isoformat()}"
            raise InputError(Problem(topic, what, "Send it nearer the time."))
        current = known if known and known.end > now else None
        if current and current.currency == tariff.currency and current.end < tariff.start:
            message = (
                f"No prices have come for {current.end.isoformat()} to {tariff.start.isoformat()}, "
                "so earlier ones stand in."
            )
            picture = picture.announce("tariff_gap", "warning", "pumps", message)
        merged = trimmed(laid_over(current, tariff), now)
        if known is not None and merged == trimmed(known, now):
            return picture
        return replace(picture, tariff=merged).causing(Entry("tariff", "tariff", merged, topic))


def laid_over(old: Tariff | None, new: Tariff) -> Tariff:
    """The new prices, with the old ones on either side: tomorrow's must not erase today's."""
    if old is None or old.currency != new.currency or new.end < old.start:
        return new
    old = extended(old, new.start)
    before = [replace(p, end=min(p.end, new.start)) for p in old.periods if p.start < new.start]
    after = [replace(p, start=max(p.start, new.end)) for p in old.periods if p.end > new.end]
    return replace(new, periods=(*before, *new.periods, *after))


def trimmed(tariff: Tariff, now: datetime) -> Tariff:
    kept = (p for p in tariff.periods if p.end > now - _KEPT_BEHIND and p.start < now + _KEPT_AHEAD)
    return replace(tariff, periods=tuple(kept))
