"""Ask EPANET what one instant would be with other pumps running, or other levels."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.exchange import set_level
from standpipe.hydraulics.run import open_run
from standpipe.model.arrays import Floats, Ints
from standpipe.model.units import DAY_S, HOUR_S
from standpipe.pumps import toolkit
from standpipe.pumps.compiled import compiled
from standpipe.pumps.objective import DEEPEST_MARGIN_M, HIGHEST_MARGIN_M
from standpipe.pumps.problem import PumpProblem
from standpipe.pumps.recording import NO_GAUGES, Gauges, gauges_of
from standpipe.pumps.replay import NO_FLOW_LPS
from standpipe.pumps.spells import rules_of
from standpipe.pumps.stations import pumping_zones

_EXTRA_TRIALS = 10
_LOW_FILL = 0.02
_WEAK_NODE_STEP_S = 4 * HOUR_S


class Probe:
    """It walks through the day, so that patterns, and the controls of other links, play out."""

    def __init__(self, problem: PumpProblem) -> None:
        self._problem, self._gauges = problem, gauges_of(problem)
        self._project = open_run(problem.state, DAY_S, [pump.link for pump in problem.pumps])
        self.close = self._project.close
        en.setoption(self._project.handle, en.UNBALANCED, _EXTRA_TRIALS)
        en.settimeparam(self._project.handle, en.HYDSTEP, HOUR_S)
        self._gear_speeds = rules_of(problem).speed.copy()
        for number, pump in enumerate(problem.pumps):
            if pump.is_left_alone:  # the search takes it to stay as it is, and replays correct that
                self._gear_speeds[number] = problem.state.conditions.setting[pump.link]
        self._watched, self._floors_m = np.zeros(0, dtype=np.int64), np.zeros(0)

    def visit(self, times_s: Iterable[int], watched: Sequence[int]) -> Iterator[int]:
        """Stop at each of these times, for calls of `solve`."""
        wanted_s, self._watched = set(times_s), np.array(watched, dtype=np.int64)
        for time_s, _ in self._project.instants(wanted_s):
            if time_s in wanted_s:
                asks = self._project.nodes(en.FULLDEMAND) > 0
                self._floors_m = np.where(asks, self._gauges.customer_floor_m, self._gauges.floor_m)
                yield time_s

    def solve(self, gears: Ints, fills: Floats) -> Floats:
        """The responses for each row of gears at each row of fills. A tank that is full in one
        row must be so in all.

        They are each tank's inflow in L/s, each pump's power, each watched margin, and the number
        of pumps that run without moving water.
        """
        limits, gauges, watched = self._problem.tanks, self._gauges, self._watched
        levels_m = limits.empty_m + fills * limits.range_m
        for tank in np.flatnonzero(fills[0] == 1).tolist():
            set_level(self._project, self._problem.network.tanks[tank], limits.full_m[tank])
        levels_m[fills == 1] = np.nan
        speeds = np.ascontiguousarray(self._gear_speeds[np.arange(len(gauges.pumps)), gears])
        first_margin = len(gauges.tanks) + len(gauges.pumps)
        found = np.empty((len(gears), len(fills), first_margin + len(watched) + 1))
        _respond(toolkit.handle_of(self._project), gauges, watched, speeds, levels_m, found)
        margins_m = found[..., first_margin:-1]
        margins_m[:] = (margins_m - self._floors_m[watched]).clip(
            DEEPEST_MARGIN_M, HIGHEST_MARGIN_M
        )
        return found

    def weak_nodes(self) -> list[int]:
        """In each zone, the node that falls furthest below its floor when the tanks are low."""
        network, pumps = self._problem.network, self._problem.pumps
        margin_m = np.full(len(network.nodes), np.inf)
        for _ in self.visit(range(HOUR_S, DAY_S, _WEAK_NODE_STEP_S), ()):
            for gears in [0] * len(pumps), [len(pump.speeds) for pump in pumps]:
                self.solve(np.array([gears]), np.full((1, len(network.tanks)), _LOW_FILL))
                if self._project.solve():
                    margin_m = np.fmin(margin_m, self._project.nodes(en.PRESSURE) - self._floors_m)
        weak = np.argsort(margin_m)[: (margin_m < 0).sum()]
        _, first = np.unique(pumping_zones(network)[weak], return_index=True)
        return [int(node) for node in weak[np.sort(first)]]


def compile_probe() -> None:
    """Call `_respond` for no cases."""
    none = np.zeros((0, 0))
    _respond(toolkit.NO_HANDLE, NO_GAUGES, NO_GAUGES.tanks, none, none, np.zeros((0, 0, 0)))


@compiled
def _respond(
    handle: toolkit.Handle,
    gauges: Gauges,
    watched: Ints,
    speeds: Floats,
    levels_m: Floats,
    found: Floats,
) -> None:
    """A tank whose level is NaN is left as it is."""
    tanks, pumps = len(gauges.tanks), len(gauges.pumps)
    for case in range(len(speeds)):
        for pump in range(pumps):
            if case == 0 or speeds[case, pump] != speeds[case - 1, pump]:
                toolkit.set_link(handle, gauges.pumps[pump], en.SETTING, speeds[case, pump])
        for point in range(len(levels_m)):
            for tank in range(tanks):
                if levels_m[point, tank] >= 0:
                    toolkit.set_node(
                        handle, gauges.tanks[tank], en.TANKLEVEL, levels_m[point, tank]
                    )
            toolkit.settle(handle)
            response, deadheaded = found[case, point], 0
            for tank in range(tanks):
                response[tank] = toolkit.node_value(handle, gauges.tanks[tank], en.DEMAND)
            for pump in range(pumps):
                response[tanks + pump] = toolkit.link_value(handle, gauges.pumps[pump], en.ENERGY)
                if speeds[case, pump]:
                    deadheaded += (
                        toolkit.link_value(handle, gauges.pumps[pump], en.FLOW) < NO_FLOW_LPS
                    )
            for n in range(len(watched)):
                response[tanks + pumps + n] = toolkit.node_value(handle, watched[n], en.PRESSURE)
            response[-1] = deadheaded
