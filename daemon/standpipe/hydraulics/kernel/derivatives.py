"""How a solution answers small changes, from the factors that Newton's method used.

Every change comes down to three kinds: a push of flow along a link, an outflow at a junction, and
a rise of a source. `Derivatives` follows a few changes to every head and flow. `Sensitivity` goes
the other way, from a few heads and flows to every change.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from standpipe.hydraulics.kernel import gates
from standpipe.hydraulics.kernel.native import Indices, compiled
from standpipe.hydraulics.kernel.newton import System
from standpipe.hydraulics.kernel.outlets import LEAK_LPS_PER_MM2, leaking_length
from standpipe.model.arrays import Floats
from standpipe.model.network import LinkKind


class Tangent:
    """The laws' own derivatives at a solution. It holds until the system next changes."""

    def __init__(self, system: System, head_m: Floats, flow_lps: Floats, losses: Floats) -> None:
        system.factorise()
        self.system, self.network, self.reduction = system, system.network, system.reduction
        self._head_m, self._flow_lps = head_m, flow_lps
        self.loss_m, self.slope = losses[:2]
        _, self.from_start, self.from_end = system.linear

    @cached_property
    def push_per_loss(self) -> Floats:
        """By original link: the push along its reduced link from a metre more of loss in it."""
        gated, conductance = self.system.gates.table, self.from_start.copy()
        conductance[gated["run"][gated["status"] != gates.OPEN]] = 0
        return -self.reduction.link_flows(conductance)

    def per_setting(self, links: Sequence[int]) -> tuple[Floats, Floats]:
        """The loss, and the push, that a unit more of each link's setting adds."""
        system, flow_lps = self.system, self._flow_lps
        push = np.zeros(len(flow_lps))
        push[system.gates.links] = system.gates.push_per_setting()
        loss_m = [
            system.laws.loss_per_setting(link, flow_lps[link], self.loss_m[link], self.slope[link])
            for link in links
        ]
        return np.array(loss_m, dtype=float), push[list(links)]

    @cached_property
    def loss_per_roughness(self) -> Floats:
        return self.system.laws.loss_per_roughness(self._flow_lps)

    @cached_property
    def loss_per_pump_head(self) -> Floats:
        return np.asarray(self.loss_m * (self.network.links.kind == LinkKind.PUMP))

    @cached_property
    def supply_per_demand(self) -> Floats:
        outlets, reduction = self.system.outlets, self.reduction
        share = self.network.nodes.is_junction.astype(float)
        is_inflow = self.system.inflow_lps[outlets.supplies] > 0
        junctions = reduction.nodes[: reduction.junction_count]
        share[junctions] = np.where(is_inflow, 1.0, outlets.opening[outlets.supplies])
        return share

    def outflow_per_coefficient(self, exponent: float) -> Floats:
        nodes = self.network.nodes
        pressure_m = np.maximum(self._head_m - nodes.elevation_m, 0) * nodes.is_junction
        return np.asarray(pressure_m**exponent)

    @cached_property
    def leak_per_area(self) -> tuple[Floats, Floats]:
        """By link: the outflow that a unit more of leak area adds at its start, and at its end."""
        links, root = self.network.links, self.outflow_per_coefficient(0.5)
        coefficient = LEAK_LPS_PER_MM2 * leaking_length(self.network)
        return coefficient * root[links.start], coefficient * root[links.end]


