"""The price of electricity over time."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from itertools import groupby

from standpipe.model.settings.tariff import WEEKDAYS, TariffSettings
from standpipe.model.units import MINUTE_S

_QUARTER_HOUR_MIN = 15  # every zone's offset, and every clock change, is a multiple of it


@dataclass(frozen=True)
class Period:
    start: datetime
    end: datetime
    price_per_kwh: float


@dataclass(frozen=True)
class Tariff:
    currency: str
    periods: tuple[Period, ...]
    """In order of time, each starting where the last one ends."""

    @property
    def start(self) -> datetime:
        return self.periods[0].start

    @property
    def end(self) -> datetime:
        return self.periods[-1].end

    def price_at(self, time: datetime) -> float | None:
        """None outside the tariff."""
        if not self.start <= time < self.end:
            return None
        begun = bisect_right(self.periods, time, key=lambda period: period.start)
        return self.periods[begun - 1].price_per_kwh


def band_tariff(
    settings: TariffSettings, timezone: tzinfo, start: datetime, end: datetime
) -> Tariff | None:
    """The site's time-of-use bands from `start` to `end`, or None if it has none."""
    start_s, end_s = start.timestamp(), end.timestamp()
    if not settings.bands or end_s <= start_s:
        return None

    def price(time_s: float) -> float:
        local = datetime.fromtimestamp(time_s, timezone)
        return settings.bands_at(local.month, WEEKDAYS[local.weekday()], local.time())[
            0
        ].price_per_kwh

    minutes = (edge.minute for band in settings.bands for edge in (band.start, band.end))
    step_s = math.gcd(_QUARTER_HOUR_MIN, *minutes) * MINUTE_S
    times_s = [start_s, *range((int(start_s) // step_s + 1) * step_s, math.ceil(end_s), step_s)]
    changes = [
        (datetime.fromtimestamp(next(run), UTC), cost) for cost, run in groupby(times_s, price)
    ]
    ends = [*(time for time, _ in changes[1:]), end.astimezone(UTC)]
    periods = (Period(time, until, cost) for (time, cost), until in zip(changes, ends, strict=True))
    return Tariff(settings.currency, tuple(periods))
