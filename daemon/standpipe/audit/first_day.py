"""The range of what a model does on the first day of its own run."""

from dataclasses import dataclass

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics import exchange
from standpipe.model.arrays import Bools, Floats
from standpipe.model.network import Network
from standpipe.model.units import DAY_S

_MAX_INSTANTS = 5_000


@dataclass(frozen=True, eq=False)
class FirstDay:
    """Ranges are over the instants that balance: a row for the lowest, and one for the highest."""

    head_m: Floats
    flow_lps: Floats
    ever_open: Bools
    unbalanced_s: tuple[int, ...]
    stopped_at_s: int | None
    """When EPANET gave up, if it did."""


def first_day(network: Network) -> FirstDay:
    head_m, flow_lps = (
        np.array([np.full(len(part), np.inf), np.full(len(part), -np.inf)])
        for part in (network.nodes, network.links)
    )
    ever_open, unbalanced_s = np.zeros(len(network.links), dtype=bool), []
    with exchange.open_network(network) as project:
        en.settimeparam(project.handle, en.DURATION, DAY_S)
        for _, (time_s, converged) in zip(range(_MAX_INSTANTS), project.instants(), strict=False):
            heads_m = project.nodes(en.HEAD)
            ever_open |= project.links(en.STATUS) > 0
            if converged and np.isfinite(heads_m).all():
                _widen(head_m, heads_m)
                _widen(flow_lps, project.links(en.FLOW))
            else:
                unbalanced_s.append(time_s)
    has_stopped = time_s < DAY_S and unbalanced_s[-1:] == [time_s]
    return FirstDay(
        head_m, flow_lps, ever_open, tuple(unbalanced_s), time_s if has_stopped else None
    )


def _widen(limits: Floats, values: Floats) -> None:
    np.minimum(limits[0], values, out=limits[0])
    np.maximum(limits[1], values, out=limits[1])
