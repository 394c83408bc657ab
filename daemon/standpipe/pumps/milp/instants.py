"""What one part of the network can do at an instant: its tanks' inflows, at what power."""

import numpy as np

from standpipe.hydraulics.relaxation.box import Box
from standpipe.hydraulics.relaxation.circuit import Circuit
from standpipe.hydraulics.relaxation.envelope import Curves, samples
from standpipe.hydraulics.relaxation.program import Rows
from standpipe.hydraulics.relaxation.steady import MOST_FLOW_LPS, SteadyStates
from standpipe.model.arrays import Floats, Ints
from standpipe.pumps.milp.periods import Periods
from standpipe.pumps.milp.plant import KW_PER_LPS_M, efficiency_range, pressure_floors_m, pump_kinds
from standpipe.pumps.problem import PumpProblem

_MOST_POWER_KW = 1e6

Store = tuple[int, ...]
"""Places in `Network.tanks`."""


class Instants(SteadyStates):
    """Its own box holds the instants of the whole day."""

    def __init__(self, problem: PumpProblem, periods: Periods, circuit: Circuit) -> None:
        self._problem, self._periods = problem, periods
        network = problem.network
        at = circuit.find_nodes([tank.node for tank in network.tanks])
        self.tanks, self._tank_nodes = np.flatnonzero(at >= 0), at[at >= 0]
        """Places in `Network.tanks`."""
        self.circuit = circuit
        lows, highs = zip(*map(self._ranges, range(len(periods))), strict=True)
        heads_m, drawn_lps = zip(np.min(lows, axis=0), np.max(highs, axis=0), strict=True)
        speeds = {
            pump.link: (pump.speeds[0], pump.speeds[-1]) for pump in problem.pumps if pump.speeds
        }
        super().__init__(circuit, heads_m, drawn_lps, speeds)
        self.pump_places = np.flatnonzero(circuit.find_links([p.link for p in problem.pumps]) >= 0)
        self._alike = pump_kinds(problem)[self.pump_places]
        self.power = self.add(np.zeros(len(self.pumps)), _MOST_POWER_KW)
        self.inflow = self.drawn[self._tank_nodes]
        self.stores: list[Store] = [(tank,) for tank in self.tanks.tolist()]
        """Each tank, and then all together: their sum does not move when they feed each other."""
        if len(self.tanks) > 1 and not any(network.tanks[tank].can_overflow for tank in self.tanks):
            (total,) = self.add([-MOST_FLOW_LPS], MOST_FLOW_LPS)
            self.rows.append(Rows.one([(-1, total), *((1, each) for each in self.inflow)], 0, 0))
            self.inflow = np.append(self.inflow, total)
            self.stores.append(tuple(self.tanks.tolist()))
        self.filling = self.add(np.zeros(len(self.stores)), MOST_FLOW_LPS)
        """The inflow where that is positive."""
        self.volume = self.add(*self._volumes_m3(self._tank_heads_m(self.box)).T)

    def during(self, period: int, box: Box) -> Box:
        """The part of a box that has one period's demands and source heads."""
        low, high = self._ranges(period)
        return box.within(np.append(self.head, self.drawn), low.ravel(), high.ravel())

    def shut_and_open(self, link: int, box: Box) -> list[Box]:
        """The two parts of a box. If only a tank can shut the link, that tank is then full."""
        circuit, shut = self.circuit, box.within(self.flowing[self._later_twins(link)], 0, 0)
        forward, backward = circuit.holds_forward[link], circuit.holds_backward[link]
        if forward != backward and not circuit.one_way[link]:
            tank = self.head[circuit.end[link] if forward else circuit.start[link]]
            shut = shut.within(tank, self.box.high[tank], np.inf)
        return [shut, box.within(self.flowing[link], 1, 1)]

    def curves_in(self, box: Box) -> list[Curves]:
        inflow_lps, head = samples(box, self.inflow), self.head[self._tank_nodes]
        heads_m = samples(box, head)
        return [
            *super().curves_in(box),
            self._power_curves(box),
            Curves.rising(self.inflow, self.filling, inflow_lps, inflow_lps.clip(min=0)),
            Curves.rising(head, self.volume, heads_m, self._volumes_m3(heads_m)),
        ]

    def rows_in(self, box: Box) -> list[Rows]:
        """η·P ≥ k·q·gain, by McCormick's planes. It ties power to head where speed can vary."""
        if not box.width[self.speed].any():
            return self.rows
        flow, drop = self.flow[self.pumps], self.drop[self.pumps]
        ends_lps = np.column_stack([box.low[flow], box.high[flow]])
        per_kw = self._efficiencies(box, ends_lps)[1][:, 0] / self._kw_per_lps_m
        planes = [
            Rows.of((per_kw, self.power), (drop_m, flow), (flow_lps, drop), low=flow_lps * drop_m)
            for flow_lps, drop_m in (
                (box.low[flow], box.high[drop]),
                (box.high[flow], box.low[drop]),
            )
        ]
        return [*self.rows, *planes]

    def _later_twins(self, link: int) -> Ints:
        """A link, and the pumps after it that could swap places with it. They need never run
        unless it does."""
        circuit, alike = self.circuit, self._alike
        if link not in self.pumps:
            return np.array([link])
        n = self.pumps.tolist().index(link)
        later = self.pumps[n:][alike[n:] == alike[n]]
        beside = (circuit.start[later] == circuit.start[link]) & (
            circuit.end[later] == circuit.end[link]
        )
        return np.asarray(later[beside])

    @property
    def _kw_per_lps_m(self) -> float:
        return KW_PER_LPS_M * self._problem.network.specific_gravity

    def _power_curves(self, box: Box) -> Curves:
        """P = k·q·|drop| / η while a pump runs, and nothing while it does not."""
        flow, drop = self.flow[self.pumps], self.drop[self.pumps]
        flow_lps = samples(box, flow)
        low_lps, high_lps = flow_lps[:, :-1], flow_lps[:, 1:]
        least_m, most_m = np.clip(
            self.pump_drops_m(box, flow_lps), box.low[drop, None], box.high[drop, None]
        )
        worst, best = self._efficiencies(box, flow_lps)
        least_kw = self._kw_per_lps_m * low_lps * np.maximum(least_m, -most_m).clip(min=0) / best
        most_kw = self._kw_per_lps_m * high_lps * np.maximum(most_m, -least_m) / worst
        return Curves(flow, self.power, low_lps, high_lps, least_kw, most_kw)

    def _efficiencies(self, box: Box, flow_lps: Floats) -> Floats:
        """The least, then the greatest, between neighbouring flows of each pump."""
        pumps, slow, fast = self._problem.network.pumps, box.low[self.speed], box.high[self.speed]
        found = np.empty((2, *flow_lps[:, 1:].shape))
        for n, (place, row) in enumerate(zip(self.pump_places, flow_lps, strict=True)):
            found[:, n] = efficiency_range(pumps[place], row[:-1], row[1:], slow[n], fast[n])
        return found

    def _tank_heads_m(self, box: Box) -> Floats:
        head = self.head[self._tank_nodes]
        return np.column_stack([box.low[head], box.high[head]])

    def _volumes_m3(self, heads_m: Floats) -> Floats:
        levels_m = heads_m - self.circuit.elevation_m[self._tank_nodes, None]
        tanks = self._problem.network.tanks
        volumes_m3 = np.empty_like(levels_m)
        for n, tank in enumerate(tanks[place] for place in self.tanks):
            ends_m = tank.min_level_m, tank.max_level_m
            curve = tank.volume_curve or [(level_m, tank.volume_m3(level_m)) for level_m in ends_m]
            volumes_m3[n] = np.interp(levels_m[n], *np.transpose(curve))
        return volumes_m3

    def _ranges(self, period: int) -> tuple[Floats, Floats]:
        """The lowest, then the highest, of each node's head and of what is drawn there."""
        nodes, limits = self._problem.network.nodes, self._problem.tanks
        demand_lps = self._periods.demand_lps[period]
        floors_m = nodes.elevation_m + pressure_floors_m(self._problem, demand_lps)
        low_m = np.where(nodes.is_junction, floors_m, self._periods.source_head_m[period])
        high_m = np.where(nodes.is_junction, np.inf, low_m)
        tanks = [tank.node for tank in self._problem.network.tanks]
        low_m[tanks] = nodes.elevation_m[tanks] + np.minimum(limits.floor_m, limits.start_m)
        high_m[tanks] = nodes.elevation_m[tanks] + limits.full_m
        low_lps = np.where(nodes.is_junction, demand_lps, -np.inf)
        # EPANET loses an inflow that is shut in behind a full tank, so any part of one may be lost.
        high_lps = np.where(nodes.is_junction, demand_lps.clip(min=0), np.inf)
        own = self.circuit.nodes
        return np.array([low_m[own], low_lps[own]]), np.array([high_m[own], high_lps[own]])
