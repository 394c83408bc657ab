"""The electricity market: invented half-hourly prices, a day ahead."""

import json
from datetime import datetime, timedelta, tzinfo

import numpy as np

from standpipe.connect.clock import Clock
from standpipe.formats.documents import from_json, to_json
from standpipe.model.tariff import Period, Tariff
from standpipe_sim.plant import Plant
from standpipe_sim.world.status import Status
from standpipe_sim.world.wire import Wire

_PERIOD = timedelta(minutes=30)
_PERIODS_AHEAD = 96
_REPUBLISH_EVERY = timedelta(days=1)
# The hour of the day against the price of a kWh: cheap at night, dear in the early evening.
_HOURS = (0, 3, 5, 8, 11, 14, 15.75, 16.25, 18.75, 19.25, 22, 24)
_PRICES = (0.13, 0.09, 0.11, 0.23, 0.19, 0.17, 0.19, 0.36, 0.38, 0.24, 0.17, 0.13)


def day_ahead(now: datetime, timezone: tzinfo, seed: int = 0) -> Tariff:
    """Two days of prices from the present half hour. A period's price never changes."""
    first = now.replace(minute=now.minute // 30 * 30, second=0, microsecond=0)
    starts = [first + number * _PERIOD for number in range(_PERIODS_AHEAD)]
    return Tariff(
        "GBP",
        tuple(
            Period(start, start + _PERIOD, _price(start.astimezone(timezone), seed))
            for start in starts
        ),
    )


def _price(start: datetime, seed: int) -> float:
    random = np.random.default_rng([seed, start.toordinal()])
    weather, jitter = random.uniform(0.85, 1.15), random.normal(0, 0.008, 48)
    half_hour = 2 * start.hour + start.minute // 30
    usual = np.interp((half_hour + 0.5) / 2, _HOURS, _PRICES)
    return round(float(weather * usual + jitter[half_hour]), 4)


class Market:
    """Once open, it publishes each day, and again to a daemon that has just come up."""

    def __init__(self, plant: Plant, clock: Clock, wire: Wire, seed: int) -> None:
        self._plant, self._clock, self._wire, self._seed = plant, clock, wire, seed
        self._due: datetime | None = None
        self._daemon_ready = False
        wire.listen(wire.topics.status, self._hear_status)

    def open(self) -> None:
        self._due = self._clock.now()

    def tick(self) -> None:
        now = self._clock.now()
        if self._due is None or now < self._due:
            return
        self._due = now + _REPUBLISH_EVERY
        tariff = day_ahead(now, self._plant.site.timezone, self._seed)
        self._plant.advance(now)
        self._plant.set_tariff(tariff)
        self._wire.send(self._wire.topics.tariff, json.loads(to_json(tariff)))

    def _hear_status(self, payload: bytes) -> None:
        was_ready, self._daemon_ready = self._daemon_ready, from_json(Status, payload).ready
        if self._due is not None and self._daemon_ready and not was_ready:
            self.open()
