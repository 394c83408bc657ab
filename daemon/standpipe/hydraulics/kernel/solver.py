"""The kernel as its users see it: in the original network's nodes and links."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array

from standpipe.hydraulics.kernel import gates
from standpipe.hydraulics.kernel.derivatives import Changes, Derivatives, Sensitivity, Tangent
from standpipe.hydraulics.kernel.newton import Checkpoint, System
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.graph import reaches_source
from standpipe.model.instant import Conditions, Mode, Position, Solution, SupplyLaw
from standpipe.model.network import LinkKind, Network


class Kernel:
    """Solves instants of one network, each starting from the last. Use it from one thread.

    `keep_nodes` are those that will be given a hydrant, or a demand that the model does not give
    them. Figures that are read mean something only after a `balance` that converged.
    """

    def __init__(self, network: Network, keep_nodes: Iterable[int] = ()) -> None:
        self.network = network
        self._system = System(network, keep_nodes)
        self.reduction = self._system.reduction
        self._is_regulator = np.isin(network.links.kind, gates.REGULATORS)
        self._is_removed = self.reduction.node_of < 0
        self._moved = set(range(len(network.links)))
        self._levels_changed = self._converged = False
        self._expanded: tuple[Floats, Floats, Floats] | None = None
        self._connection: tuple[Bools, Bools] | None = None

    def solve(
        self,
        conditions: Conditions,
        law: SupplyLaw | None = None,
        hydrants: Mapping[int, float] | None = None,
    ) -> Solution:
        """Solve with supply following `law`, or meeting all demand if there is none.

        `hydrants` gives the coefficient, in L/s per √m, of what is open at each node.
        """
        self.impose(conditions, law)
        self.balance(hydrants)
        return self.solution()

    def impose(self, conditions: Conditions, law: SupplyLaw | None = None) -> None:
        system, nodes, size = self._system, self.reduction.nodes, self.reduction.junction_count
        if conditions.demand_lps[self._is_removed].any():
            raise ValueError("a demand is at a node that the kernel was not told to keep")
        demand_lps = conditions.demand_lps[nodes[:size]]
        system.outlets.set_demands(demand_lps, law)
        system.inflow_lps[:size] = np.maximum(-demand_lps, 0)
        system.head_m[size:] = conditions.fixed_head_m[nodes[size:]]
        system.gates.set_levels(conditions.fixed_head_m)
        self._levels_changed = True
        laws = system.laws
        resized = (conditions.setting != laws.setting) & ~self._is_regulator
        self._moved.update(np.flatnonzero((conditions.mode != laws.mode) | resized).tolist())
        laws.mode[:], laws.setting[:] = conditions.mode, conditions.setting

    def move(self, positions: Mapping[int, Position]) -> None:
        """Put links where `Conditions.with_positions` would."""
        laws, kind = self._system.laws, self.network.links.kind
        for link, position in positions.items():
            mode, setting = _mode_and_setting(kind[link] == _PUMP, position)
            if mode != laws.mode[link] or (
                setting != laws.setting[link] and not self._is_regulator[link]
            ):
                self._moved.add(link)
            laws.mode[link], laws.setting[link] = mode, setting

    def balance(self, hydrants: Mapping[int, float] | None = None) -> bool:
        """Solve with just these hydrants open, and say whether it converged."""
        self._follow_positions()
        self._system.outlets.open_hydrants(hydrants or {})
        self._expanded = None
        self._converged = self._system.balance()
        return self._converged

    def checkpoint(self) -> Checkpoint:
        return self._system.checkpoint()

    def restore(self, start: Checkpoint) -> None:
        """Start the next balance from an earlier one's end. Positions stay as they are."""
        self._system.restore(start)

    @property
    def steps(self) -> int:
        """The Newton steps taken so far: a measure of work that no clock disturbs."""
        return self._system.steps

    @property
    def deficit_lps(self) -> float:
        outlets = self._system.outlets
        return float(
            outlets.coefficient[outlets.supplies] @ (1 - outlets.opening[outlets.supplies])
        )

    @property
    def fire_flow_lps(self) -> float:
        return sum(map(self.hydrant_lps, self._system.outlets.hydrant_row), 0.0)

    def hydrant_lps(self, node: int) -> float:
        outlets = self._system.outlets
        row = outlets.hydrant_row.get(node)
        return 0.0 if row is None else float(outlets.coefficient[row] * outlets.opening[row])

    @property
    def head_m(self) -> Floats:
        return self._expand()[0]

    @property
    def flow_lps(self) -> Floats:
        return self._expand()[1]

    def solution(self) -> Solution:
        system, outlets, is_open = self._system, self._system.outlets, self._is_open()
        if self._connection is None or not np.array_equal(is_open, self._connection[0]):
            self._connection = is_open.copy(), reaches_source(self.network, is_open)
        supplied_lps = outlets.by_node(outlets.supplies, outlets.opening)
        supplied_lps[self.reduction.nodes] -= system.inflow_lps
        return Solution(
            converged=self._converged,
            head_m=self.head_m,
            pressure_m=self.head_m - self.network.nodes.elevation_m,
            supplied_lps=supplied_lps,
            leak_lps=outlets.by_node(outlets.leaks, outlets.opening),
            hydrant_lps=outlets.by_node(outlets.hydrants, outlets.opening),
            connected=self._connection[1].copy(),
            flow_lps=self.flow_lps * is_open,
            is_open=is_open,
        )

    def by_setting(self, links: Sequence[int]) -> Derivatives:
        """A row for a unit more of each link's setting."""
        tangent = self._tangent()
        changes = Changes(tangent, len(links))
        changes.add_settings(range(len(links)), links, np.ones(len(links)))
        return Derivatives(tangent, changes)

    def derivatives(
        self,
        *,
        demand_lps: Floats | None = None,
        fixed_head_m: Floats | None = None,
        emitter: Floats | None = None,
        hydrant: Floats | None = None,
        setting: Floats | None = None,
        roughness: Floats | None = None,
        leak_area: Floats | None = None,
        pump_head: Floats | None = None,
    ) -> Derivatives:
        """Follow directions of change: each array has a row for each, by node or by link.

        `pump_head` is relative: 1 doubles the pump's head at every flow.
        """
        given = demand_lps, fixed_head_m, emitter, hydrant, setting, roughness, leak_area, pump_head
        tangent = self._tangent()
        changes = Changes(tangent, max(len(rows) for rows in given if rows is not None))
        if demand_lps is not None:
            changes.add_outflow("supplied_lps", demand_lps * tangent.supply_per_demand)
        if fixed_head_m is not None:
            changes.add_fixed_heads(fixed_head_m)
        if emitter is not None:
            exponent = self.network.emitter_exponent
            changes.add_outflow("leak_lps", emitter * tangent.outflow_per_coefficient(exponent))
        if hydrant is not None:
            changes.add_outflow("hydrant_lps", hydrant * tangent.outflow_per_coefficient(0.5))
        if setting is not None:
            rows, links = setting.nonzero()
            changes.add_settings(rows.tolist(), links.tolist(), setting[rows, links])
        if roughness is not None:
            changes.add_losses(roughness * tangent.loss_per_roughness)
        if leak_area is not None:
            changes.add_leak_areas(leak_area)
        if pump_head is not None:
            changes.add_losses(pump_head * tangent.loss_per_pump_head)
        return Derivatives(tangent, changes)

    def sensitivity(self, head_nodes: Sequence[int], flow_links: Sequence[int]) -> Sensitivity:
        """A row for each head, then for each flow. The nodes, and the links' ends, must be kept."""
        return Sensitivity(self._tangent(), head_nodes, flow_links)

    @property
    def is_shut(self) -> Bools:
        """By reduced link: whether it is told to be closed."""
        runs = self.reduction.link_of[self._system.laws.mode == Mode.CLOSED]
        return np.isin(np.arange(len(self.reduction.start)), runs)

    def head_loss(
        self, flow_lps: Floats, smoothing_lps: float = 0.0, links: Ints | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The loss of each reduced link, or of those given, with its slope and curvature.

        Smoothing rounds off powers of the flow, whose curvature has no bound at zero.
        """
        self._follow_positions()
        runs = np.arange(len(flow_lps)) if links is None else np.asarray(links, dtype=np.int64)
        flow_lps = np.ascontiguousarray(flow_lps, dtype=float)
        loss_m, slope, curvature = self._system.laws.of_some_runs(runs, flow_lps, smoothing_lps)
        return loss_m, slope, curvature

    def leakage(self, pressure_m: Floats) -> tuple[Floats, Floats, Floats]:
        """What emitters and pipes lose at each reduced node, with its slope and curvature."""
        return self._system.outlets.leakage(pressure_m)

    def head_weights(self) -> csr_array:
        """Each original node's head as a mean of reduced nodes' heads, at the present flows."""
        reduction = self.reduction
        slope = np.maximum(self._expand()[2][1], 1e-12).tolist()
        run_slope = np.bincount(reduction.link_of + 1, slope)[1:].tolist()
        near, far = reduction.node_of.tolist(), reduction.node_of.tolist()
        share = [0.0] * len(near)
        link_of, end = reduction.link_of.tolist(), reduction.end.tolist()
        for node, before, link, _ in reduction.descent.tolist():
            near[node], far[node], share[node] = near[before], far[before], share[before]
            if (run := link_of[link]) >= 0:
                far[node], share[node] = end[run], share[node] + slope[link] / run_slope[run]
        rows, weights = np.tile(np.arange(len(near)), 2), np.append(np.subtract(1, share), share)
        matrix = coo_array((weights, (rows, near + far)), (len(near), len(reduction.nodes))).tocsr()
        matrix.eliminate_zeros()
        return matrix

    def _follow_positions(self) -> None:
        laws, gated = self._system.laws, self._system.gates
        if self._moved:
            laws.update(np.fromiter(self._moved, np.int64))
        if self._levels_changed or not self._moved.isdisjoint(gated.links.tolist()):
            runs = gated.table["run"].astype(np.int64)
            gated.update(laws.mode, laws.of_some_runs(runs, np.zeros(len(runs)), 0.0)[0])
        self._moved.clear()
        self._levels_changed = False

    def _expand(self) -> tuple[Floats, Floats, Floats]:
        """By original node or link: heads, flows, and rows of loss, slope and curvature."""
        if self._expanded is None:
            system = self._system
            flow_lps = self.reduction.link_flows(system.flow_lps)
            losses = system.laws.of_links(flow_lps)
            head_m = self.reduction.node_heads(system.head_m[None], losses[:1])[0]
            self._expanded = head_m, flow_lps, losses
        return self._expanded

    def _tangent(self) -> Tangent:
        return Tangent(self._system, *self._expand())

    def _is_open(self) -> Bools:
        gated = self._system.gates
        is_open: Bools = self._system.laws.mode != Mode.CLOSED
        is_open[gated.links] = gated.table["status"] != gates.SHUT
        return is_open


_PUMP = int(LinkKind.PUMP)


def _mode_and_setting(is_pump: bool, position: Position) -> tuple[int, float]:
    if not isinstance(position, str) and not is_pump:
        return Mode.REGULATING.value, position
    speed = float(position == "open") if isinstance(position, str) else position
    return (Mode.OPEN if speed > 0 else Mode.CLOSED).value, speed if is_pump else 0.0
