"""Exponential smoothing of hourly demand, with a daily and a weekly season.

    demand = level + daily[hour] + day_type[weekend, hour] + weekly[day, hour] + spell + blip

Each part takes a share of every hour's error. The spell, such as a few hot days, and the blip, the
last hour's own surprise, fade with time. The constants were fitted on real district inflows.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from standpipe.model.arrays import Floats, Ints

HOURS = 24

_LEVEL_GAIN = 0.016
_DAILY_GAIN = 0.11
_DAY_TYPE_GAINS = 0.09, 0.4  # in the end, and at first: only two days in seven are weekends
_WEEKLY_GAIN = 0.045
_SPELL_GAIN, _SPELL_KEPT_HOURLY = 0.027, 0.98
_BLIP_GAIN, _BLIP_KEPT_HOURLY = 0.9, 0.47
_SPREAD_GAIN = 0.05
_CLIP_SPREADS = 2.0
_INTERVAL_SPREADS = 2.0
_VARIANCE_DOUBLES_H = 72
_UNLEARNT_SPREAD = 0.15  # of mean demand; an assumption
_SATURDAY = 5


@dataclass
class Smoothing:
    """The first axis of each array is the zone."""

    level: Floats
    daily: Floats
    day_type: Floats
    weekly: Floats
    spell: Floats
    blip: Floats
    spread: Floats
    """The mean absolute error, by hour of the day."""
    seen: Floats
    """How many times each hour of the day has been learnt."""

    @classmethod
    def blank(cls, zones: int) -> Self:
        shapes = ((), (HOURS,), (2, HOURS), (7, HOURS), (), (), (HOURS,), (HOURS,))
        return cls(*(np.zeros((zones, *shape)) for shape in shapes))

    def learn(self, day: int, hour: int, demand: Floats, hours_since_last: float) -> None:
        """Take in one hour's mean demand, which is NaN for a zone where it is not known."""
        self.spell *= _SPELL_KEPT_HOURLY**hours_since_last
        self.blip *= _BLIP_KEPT_HOURLY**hours_since_last
        known, weekend = np.isfinite(demand), int(day >= _SATURDAY)
        seasons = self.daily[:, hour] + self.day_type[:, weekend, hour] + self.weekly[:, day, hour]
        error = np.where(known, demand - self.level - seasons - self.spell, 0.0)
        is_first = known & (self.seen[:, hour] == 0)
        self.daily[is_first, hour] = error[is_first]
        self.spread[is_first, hour] = _UNLEARNT_SPREAD * np.abs(demand[is_first])
        error[is_first] = 0.0
        self.seen[:, hour] += known

        # A plain mean while there are few days, and a fading one after.
        share = (known & ~is_first) / np.maximum(self.seen[:, hour], 1)
        spread = self.spread[:, hour]
        spread += np.maximum(share, _SPREAD_GAIN * (share > 0)) * (np.abs(error) - spread)
        lasting = np.clip(error, -_CLIP_SPREADS * spread, _CLIP_SPREADS * spread)
        self.level += _LEVEL_GAIN * lasting
        self.daily[:, hour] += np.maximum(share, _DAILY_GAIN) * lasting
        self.day_type[:, weekend, hour] += np.clip(share * 7 / 2, *_DAY_TYPE_GAINS) * lasting
        self.weekly[:, day, hour] += _WEEKLY_GAIN * lasting
        self.spell += _SPELL_GAIN * lasting
        self.blip += _BLIP_GAIN * known * (error - self.blip)

    def predict(
        self, days: Ints, hours: Ints, lead_h: Floats, prior: Floats | None
    ) -> tuple[Floats, Floats]:
        """The expected demand and the half width of its 90% interval, by zone and hour."""
        daily = self._daily_with(prior)
        expected = (
            self.level[:, None]
            + daily[:, hours]
            + self.day_type[:, (days >= _SATURDAY).astype(np.int64), hours]
            + self.weekly[:, days, hours]
            + np.outer(self.spell, _SPELL_KEPT_HOURLY**lead_h)
            + np.outer(self.blip, _BLIP_KEPT_HOURLY**lead_h)
        )
        unlearnt = _UNLEARNT_SPREAD * np.abs(daily).mean(axis=1, keepdims=True)
        spread = np.where(self.seen > 0, self.spread, unlearnt)[:, hours]
        growth = np.sqrt(1 + np.minimum(lead_h, 7 * HOURS) / _VARIANCE_DOUBLES_H)
        return expected, _INTERVAL_SPREADS * spread * growth

    def _daily_with(self, prior: Floats | None) -> Floats:
        """Hours not yet seen follow the prior, scaled to those that have been."""
        seen = self.seen > 0
        shape = np.ones_like(self.daily) if prior is None else prior
        shape = np.where(shape.any(axis=1, keepdims=True), shape, 1.0)
        modelled = (shape * seen).sum(axis=1)
        has_scale = modelled != 0
        scale = (self.daily * seen).sum(axis=1) / np.where(has_scale, modelled, 1.0)
        # Twice the model's flow at night is no sign of twice its flow by day.
        most = np.abs(((self.daily - shape) * seen).sum(axis=1)) / np.maximum(seen.sum(axis=1), 1)
        departure = np.clip(shape * (scale[:, None] - 1), -most[:, None], most[:, None])
        unscaled = np.nan if prior is None else prior
        return np.where(seen, self.daily, np.where(has_scale[:, None], shape + departure, unscaled))
