"""Straight pieces that stand in for the curves, over the ranges that the network can reach."""

from dataclasses import dataclass, replace

import numpy as np

from standpipe.hydraulics.relaxation.box import Box
from standpipe.hydraulics.relaxation.circuit import Circuit
from standpipe.hydraulics.relaxation.program import Solver
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.arrays import Floats, Ints
from standpipe.model.deadline import Deadline
from standpipe.pumps.milp.cheapest import first_cells
from standpipe.pumps.milp.formulation import Formulation
from standpipe.pumps.milp.instants import Instants
from standpipe.pumps.milp.periods import Periods
from standpipe.pumps.milp.plant import KW_PER_LPS_M, efficiency_range, pump_kinds
from standpipe.pumps.problem import PumpProblem

_NEGLIGIBLE_LOSS_M = 0.05
_DUTY_SPREAD = 0.25
"""How far from its usual flows a pump is taken to work. An assumption."""


@dataclass(frozen=True)
class Pieces:
    """y = intercept + slope · x, for x from one edge to the next."""

    edges: Floats
    slope: Floats
    intercept: Floats

    @classmethod
    def through(cls, xs: Floats, ys: Floats) -> "Pieces":
        slope = np.diff(ys) / np.maximum(np.diff(xs), 1e-9)
        return cls(xs, slope, ys[:-1] - slope * xs[:-1])


@dataclass(frozen=True)
class PumpFit:
    place: int
    """In `Network.pumps`."""
    drop: Pieces
    """Minus the head gain, against flow."""
    standing_kw: float
    kw_per_lps: float


class Approximation:
    """One part of the network in straight lines. `box` has the ranges of its variables."""

    def __init__(
        self,
        problem: PumpProblem,
        periods: Periods,
        circuit: Circuit,
        formulation: Formulation,
        deadline: Deadline,
    ) -> None:
        self._problem, self._formulation, self.circuit = problem, formulation, circuit
        self.instants = instants = Instants(problem, periods, circuit)
        boxes = [c.relaxation.box for c in first_cells(instants, Solver(), deadline)] or [
            instants.box
        ]
        self.box = Box(
            np.min([b.low for b in boxes], axis=0), np.max([b.high for b in boxes], axis=0)
        )
        self.pumps = {
            int(link): self._fit(link, place, periods)
            for link, place in zip(instants.pumps, instants.pump_places.tolist(), strict=True)
        }
        self.pipes = {
            link: self._pipe(link) for link in range(len(circuit.start)) if link not in self.pumps
        }

    def twins(self) -> list[tuple[int, int]]:
        """Pairs of identical pumps, each with the next, that share their suction and delivery."""
        side = np.arange(len(self.circuit.nodes))
        for link, pieces in self.pipes.items():
            if np.abs(self._loss_m(link, pieces.edges)).max() < _NEGLIGIBLE_LOSS_M:
                side[side == side[self.circuit.start[link]]] = side[self.circuit.end[link]]
        kinds, latest, pairs = pump_kinds(self._problem), {}, []
        for link, fit in self.pumps.items():
            station = kinds[fit.place], side[self.circuit.start[link]], side[self.circuit.end[link]]
            if station in latest:
                pairs.append((latest[station], link))
            latest[station] = link
        return pairs

    def leaks(self) -> dict[int, Pieces]:
        """Leakage against head, in one piece, for each node that has any."""
        heads_m = np.column_stack([self.box.low, self.box.high])[self.instants.head]
        nodes: Ints = np.flatnonzero(self.circuit.is_junction)
        leaks_lps = zip(nodes.tolist(), self.circuit.leak_lps(nodes, heads_m[nodes]), strict=True)
        return {node: Pieces.through(heads_m[node], lps) for node, lps in leaks_lps if lps.any()}

    def _pipe(self, link: int) -> Pieces:
        flow = self.instants.flow[link]
        flows_lps = np.linspace(
            self.box.low[flow], self.box.high[flow], self._formulation.pipe_pieces + 1
        )
        if np.ptp(self._loss_m(link, flows_lps)) < _NEGLIGIBLE_LOSS_M:
            flows_lps = flows_lps[[0, -1]]
        return Pieces.through(flows_lps, self._loss_m(link, flows_lps))

    def _fit(self, link: int, place: int, periods: Periods) -> PumpFit:
        formulation, network = self._formulation, self._problem.network
        duties_lps = self._duties_lps(link, place, periods)
        usual_lps = np.array([duties_lps.mean()])
        near_lps = np.linspace(
            duties_lps.min() * (1 - _DUTY_SPREAD), duties_lps.max() * (1 + _DUTY_SPREAD), 9
        )

        def power_kw(flows_lps: Floats) -> Floats:
            water_kw = (
                KW_PER_LPS_M
                * network.specific_gravity
                * flows_lps
                * np.abs(self._loss_m(link, flows_lps))
            )
            return np.asarray(
                water_kw / efficiency_range(network.pumps[place], flows_lps, flows_lps)[0]
            )

        if formulation.pump_curve == "fixed_head":
            drop = Pieces.through(near_lps[[0, -1]], self._loss_m(link, usual_lps).repeat(2))
        else:
            most_lps = max(self.box.high[self.instants.flow[link]], duties_lps.max())
            flows_lps = np.linspace(near_lps[0], most_lps, formulation.pump_pieces + 1)
            drop = Pieces.through(flows_lps, self._loss_m(link, flows_lps))
        if formulation.power == "fixed":
            return PumpFit(place, drop, float(power_kw(usual_lps)[0]), 0.0)
        kw_per_lps, standing_kw = np.polyfit(near_lps, power_kw(near_lps), 1).tolist()
        return PumpFit(place, drop, standing_kw, kw_per_lps)

    def _duties_lps(self, link: int, place: int, periods: Periods) -> Floats:
        """A pump's flow alone and with all the others, at mean demands and with tanks half full."""
        problem, network = self._problem, self._problem.network
        mean, tanks = periods.averaged(1), [tank.node for tank in network.tanks]
        head_m = mean.source_head_m[0]
        head_m[tanks] = (
            network.nodes.elevation_m[tanks] + problem.tanks.empty_m + problem.tanks.range_m / 2
        )
        usual = replace(
            problem.state.conditions, demand_lps=mean.demand_lps[0], fixed_head_m=head_m
        )
        own, flows_lps = problem.pumps[place].link, []
        for others in (0.0, 1.0):
            speeds = {pump.link: others * bool(pump.speeds) for pump in problem.pumps} | {own: 1.0}
            solution = snapshot_of(network).solve(usual.with_positions(network, speeds))
            flows_lps.append(solution.flow_lps[own] * solution.converged)
        most_lps = max(self.box.high[self.instants.flow[link]], 1e-3)
        return np.array([lps for lps in flows_lps if lps > 0.1 * most_lps] or [most_lps])

    def _loss_m(self, link: int, flows_lps: Floats) -> Floats:
        return np.asarray(self.circuit.loss_m(np.array([link]), flows_lps[None])[0])
