"""The day cut into periods in which demands, reservoir heads and prices all stand still."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from standpipe.hydraulics.run import demand_ahead_lps
from standpipe.model.arrays import Floats, Ints
from standpipe.model.network import NodeKind
from standpipe.model.state import State
from standpipe.model.units import DAY_S, HOUR_S
from standpipe.pumps.prices import pattern_edges_s
from standpipe.pumps.problem import PumpProblem


@dataclass(frozen=True, eq=False)
class Periods:
    """Each table has a row for each period."""

    edges_s: Ints
    demand_lps: Floats
    """One column a node."""
    source_head_m: Floats
    """One column a node; NaN but at reservoirs."""
    price_per_kwh: Floats
    """One column a pump."""

    def __len__(self) -> int:
        return len(self.edges_s) - 1

    @property
    def hours(self) -> Floats:
        return np.diff(self.edges_s) / HOUR_S

    def averaged(self, count: int) -> "Periods":
        """The means over some number of equal steps."""
        edges_s = np.linspace(0, DAY_S, count + 1).round().astype(np.int64)
        shares = overlaps(edges_s, self.edges_s)
        tables = self.demand_lps, self.source_head_m, self.price_per_kwh
        return Periods(edges_s, *(shares @ table for table in tables))


def periods_of(problem: PumpProblem) -> Periods:
    """None is much longer than an hour."""
    state, prices = problem.state, problem.prices
    changes_s = np.union1d(pattern_edges_s(state), prices.edges_s)
    spans = pairwise(changes_s.tolist())
    starts_s = np.concatenate([np.arange(first_s, last_s, HOUR_S) for first_s, last_s in spans])
    return Periods(
        np.append(starts_s, DAY_S),
        np.array([demand_ahead_lps(state, time_s) for time_s in starts_s]),
        np.array([_source_heads_m(state, time_s) for time_s in starts_s]),
        prices.per_kwh[np.searchsorted(prices.edges_s, starts_s, "right") - 1],
    )


def overlaps(edges_s: Ints, other_edges_s: Ints) -> Floats:
    """The share of each span between `edges_s`, by row, that lies in each of the other spans."""
    clipped_s = np.clip(other_edges_s, edges_s[:-1, None], edges_s[1:, None])
    return np.asarray(np.diff(clipped_s) / np.diff(edges_s)[:, None])


def _source_heads_m(state: State, ahead_s: int) -> Floats:
    """As `open_run` has them: each follows its pattern from where the state has it."""
    nodes, now_s = state.network.nodes, state.site.model_time_s(state.time)
    now = state.network.multipliers(now_s)[nodes.head_pattern]
    later = state.network.multipliers(now_s + ahead_s)[nodes.head_pattern]
    base_m = np.divide(state.conditions.fixed_head_m, now, nodes.elevation_m.copy(), where=now != 0)
    return np.where(nodes.kind == NodeKind.RESERVOIR, base_m * later, np.nan)
