"""Forecasts of recorded flows, and how well such forecasts did. Values are in each tag's unit."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class TagForecast:
    """Hourly means, with their 90% interval."""

    tag: str
    expected: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    recent: tuple[float, ...]
    """What was measured in the hours that lead up to the forecast; NaN where nothing was."""


@dataclass(frozen=True)
class Score:
    """Errors are in the tag's unit, over the hours that both ways could forecast."""

    tag: str
    hours: int
    mae: float
    last_week_mae: float
    """The error of taking the same hour a week before."""
    ratio: float | None
    coverage: float
    """The share of hours within the 90% interval."""


@dataclass(frozen=True)
class Backtest:
    weeks: int
    mae: float
    """This and the other figures are means over the tags."""
    last_week_mae: float
    ratio: float | None
    coverage: float
    tags: tuple[Score, ...]


@dataclass(frozen=True)
class DemandForecast:
    start: datetime
    """In the zone whose clock the demand follows."""
    step_s: int
    tags: tuple[TagForecast, ...]
    backtest: Backtest | None
