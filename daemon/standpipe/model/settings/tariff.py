"""How prices are read, and the prices to use when no tariff has come."""

from datetime import time
from itertools import product
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from standpipe.model.settings.section import Section
from standpipe.model.settings.site import TimeSettings

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
MONTHS = tuple(range(1, 13))


def _clock_time(value: object) -> time:
    text = str(value).zfill(5)
    try:
        clock = time.fromisoformat("00:00" if text in ("24:00", "24:00:00") else text)
    except ValueError:
        clock = None
    if clock is None or ":" not in text or clock.second or clock.microsecond or clock.tzinfo:
        raise ValueError('should be a local time of day, such as "07:30"')
    return clock


ClockTime = Annotated[time, BeforeValidator(_clock_time)]


class BandSettings(Section):
    price_per_kwh: float
    """The price within the band. A band with nothing but a price covers all other times."""
    start: ClockTime = time()
    """The local time at which the band starts."""
    end: ClockTime = time()
    """The local time at which it ends, which may be past midnight."""
    days: tuple[Weekday, ...] = WEEKDAYS
    """The days on whose calendar date it applies."""
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = MONTHS
    """The months in which it applies, from 1 to 12."""

    @property
    def is_fallback(self) -> bool:
        return self.start == self.end and (self.days, self.months) == (WEEKDAYS, MONTHS)

    def covers(self, month: int, day: Weekday, clock: time) -> bool:
        if month not in self.months or day not in self.days:
            return False
        if self.start < self.end:
            return self.start <= clock < self.end
        return clock >= self.start or clock < self.end


class TariffSettings(TimeSettings):
    unit: str | None = None
    """The unit of prices that come without one, such as `EUR/MWh` or `p/kWh`."""
    series: str | None = None
    """Which prices to use where there are several: a column, a market area or a resolution."""
    currency: str = ""
    """The currency of the bands, and of prices that name none."""
    bands: tuple[BandSettings, ...] = ()
    """Time-of-use prices, for when no tariff has come."""

    def bands_at(self, month: int, day: Weekday, clock: time) -> list[BandSettings]:
        covering = [band for band in self.bands if band.covers(month, day, clock)]
        return [band for band in covering if not band.is_fallback] or covering

    @model_validator(mode="after")
    def _one_band_at_every_time(self) -> Self:
        edges = {edge for band in self.bands for edge in (time(), band.start, band.end)}
        for month, day, clock in product(MONTHS, WEEKDAYS, sorted(edges)):
            if (count := len(self.bands_at(month, day, clock))) != 1:
                fault = "overlap" if count else "leave a gap"
                raise ValueError(f"the bands {fault} at {clock:%H:%M} on {day} in month {month}")
        return self
