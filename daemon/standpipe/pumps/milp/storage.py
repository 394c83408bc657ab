"""The rows that tie the periods of a day together through the tanks."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from standpipe.hydraulics.relaxation.box import Box
from standpipe.hydraulics.relaxation.program import Program, Rows, Term
from standpipe.model.arrays import Floats, Ints
from standpipe.pumps.milp.instants import Instants, Store
from standpipe.pumps.milp.periods import Periods
from standpipe.pumps.prices import pattern_edges_s
from standpipe.pumps.problem import PumpProblem

M3_PER_LPS_HOUR = 3.6
_LEVEL_TOLERANCE_M = 0.001
_MOST_SPILL_M3 = 1e7


class Storage:
    """The variables are the tanks' volumes between periods and their spills, and then the mean
    instant of each part in each period."""

    def __init__(self, problem: PumpProblem, periods: Periods, parts: Sequence[Instants]) -> None:
        self._problem, self._periods, self._parts = problem, periods, parts
        tanks, count = problem.network.tanks, len(periods)
        self._volume = np.arange((count + 1) * len(tanks)).reshape(count + 1, len(tanks))
        self._spill = self._volume.size + self._volume[:-1]
        self.own = self._own_box()
        sizes = [len(part.box) for part in parts] * count
        self._first = (len(self.own) + np.cumsum([0, *sizes])[:-1]).reshape(count, len(parts))
        rows = [row for period in range(count) for row in self._rows(period)]
        unused = np.zeros(sum(sizes))
        box = Box(np.append(self.own.low, unused), np.append(self.own.high, unused))
        self.program = Program(Rows.together([Rows.one([], 0, 0), *rows]), box)
        """Its box has the instants' variables at 0, so that bounds from it leave them out."""

    def variables(self, period: int, part: int) -> Ints:
        return np.arange(len(self._parts[part].box)) + int(self._first[period, part])

    @cached_property
    def cost(self) -> Floats:
        """Of the energy, by variable."""
        cost, periods = np.zeros(len(self.program.box)), self._periods
        for (period, n), first in np.ndenumerate(self._first):
            part = self._parts[n]
            price = periods.price_per_kwh[period, part.pump_places]
            cost[first + part.power] = price * periods.hours[period]
        return cost

    def _rows(self, period: int) -> Iterator[Rows]:
        """V(t+1) = V(t) + inflow − spill; and the mean volume that the hydraulics see lies between
        V(a) − all that drains from a to t+1, and V(a) + all that fills.

        EPANET holds a level for a whole time step, so a is a time by which one had begun.
        """
        since = range(self._step_begun(period), period + 1)
        for tank, volume in enumerate(self._volume.T):
            change = [
                (1.0, volume[period + 1]),
                (-1.0, volume[period]),
                (1.0, self._spill[period, tank]),
            ]
            yield Rows.one([*change, *self._moved([period], (tank,), -1, 0)], 0, 0)
        for first, part in zip(self._first[period], self._parts, strict=True):
            for tanks in part.stores:
                seen = [(1.0, first + part.volume[part.stores.index((tank,))]) for tank in tanks]
                seen += [(-1.0, self._volume[since[0], tank]) for tank in tanks]
                yield Rows.one([*seen, *self._moved(since, tanks, -1, 1)], low=0)
                yield Rows.one([*seen, *self._moved(since, tanks, 0, -1)], high=0)

    def _moved(
        self, periods: Sequence[int], tanks: Store, of_inflow: float, of_filling: float
    ) -> Iterator[Term]:
        """Multiples of the volume that flows into some tanks, and of the part that fills them."""
        for first, part in zip(self._first.T, self._parts, strict=True):
            stores = [tanks] if tanks in part.stores else [(tank,) for tank in tanks]
            for place in (part.stores.index(store) for store in stores if store in part.stores):
                for period in periods:
                    m3_per_lps = M3_PER_LPS_HOUR * self._periods.hours[period]
                    yield of_inflow * m3_per_lps, first[period] + part.inflow[place]
                    yield of_filling * m3_per_lps, first[period] + part.filling[place]

    def _step_begun(self, period: int) -> int:
        """The last edge that is sure to be no later than the time step in which a period begins."""
        edges_s, stops_s = self._periods.edges_s, pattern_edges_s(self._problem.state)
        last_stop_s = stops_s[stops_s <= edges_s[period]][-1]
        begun_s = max(last_stop_s, edges_s[period] - self._problem.network.times.step_s)
        return int(np.searchsorted(edges_s, begun_s, "right")) - 1

    def _own_box(self) -> Box:
        tanks, limits = self._problem.network.tanks, self._problem.tanks
        low_m = np.tile(limits.floor_m, (len(self._volume), 1))
        high_m = np.tile(limits.full_m, (len(self._volume), 1))
        low_m[-1] = np.maximum(limits.floor_m, limits.end_m - _LEVEL_TOLERANCE_M)
        low_m[0] = high_m[0] = limits.start_m
        low_m3, high_m3 = (
            [
                tank.volume_m3(level_m)
                for row in levels_m
                for tank, level_m in zip(tanks, row, strict=True)
            ]
            for levels_m in (low_m, high_m)
        )
        spill_m3 = [tank.can_overflow * _MOST_SPILL_M3 for tank in tanks] * len(self._spill)
        return Box(np.append(low_m3, np.zeros(len(spill_m3))), np.append(high_m3, spill_m3))
