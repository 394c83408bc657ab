"""How the whole solution answers a change in one link, from the factors of Newton's method."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from standpipe.hydraulics.kernel.newton import System
from standpipe.model.arrays import Floats


class Derivatives:
    """A row for each of some links. Read it before the kernel next moves or balances."""

    def __init__(
        self, system: System, links: Sequence[int], loss_m: Floats, push_lps: Floats
    ) -> None:
        """Each link's change is more loss in its own law, or a push by its regulator."""
        self._system, self._links, self._loss_m = system, list(links), loss_m
        system.sharpen()
        reduction = system.reduction
        self._rows, self._runs = np.arange(len(links)), reduction.link_of[self._links]
        self._push_lps = push_lps + loss_m * system.push_per_loss(self._links)
        self._rise_m = np.zeros((len(links), len(reduction.nodes)))
        self._rise_m[self._rows, reduction.start[self._runs]] -= self._push_lps
        self._rise_m[self._rows, reduction.end[self._runs]] += self._push_lps
        system.solve(self._rise_m)

    @cached_property
    def flow_lps(self) -> Floats:
        reduction, (_, from_start, from_end) = self._system.reduction, self._system.linear
        flow_lps = from_start * self._rise_m.take(reduction.start, axis=1)
        flow_lps -= from_end * self._rise_m.take(reduction.end, axis=1)
        flow_lps[self._rows, self._runs] += self._push_lps
        return np.asarray(flow_lps.take(reduction.link_of, axis=1) * reduction.sign)

    @cached_property
    def head_m(self) -> Floats:
        system = self._system
        loss_m = system.laws.inside_runs(system.link_flows())[1] * self.flow_lps
        loss_m[self._rows, self._links] += self._loss_m
        ones = np.ones(loss_m.shape[1])
        return system.reduction.node_heads(self._rise_m.T, loss_m.T.copy(), ones).T

    @cached_property
    def deficit_lps(self) -> Floats:
        outlets = self._system.outlets
        rows = outlets.supplies
        return np.asarray(self._rise_m[:, rows] @ -(outlets.coefficient[rows] * outlets.rate[rows]))

    def drawn_lps(self, node: int) -> Floats:
        """The flow of the hydrants that are open at a node."""
        outlets = self._system.outlets
        row, rise_m = (
            outlets.hydrant_row[node],
            self._rise_m[:, self._system.reduction.node_of[node]],
        )
        return np.asarray(outlets.coefficient[row] * outlets.rate[row] * rise_m)