class Changes:
    """Directions of change, one a row, as what each does before any head has answered."""

    def __init__(self, tangent: Tangent, count: int) -> None:
        self._tangent = tangent
        node_count, link_count = len(tangent.network.nodes), len(tangent.network.links)
        self.loss_m = np.zeros((count, link_count))
        """By original link."""
        self.push_lps = np.zeros((count, len(tangent.reduction.start)))
        self.rise_m = np.zeros((count, len(tangent.reduction.nodes)))
        self._node_shape = count, node_count
        self.outflow_lps: dict[str, Floats] = {}
        """By original node, under the name of the `Solution` field that each adds to."""

    def add_settings(self, rows: Sequence[int], links: Sequence[int], sizes: Floats) -> None:
        tangent = self._tangent
        loss_m, push_lps = tangent.per_setting(links)
        self.loss_m[rows, links] += sizes * loss_m
        push_lps = sizes * (push_lps + loss_m * tangent.push_per_loss[list(links)])
        np.add.at(self.push_lps, (rows, tangent.reduction.link_of[list(links)]), push_lps)

    def add_losses(self, loss_m: Floats) -> None:
        self.loss_m += loss_m
        runs = np.maximum(self._tangent.reduction.link_of, 0).astype(np.uint32)
        _scatter(runs, loss_m * self._tangent.push_per_loss, 1.0, self.push_lps)

    def add_fixed_heads(self, rise_m: Floats) -> None:
        reduction = self._tangent.reduction
        sources = slice(reduction.junction_count, None)
        self.rise_m[:, sources] += rise_m[:, reduction.nodes[sources]]

    def add_outflow(self, kind: str, outflow_lps: Floats) -> None:
        if outflow_lps[:, self._tangent.reduction.node_of < 0].any():
            raise ValueError("an outflow changes at a node that the kernel was not told to keep")
        self.outflow_lps[kind] = self.outflow_lps.get(kind, 0.0) + outflow_lps

    def add_leak_areas(self, area: Floats) -> None:
        links, outflow_lps = self._tangent.network.links, np.zeros(self._node_shape)
        for nodes, leak in zip((links.start, links.end), self._tangent.leak_per_area, strict=True):
            _scatter(nodes.astype(np.uint32), area * leak, 1.0, outflow_lps)
        self.add_outflow("leak_lps", outflow_lps)


class Derivatives:
    """How the solution changes along each of some directions, one a row.

    Read what you need before the kernel next moves or balances.
    """

    def __init__(self, tangent: Tangent, changes: Changes) -> None:
        self._tangent, self._changes = tangent, changes
        reduction, size = tangent.reduction, tangent.reduction.junction_count
        push, self._rise_m = changes.push_lps, changes.rise_m
        first_lps = push + self._drawn_lps() if self._rise_m.any() else push
        surplus = np.zeros_like(self._rise_m)
        _scatter(reduction.start.astype(np.uint32), first_lps, -1.0, surplus)
        _scatter(reduction.end.astype(np.uint32), first_lps, 1.0, surplus)
        for outflow_lps in changes.outflow_lps.values():
            surplus -= outflow_lps[:, reduction.nodes]
        tangent.system.factor.solve(surplus)
        self._rise_m[:, :size] = surplus[:, :size]

    @cached_property
    def flow_lps(self) -> Floats:
        return self._tangent.reduction.link_flows(self._changes.push_lps + self._drawn_lps())

    @cached_property
    def head_m(self) -> Floats:
        loss_m = self._tangent.slope * self.flow_lps + self._changes.loss_m
        return self._tangent.reduction.node_heads(self._rise_m, loss_m)

    @cached_property
    def supplied_lps(self) -> Floats:
        return self._outflow("supplied_lps", self._tangent.system.outlets.supplies)

    @cached_property
    def leak_lps(self) -> Floats:
        return self._outflow("leak_lps", self._tangent.system.outlets.leaks)

    @cached_property
    def hydrant_lps(self) -> Floats:
        return self._outflow("hydrant_lps", self._tangent.system.outlets.hydrants)

    @cached_property
    def deficit_lps(self) -> Floats:
        """Counts only the change of supply that comes through pressure."""
        return -self._total(self._tangent.system.outlets.supplies)

    @cached_property
    def fire_flow_lps(self) -> Floats:
        direct_lps = self._changes.outflow_lps.get("hydrant_lps")
        total_lps = self._total(self._tangent.system.outlets.hydrants)
        return total_lps if direct_lps is None else total_lps + direct_lps.sum(axis=1)

    def _drawn_lps(self) -> Floats:
        tangent, rise_m = self._tangent, self._rise_m
        drawn_lps = tangent.from_start * rise_m.take(tangent.reduction.start, axis=1)
        return drawn_lps - tangent.from_end * rise_m.take(tangent.reduction.end, axis=1)

    def _outflow(self, kind: str, rows: slice) -> Floats:
        outlets = self._tangent.system.outlets
        rise_m = self._rise_m.take(self._tangent.reduction.node_of, axis=1)
        return outlets.by_node(rows, outlets.rate) * rise_m + self._changes.outflow_lps.get(kind, 0)

    def _total(self, rows: slice) -> Floats:
        outlets = self._tangent.system.outlets
        rise_m = self._rise_m.take(outlets.table["node"][rows], axis=1)
        return rise_m @ (outlets.coefficient[rows] * outlets.rate[rows])


