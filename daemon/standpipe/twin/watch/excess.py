"""How far each zone's use has lately risen above what the hours before lead one to expect.

The expectation is the model's pattern, scaled to those hours. It is corrected by a regression on
a constant, which stands for leakage, and on how earlier days differed from the pattern at this
time of day. The scatter that is left is learnt too, so an erratic zone needs a larger rise.
"""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.units import DAY_S, HOUR_S, MINUTE_S

BIN_S = 5 * MINUTE_S
RECENT_BINS = HOUR_S // BIN_S
KEPT_BINS = 3 * RECENT_BINS
_WINDOW_BINS = (3, 9)
"""A short window for large bursts, and a long one for small."""
_SLOT_MINUTES = 15
_SLOTS = DAY_S // MINUTE_S // _SLOT_MINUTES
_SATURDAY = 5
_MEMORY_BINS = 7 * DAY_S // BIN_S
_MEMORY_DAYS = 7
_LEARNT_BINS = 30  # until about this many are in, the scatter is not believed
_LEAST_SCATTER = 0.005
_MOST_SIGMAS_LEARNT = 5.0
_FLOOR_SHARE = 0.2  # of a zone's mean use: its noise does not vanish at night
_RISING_SHARE = 0.25
"""Where use is expected to rise by this much, a little earliness looks like a burst. So the
scatter of such hours is learnt apart."""
_NEW_DAY_DOUBT = 2.0  # in such hours, on a kind of day not seen before
_RIDGE = 0.05


@dataclass(frozen=True)
class Learnt:
    """What one zone has taught."""

    day_lps: list[float]
    day_counts: list[float]
    moments: list[list[float]]
    variance: list[list[float]]
    counts: list[float]


@dataclass(frozen=True, eq=False)
class Excess:
    sigmas: Floats
    """By zone, in the window where it is largest. 0 where nothing can be said."""
    recent_lps: Floats
    """One row for each of the last `RECENT_BINS`, one column a zone. NaN where unknown."""


class ExcessMeter:
    """Times are local."""

    def __init__(self, mean_lps: Floats) -> None:
        zones, self._mean_lps = len(mean_lps), mean_lps
        self._day_lps, self._day_counts = np.zeros((2, zones, 2 * _SLOTS))
        self._moments = np.zeros((zones, 3, 3))
        self._variance = np.zeros((zones, 2, len(_WINDOW_BINS)))
        self._counts = np.zeros((zones, 2))

    def habit_lps(self, time: datetime) -> Floats:
        """How much more than the pattern each zone has used at this time of such a day."""
        own, other = self._day_lps[:, _slot(time)], self._day_lps[:, _slot(time) - _SLOTS]
        return np.where(self._day_counts[:, _slot(time)] > 0, own, other)

    def note_habit(self, time: datetime, over_pattern_lps: Floats) -> None:
        slot, most = _slot(time), _MEMORY_DAYS * _SLOT_MINUTES * MINUTE_S // BIN_S
        self._day_counts[:, slot] += np.isfinite(over_pattern_lps)
        weight = 1 / np.clip(self._day_counts[:, slot], 1, most)
        self._day_lps[:, slot] += weight * np.nan_to_num(over_pattern_lps - self._day_lps[:, slot])

    def measure(
        self, time: datetime, use_lps: Floats, pattern_lps: Floats, habit_lps: Floats, learn: Bools
    ) -> Excess:
        """Each array has a row for each of the last `KEPT_BINS`. `learn` is by zone."""
        floor_lps, earlier = _FLOOR_SHARE * self._mean_lps, slice(-RECENT_BINS)
        unknown = 0 * use_lps  # NaN wherever use is, so that all means cover the same bins
        terms = np.stack([use_lps, self._mean_lps + unknown, habit_lps + unknown], axis=-1)
        shape_lps = (np.maximum(pattern_lps, floor_lps) + unknown)[:, :, None]
        rises = terms - shape_lps * known_mean(terms[earlier]) / known_mean(shape_lps[earlier])
        moments = self._moments[:, 1:]
        weights = np.linalg.solve(moments[:, :, 1:] + _RIDGE * np.eye(2), moments[:, :, :1])
        excess_lps = rises[:, :, 0] - np.sum(rises[:, :, 1:] * weights[:, :, 0], axis=-1)

        usual_lps = np.maximum(pattern_lps + habit_lps, 0) + floor_lps
        windows = [(excess_lps / usual_lps)[-bins:] for bins in _WINDOW_BINS]
        shares = np.column_stack([known_mean(window) for window in windows])
        is_rising = usual_lps[-1] > (1 + _RISING_SHARE) * known_mean(usual_lps[earlier])
        cell = np.arange(len(is_rising)), is_rising.astype(int)
        doubt = 1 + (_LEARNT_BINS / np.maximum(self._counts[cell], 1)) ** 2
        doubt[is_rising & (self._day_counts[:, _slot(time)] == 0)] *= _NEW_DAY_DOUBT
        scatter = np.maximum(np.sqrt(self._variance[cell]), _LEAST_SCATTER) * doubt[:, None]

        zones = np.flatnonzero(learn & np.isfinite(excess_lps[-1]))
        clipped = np.minimum(np.abs(shares), _MOST_SIGMAS_LEARNT * scatter)
        self._learn(
            zones, cell[1][zones], (rises[-1] / usual_lps[-1, :, None])[zones], clipped[zones]
        )
        # One bin alone is no burst: its readings may straddle a step of the pattern.
        lasting = np.column_stack([known_mean(_without_highest(window)) for window in windows])
        return Excess(np.nan_to_num(lasting / scatter).max(axis=1), excess_lps[-RECENT_BINS:])

    def _learn(self, zones: Ints, kinds: Ints, rises: Floats, shares: Floats) -> None:
        self._moments[zones] *= 1 - 1 / _MEMORY_BINS
        self._moments[zones] += rises[:, :, None] * rises[:, None, :]
        self._counts[zones, kinds] += 1
        # Later bins count for more, since the regression was poor at first.
        weight = 2 / np.minimum(self._counts[zones, kinds] + 1, _MEMORY_BINS)
        self._variance[zones, kinds] += weight[:, None] * (shares**2 - self._variance[zones, kinds])

    def learnt(self, zone: int) -> Learnt:
        return Learnt(*(table[zone].tolist() for table in self._tables()))

    def recall(self, zone: int, learnt: Learnt) -> None:
        rows = [np.array(row) for row in vars(learnt).values()]
        if [row.shape for row in rows] == [table.shape[1:] for table in self._tables()]:
            for table, row in zip(self._tables(), rows, strict=True):
                table[zone] = row

    def _tables(self) -> tuple[Floats, ...]:
        return self._day_lps, self._day_counts, self._moments, self._variance, self._counts


def known_mean(values: Floats) -> Floats:
    """Down the rows, passing over NaN. NaN where no value is known."""
    count = np.isfinite(values).sum(axis=0)
    return np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), np.nan)


def _without_highest(values: Floats) -> Floats:
    return np.asarray(-np.sort(-values, axis=0)[1:])  # NaN sorts last


def _slot(time: datetime) -> int:
    """Working days come first, then weekends."""
    return (time.weekday() >= _SATURDAY) * _SLOTS + (60 * time.hour + time.minute) // _SLOT_MINUTES
