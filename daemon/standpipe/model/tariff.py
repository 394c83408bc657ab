"""The price of electricity over time."""

from dataclasses import dataclass
from datetime import datetime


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
