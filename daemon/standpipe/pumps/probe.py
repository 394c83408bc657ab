"""Ask EPANET what one instant would be with other pumps running, or other levels."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.exchange import set_level
from standpipe.hydraulics.run import open_run
from standpipe.model.arrays import Floats, Ints
from standpipe.model.units import DAY_S, HOUR_S
from standpipe.pumps.objective import DEEPEST_MARGIN_M, HIGHEST_MARGIN_M
from standpipe.pumps.problem import PumpProblem
from standpipe.pumps.replay import NO_FLOW_LPS, PressureGauge
from standpipe.pumps.stations import pumping_zones

_EXTRA_TRIALS = 10
_LOW_FILL = 0.02
_WEAK_NODE_STEP_S = 4 * HOUR_S


class Probe:
    """It walks through the day, so that patterns, and the controls of other links, play out."""

    def __init__(self, problem: PumpProblem) -> None:
        self._problem = problem
        self._project = open_run(problem.state, DAY_S, [pump.link for pump in problem.pumps])
        self.close = self._project.close
        en.setoption(self._project.handle, en.UNBALANCED, _EXTRA_TRIALS)
        en.settimeparam(self._project.handle, en.HYDSTEP, HOUR_S)
        self._gauge = PressureGauge(self._project, problem)
        self._gears = [-1] * len(problem.pumps)
        self._fill = [-1.0] * len(problem.tanks.ids)
        self._watched: list[tuple[int, float]] = []

    def visit(self, times_s: Iterable[int], watched: Sequence[int]) -> Iterator[int]:
        """Stop at each of these times, for calls of `solve`."""
        wanted_s = set(times_s)
        for time_s, _ in self._project.instants(wanted_s):
            if time_s in wanted_s:
                self._gears = [-1] * len(self._gears)
                self._fill = [-1.0] * len(self._fill)
                floors_m = self._gauge.floors_m()[list(watched)].tolist()
                self._watched = list(zip(watched, floors_m, strict=True))
                yield time_s

    def solve(self, gears: Ints, fill: Floats) -> Floats:
        """Each tank's inflow in L/s, each pump's power, each watched margin, and the number of
        pumps that run without moving water."""
        self._impose(gears.tolist(), fill.tolist())
        self._project.settle()
        handle, network = self._project.handle, self._problem.network
        inflow_lps = [en.getnodevalue(handle, tank.node + 1, en.DEMAND) for tank in network.tanks]
        power_kw = [en.getlinkvalue(handle, pump.link + 1, en.ENERGY) for pump in network.pumps]
        margin_m = [
            min(
                max(self._project.node(node, en.PRESSURE) - floor_m, DEEPEST_MARGIN_M),
                HIGHEST_MARGIN_M,
            )
            for node, floor_m in self._watched
        ]
        running = compress(network.pumps, self._gears)
        deadheaded = sum(self._project.link(pump.link, en.FLOW) < NO_FLOW_LPS for pump in running)
        return np.array([*inflow_lps, *power_kw, *margin_m, deadheaded])

    def weak_nodes(self) -> list[int]:
        """In each zone, the node that falls furthest below its floor when the tanks are low."""
        network, pumps = self._problem.network, self._problem.pumps
        margin_m = np.full(len(network.nodes), np.inf)
        for _ in self.visit(range(HOUR_S, DAY_S, _WEAK_NODE_STEP_S), ()):
            for gears in [0] * len(pumps), [len(pump.speeds) for pump in pumps]:
                self._impose(gears, [_LOW_FILL] * len(network.tanks))
                if self._project.settle():
                    margin_m = np.minimum(margin_m, self._gauge.margins_m())
        weak = np.argsort(margin_m)[: (margin_m < 0).sum()]
        _, first = np.unique(pumping_zones(network)[weak], return_index=True)
        return [int(node) for node in weak[np.sort(first)]]

    def _impose(self, gears: list[int], fill: list[float]) -> None:
        for pump, gear, was in zip(self._problem.pumps, gears, self._gears, strict=True):
            if gear != was:
                self._project.set_link(pump.link, en.STATUS, gear > 0)
                if gear:
                    self._project.set_link(pump.link, en.SETTING, pump.speeds[gear - 1])
        for tank, share, had in zip(self._problem.network.tanks, fill, self._fill, strict=True):
            if share != had:
                range_m = tank.max_level_m - tank.min_level_m
                set_level(self._project, tank, tank.min_level_m + share * range_m)
        self._gears, self._fill = gears, fill