class Sensitivity:
    """How some heads and flows, one a row, depend on each node's and each link's quantities.

    Read what you need before the kernel next moves or balances.
    """

    def __init__(self, tangent: Tangent, nodes: Sequence[int], links: Sequence[int]) -> None:
        self._tangent, reduction, network = tangent, tangent.reduction, tangent.network
        watched = np.array(links, dtype=np.int64)
        needed = np.r_[nodes, network.links.start[watched], network.links.end[watched]].astype(int)
        if (reduction.node_of[needed] < 0).any():
            raise ValueError("a sensor is at a node that the kernel was not told to keep")
        runs, sign = reduction.link_of[watched], reduction.sign[watched]
        head_rows, flow_rows = np.split(np.arange(len(nodes) + len(links)), [len(nodes)])
        weight = np.zeros((len(nodes) + len(links), len(reduction.nodes)))
        weight[head_rows, reduction.node_of[needed[: len(nodes)]]] = 1
        weight[flow_rows, reduction.start[runs]] += sign * tangent.from_start[runs]
        weight[flow_rows, reduction.end[runs]] -= sign * tangent.from_end[runs]
        self._per_source = weight[:, reduction.junction_count :].copy()
        tangent.system.factor.solve(weight, transposed=True)
        weight[:, reduction.junction_count :] = 0
        self._per_inflow = weight
        self._gain = weight.take(reduction.end, axis=1) - weight.take(reduction.start, axis=1)
        self._per_push = self._gain.copy()
        self._per_push[flow_rows, runs] += sign

    @cached_property
    def fixed_head_m(self) -> Floats:
        tangent, reduction = self._tangent, self._tangent.reduction
        size, total = reduction.junction_count, np.zeros_like(self._per_inflow)
        for ends, pull in (reduction.start, tangent.from_start), (reduction.end, -tangent.from_end):
            runs = np.flatnonzero(ends >= size)
            _scatter(
                ends[runs].astype(np.uint32), self._gain.take(runs, 1) * pull[runs], 1.0, total
            )
        by_node = np.zeros((len(total), len(tangent.network.nodes)))
        by_node[:, reduction.nodes[size:]] = total[:, size:] + self._per_source
        return by_node

    @cached_property
    def demand_lps(self) -> Floats:
        return self._per_outflow * self._tangent.supply_per_demand

    @cached_property
    def emitter(self) -> Floats:
        exponent = self._tangent.network.emitter_exponent
        return self._per_outflow * self._tangent.outflow_per_coefficient(exponent)

    @cached_property
    def leak_area(self) -> Floats:
        links, (at_start, at_end) = self._tangent.network.links, self._tangent.leak_per_area
        return (
            self._per_outflow[:, links.start] * at_start + self._per_outflow[:, links.end] * at_end
        )

    @cached_property
    def head_loss_m(self) -> Floats:
        """To a metre more of loss in each link, along its own direction."""
        runs = self._tangent.reduction.link_of
        return self._per_push.take(runs, axis=1) * self._tangent.push_per_loss

    @cached_property
    def roughness(self) -> Floats:
        return self.head_loss_m * self._tangent.loss_per_roughness

    @cached_property
    def pump_head(self) -> Floats:
        return self.head_loss_m * self._tangent.loss_per_pump_head

    @cached_property
    def setting(self) -> Floats:
        every_link = np.zeros((len(self._per_push), len(self._tangent.network.links)))
        links = np.flatnonzero(~self._tangent.network.links.is_pipe)
        every_link[:, links] = self.to_settings(links.tolist())
        return every_link

    def to_settings(self, links: Sequence[int]) -> Floats:
        """Those columns of `setting`, for less work."""
        tangent = self._tangent
        loss_m, push_lps = tangent.per_setting(links)
        push_lps += loss_m * tangent.push_per_loss[list(links)]
        return self._per_push.take(tangent.reduction.link_of[list(links)], axis=1) * push_lps

    @cached_property
    def _per_outflow(self) -> Floats:
        """An outflow inside a run is shared by the run's ends, in step with its links' slopes."""
        tangent, reduction = self._tangent, self._tangent.reduction
        fall = reduction.link_flows(self._gain * tangent.from_start) * tangent.slope
        return reduction.node_heads(-self._per_inflow, fall)


@compiled
def _scatter(columns: Indices, values: Floats, factor: float, out: Floats) -> None:
    for row in range(len(values)):
        for index in range(len(columns)):
            out[row, columns[index]] += factor * values[row, index]
