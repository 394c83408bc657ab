"""How a few heads and flows depend on everything, by one transposed solve for each.

By reciprocity, what a head owes to an inflow elsewhere is the head that rises there when water is
let in at the sensor, and what it owes to a link's loss is the flow that this water makes in it.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from standpipe.hydraulics.kernel.newton import System
from standpipe.model.arrays import Floats, Ints

_LEAST_SLOPE = 1e-12


class Sensitivities:
    """A row for each head, then for each flow; a column for each original node or link.

    Read it before the kernel next moves or balances.
    """

    def __init__(
        self, system: System, nodes: Sequence[int] | Ints, links: Sequence[int] | Ints
    ) -> None:
        self._system, reduction = system, system.reduction
        self._flow_lps = system.link_flows()
        system.sharpen()
        self._slope = system.laws.of_links(self._flow_lps)[1]
        self._metered = np.arange(len(links)) + len(nodes), np.array(links, dtype=np.int64)

        # A removed node's head is a kept node's, less the losses of the links between them. So
        # every sensor reads a sum of kept heads and of flows.
        kept, path_rows, path_links, self._upward = reduction.paths_up(nodes)
        self._paths = path_links, path_rows
        rows, read = np.append(path_rows, self._metered[0]), np.append(path_links, self._metered[1])
        weights = np.append(self._upward * self._slope[path_links], np.ones(len(links)))
        weights, runs = weights * reduction.sign[read], reduction.link_of[read]
        _, from_start, from_end = system.linear
        rise_m = np.zeros((len(nodes) + len(links), len(reduction.nodes)))
        rise_m[np.arange(len(nodes)), kept] = 1
        self._at_source = rise_m[:, reduction.junction_count :].T.copy()
        np.add.at(rise_m, (rows, reduction.start[runs]), weights * from_start[runs])
        np.add.at(rise_m, (rows, reduction.end[runs]), -weights * from_end[runs])
        system.solve(rise_m, transposed=True)
        # From here on a sensor is a column, which makes each node's or link's row one copy.
        self._rise_m = rise_m.T.copy()
        self._per_push = self._rise_m.take(reduction.end, axis=0)
        self._per_push -= self._rise_m.take(reduction.start, axis=0)
        np.add.at(self._per_push, (runs, rows), weights)

    @cached_property
    def head_loss_m(self) -> Floats:
        """To a metre more of loss in each link, from its start to its end."""
        per_loss = self._per_push.take(self._system.reduction.link_of, axis=0)
        per_loss *= self._system.push_per_loss(slice(None))[:, None]
        per_loss[self._paths] += self._upward
        return per_loss.T

    @cached_property
    def fixed_head_m(self) -> Floats:
        reduction, (_, from_start, from_end) = self._system.reduction, self._system.linear
        size = reduction.junction_count
        per_head = np.zeros((len(self._system.network.nodes), self._rise_m.shape[1]))
        per_head[reduction.nodes[size:]] = self._at_source
        for ends, pull in (reduction.start, from_start), (reduction.end, -from_end):
            runs = np.flatnonzero(ends >= size)
            np.add.at(
                per_head, reduction.nodes[ends[runs]], self._per_push[runs] * pull[runs, None]
            )
        return per_head.T

    @cached_property
    def demand_lps(self) -> Floats:
        system, rows = self._system, self._system.outlets.supplies
        share = np.where(system.inflow_lps[rows] > 0, 1.0, system.outlets.opening[rows])
        if (share == 1).all():
            return self.outflow_lps
        per_demand = self.outflow_lps.copy(order="K")
        per_demand[:, system.reduction.nodes[rows]] *= share
        return per_demand

    @cached_property
    def setting(self) -> Floats:
        system, gates = self._system, self._system.gates
        per_setting = self.head_loss_m * system.laws.loss_per_setting(self._flow_lps)
        per_push = self._per_push[gates.table["run"]].T
        per_setting[:, gates.links] += per_push * gates.push_per_setting(gates.links)
        return per_setting

    @cached_property
    def outflow_lps(self) -> Floats:
        """To a litre a second more that leaves each node, whatever its pressure."""
        # An outflow just beyond a meter passes through it, which is one more unit of fall there.
        reduction, along = self._system.reduction, self.head_loss_m.T
        slope = np.maximum(self._slope, _LEAST_SLOPE)
        metered = self._metered[::-1]
        own = along[metered]
        along[metered] += 1 / slope[metered[0]]
        per_outflow = reduction.node_heads(self._rise_m, along, slope)
        along[metered] = own
        return np.negative(per_outflow, out=per_outflow).T
