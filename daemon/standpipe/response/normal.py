"""The model's own first day, against which a failure is judged."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from epanet import toolkit as en
from numpy.typing import NDArray

from standpipe.hydraulics import exchange
from standpipe.hydraulics.controls import controlled_links
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.graph import reaches_source
from standpipe.model.instant import Conditions, Mode
from standpipe.model.network import Network
from standpipe.model.units import DAY_S, MINUTE_S

_KEPT_EVERY_S = 5 * MINUTE_S
_EXTRA_TRIALS = 10


@dataclass(frozen=True, eq=False)
class NormalDay:
    start: Conditions
    controlled: frozenset[int]
    """The links that the model's own controls move."""
    is_shut: Bools
    """By link: closed, with nothing to open it."""
    is_source: Bools
    """By node: a tank, a reservoir or an inflow."""
    highest_head_m: Floats
    """Infinite at a node that has no source, whose head means nothing."""
    peak_lps: Floats
    mean_lps: Floats
    mean_demand_lps: Floats
    times_s: Ints
    pressures_m: NDArray[np.float32]
    """A row for each of `times_s`."""

    def pressure_m(self, model_time_s: int) -> NDArray[np.float32]:
        row = np.searchsorted(self.times_s, model_time_s % DAY_S, side="right") - 1
        return np.asarray(self.pressures_m[row])


@lru_cache(maxsize=2)
def normal_day(network: Network) -> NormalDay:
    highest_m, peak_lps = np.full(len(network.nodes), -np.inf), np.zeros(len(network.links))
    times_s: list[int] = []
    pressures_m, flows_lps = [], []
    with exchange.open_network(network) as project:
        en.settimeparam(project.handle, en.DURATION, DAY_S)
        en.setoption(project.handle, en.UNBALANCED, _EXTRA_TRIALS)  # or the day may end early
        for time_s, converged in project.instants():
            if time_s == 0:
                start = exchange.read_conditions(project, network)
            elif not converged:
                continue
            flow_lps = project.links(en.FLOW)
            np.maximum(highest_m, project.nodes(en.HEAD), out=highest_m)
            np.maximum(peak_lps, np.abs(flow_lps), out=peak_lps)
            if not times_s or time_s - times_s[-1] >= _KEPT_EVERY_S:
                times_s.append(time_s)
                pressures_m.append(project.nodes(en.PRESSURE).astype(np.float32))
                flows_lps.append(flow_lps.astype(np.float32))
        controlled = controlled_links(project)
    is_shut = start.mode == Mode.CLOSED
    is_shut[list(controlled)] = False
    mean_demand_lps = _mean_demand_lps(network)
    return NormalDay(
        start=start,
        controlled=controlled,
        is_shut=is_shut,
        is_source=~network.nodes.is_junction | (mean_demand_lps < 0),
        highest_head_m=np.where(reaches_source(network, ~is_shut), highest_m, np.inf),
        peak_lps=peak_lps,
        mean_lps=np.mean(flows_lps, axis=0, dtype=np.float64),
        mean_demand_lps=mean_demand_lps,
        times_s=np.array(times_s),
        pressures_m=np.array(pressures_m),
    )


def _mean_demand_lps(network: Network) -> Floats:
    demands = network.demands
    means = np.array([pattern.mean() for pattern in network.patterns])
    flows_lps = demands.base_lps * means[demands.pattern]
    return np.bincount(demands.node, flows_lps, len(network.nodes)).astype(np.float64)
