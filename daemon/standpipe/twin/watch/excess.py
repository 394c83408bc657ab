"""How far each zone's use has lately risen above what the hours before lead one to expect.

The expectation is the model's pattern, scaled to those hours. It is corrected by a regression on
a constant, which stands for leakage, and on how earlier days differed from the pattern at this
time of day. The scatter that is left is learnt too, so an erratic zone needs a larger rise.
"""

from dataclasses import dataclass

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.units import DAY_S, HOUR_S, MINUTE_S

BIN_S = 5 * MINUTE_S
RECENT_BINS = HOUR_S // BIN_S
KEPT_BINS = 3 * RECENT_BINS
_WINDOW_BINS = (3, 9)
"""A short window for large bursts, and a long one for small."""
_SLOT_S = 15 * MINUTE_S
_MEMORY_BINS = 7 * DAY_S // BIN_S
_MEMORY_DAYS = 7
_LEARNT_BINS = 60  # until about this many are in, the scatter is not believed
_LEAST_SCATTER = 0.005
_MOST_SIGMAS_LEARNT = 3.0
_FLOOR_SHARE = 0.2  # of a zone's mean use: its noise does not vanish at night
_RIDGE = 0.05


@dataclass(frozen=True)
class Learnt:
    """What one zone has taught."""

    day_lps: list[float]
    day_counts: list[float]
    moments: list[list[float]]
    variance: list[float]
    count: float


@dataclass(frozen=True, eq=False)
class Excess:
    sigmas: Floats
    """By zone, in the window where it is largest. 0 where nothing can be said."""
    recent_lps: Floats
    """One row for each of the last `RECENT_BINS`, one column a zone. NaN where unknown."""


class ExcessMeter:
    def __init__(self, mean_lps: Floats) -> None:
        zones, self._mean_lps = len(mean_lps), mean_lps
        self._day_lps, self._day_counts = np.zeros((2, zones, DAY_S // _SLOT_S))
        self._moments = np.zeros((zones, 3, 3))
        self._variance, self._count = np.zeros((zones, len(_WINDOW_BINS))), np.zeros(zones)

    def habit_lps(self, clock_s: int) -> Floats:
        """How much more than the pattern each zone has used at this time of day."""
        return self._day_lps[:, clock_s // _SLOT_S].copy()

    def note_day(self, clock_s: int, over_pattern_lps: Floats) -> None:
        slot, is_known = clock_s // _SLOT_S, np.isfinite(over_pattern_lps)
        self._day_counts[:, slot] += is_known
        weight = 1 / np.clip(self._day_counts[:, slot], 1, _MEMORY_DAYS * _SLOT_S // BIN_S)
        self._day_lps[:, slot] += weight * np.nan_to_num(over_pattern_lps - self._day_lps[:, slot])

    def measure(
        self, use_lps: Floats, pattern_lps: Floats, habit_lps: Floats, learn: Bools
    ) -> Excess:
        """Each array has a row for each of the last `KEPT_BINS`. `learn` is by zone."""
        is_known = np.isfinite(use_lps)
        terms = np.stack([use_lps, np.broadcast_to(self._mean_lps, use_lps.shape), habit_lps], -1)
        size_lps = pattern_lps + _FLOOR_SHARE * self._mean_lps
        earlier = slice(-RECENT_BINS)
        # The pattern gets a floor here too, so that a pattern of zero at night divides nothing.
        shape_lps = np.maximum(pattern_lps, _FLOOR_SHARE * self._mean_lps)
        scale = mean_of_known(terms[earlier], is_known[earlier, :, None])
        scale /= mean_of_known(shape_lps[earlier], is_known[earlier])[:, None]
        rises = terms - scale * shape_lps[:, :, None]
        weights = np.linalg.solve(
            self._moments[:, 1:, 1:] + _RIDGE * np.eye(2), self._moments[:, 1:, :1]
        )
        excess_lps = rises[:, :, 0] - np.sum(rises[:, :, 1:] * weights[:, :, 0], axis=-1)

        is_known = np.isfinite(excess_lps)
        shares = np.stack(
            [mean_of_known((excess_lps / size_lps)[-n:], is_known[-n:]) for n in _WINDOW_BINS],
            axis=-1,
        )
        doubt = 1 + (_LEARNT_BINS / np.maximum(self._count, 1)) ** 2
        scatter = np.maximum(np.sqrt(self._variance), _LEAST_SCATTER) * doubt[:, None]
        sigmas = np.nan_to_num(shares / scatter)
        learn = learn & is_known[-1]
        self._learn(
            learn, (rises[-1] / size_lps[-1, :, None])[learn], shares[learn], scatter[learn]
        )
        return Excess(sigmas.max(axis=1), excess_lps[-RECENT_BINS:])

    def _learn(self, zones: Bools, rises: Floats, shares: Floats, scatter: Floats) -> None:
        self._count[zones] += 1
        self._moments[zones] *= 1 - 1 / _MEMORY_BINS
        self._moments[zones] += rises[:, :, None] * rises[:, None, :]
        squares = np.minimum(np.abs(shares), _MOST_SIGMAS_LEARNT * scatter) ** 2
        # Later bins count for more, since the regression was poor at first.
        weight = 2 / np.minimum(self._count[zones] + 1, _MEMORY_BINS)
        self._variance[zones] += weight[:, None] * (squares - self._variance[zones])

    def learnt(self, zone: int) -> Learnt:
        return Learnt(*(table[zone].tolist() for table in self._tables()))

    def recall(self, zone: int, learnt: Learnt) -> None:
        rows = [np.array(row) for row in vars(learnt).values()]
        if [row.shape for row in rows] == [table.shape[1:] for table in self._tables()]:
            for table, row in zip(self._tables(), rows, strict=True):
                table[zone] = row

    def _tables(self) -> tuple[Floats, ...]:
        return self._day_lps, self._day_counts, self._moments, self._variance, self._count


def mean_of_known(values: Floats, is_known: Bools) -> Floats:
    """Down the rows. NaN where none is known."""
    count = is_known.sum(axis=0)
    total = np.where(is_known, values, 0).sum(axis=0)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)
