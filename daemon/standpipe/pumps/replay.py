"""Run a day in EPANET, on the full model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.project import Project
from standpipe.hydraulics.run import open_run
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.units import DAY_S, HOUR_S, MINUTE_S
from standpipe.pumps.prices import Prices, pattern_edges_s
from standpipe.pumps.problem import PumpProblem
from standpipe.pumps.recording import (
    CONVERGED,
    FIRST_TANK,
    TIGHTEST_MARGIN,
    TIGHTEST_NODE,
    TIME,
    Run,
    gauges_of,
    record,
)
from standpipe.pumps.schedule import Schedule, runs_from, switches_of
from standpipe.pumps.toolkit import handle_of

FINE_STEP_S = MINUTE_S
# A tank held at a limit can cut EPANET's steps to seconds, so a run is given up beyond this.
_EXTRA_INSTANTS = 1_000
_BRIEF_S = 30
NO_FLOW_LPS = 0.01


@dataclass(frozen=True, eq=False)
class Day:
    """What EPANET gave, one row for each instant that it solved."""

    times_s: Ints
    converged: Bools
    level_m: Floats
    """One column a tank."""
    power_kw: Floats
    """One column a pump, as are `flow_lps` and `speed`."""
    flow_lps: Floats
    speed: Floats
    tightest_node: Ints
    """The node whose pressure is least above its floor."""
    tightest_margin_m: Floats
    watched_margin_m: Floats
    """Pressure above the floor, one column for each node that was asked for."""

    @property
    def complete(self) -> bool:
        return bool(self.times_s[-1] >= DAY_S)

    @property
    def energy_kwh(self) -> float:
        return float(np.diff(self.times_s) @ self.power_kw[:-1].sum(axis=1)) / HOUR_S

    @property
    def peak_kw(self) -> float:
        return float(self.power_kw[:-1].sum(axis=1).max(initial=0))

    @property
    def deadheaded_s(self) -> Floats:
        """How long each pump runs without moving water, as it does against a full tank."""
        idle = (self.speed > 0) & (self.flow_lps < NO_FLOW_LPS)
        return np.diff(self.times_s) @ idle[:-1].astype(np.float64)

    @property
    def stutters(self) -> int:
        """Steps of seconds that follow others, as when full tanks take turns to shut."""
        brief = np.diff(self.times_s) < _BRIEF_S
        return int((brief[2:] & brief[1:-1] & brief[:-2]).sum())

    def cost(self, prices: Prices) -> float:
        return float((self.power_kw[:-1] * prices.cost_of_one_kw(self.times_s)).sum())

    def schedule(self) -> Schedule:
        times_s = self.times_s.tolist()
        return tuple(runs_from(zip(times_s, pump, strict=True)) for pump in self.speed.T.tolist())


class Replayer:
    """The model held open at the problem's state, with the pumps freed from their own controls."""

    def __init__(self, problem: PumpProblem) -> None:
        self._problem, self._edges_s = problem, pattern_edges_s(problem.state).tolist()
        self.project = open_run(problem.state, DAY_S, problem.planned_links)
        self._own_controls = en.getcount(self.project.handle, en.CONTROLCOUNT)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.project.close()

    def replay(
        self,
        schedule: Schedule,
        step_s: int | None = None,
        watched: Sequence[int] = (),
        at_each_instant: Callable[[], None] | None = None,
    ) -> Day:
        """Run a schedule at the model's own time step, or at a shorter one.

        With nodes to watch, EPANET also solves the last second before each switch and each change
        of demand, since that is when falling pressures are at their lowest. `at_each_instant` may
        read more from `project`, once for each row of the day.
        """
        self._impose(schedule, step_s)
        switches_s = [time_s for runs in schedule for time_s, _ in switches_of(runs)]
        stops_s = [time_s - 1 for time_s in (*switches_s, *self._edges_s)] if watched else []
        return _record(self.project, self._problem, watched, stops_s, at_each_instant)

    def _impose(self, schedule: Schedule, step_s: int | None) -> None:
        handle, own_step_s = self.project.handle, self._problem.network.times.step_s
        en.settimeparam(handle, en.HYDSTEP, min(step_s or own_step_s, own_step_s))
        for control in range(en.getcount(handle, en.CONTROLCOUNT), self._own_controls, -1):
            en.deletecontrol(handle, control)
        for pump, runs in zip(self._problem.pumps, schedule, strict=True):
            for time_s, speed in () if pump.is_left_alone else switches_of(runs):
                en.addcontrol(handle, en.TIMER, pump.link + 1, speed, 0, time_s)


def own_controls_day(problem: PumpProblem) -> Day:
    """The day under the model's own controls, with pumps that are out of service off."""
    stopped = [pump.link for pump in problem.pumps if not (pump.speeds or pump.is_left_alone)]
    with open_run(problem.state, DAY_S, stopped) as project:
        for link in stopped:
            en.addcontrol(project.handle, en.TIMER, link + 1, 0, 0, 0)
        return _record(project, problem)


def _record(
    project: Project,
    problem: PumpProblem,
    watched: Sequence[int] = (),
    stops_s: Sequence[int] = (),
    at_each_instant: Callable[[], None] | None = None,
) -> Day:
    gauges, step_s = gauges_of(problem), en.gettimeparam(project.handle, en.HYDSTEP)
    widths = FIRST_TANK, len(gauges.tanks), *[len(gauges.pumps)] * 3, len(watched)
    rows = np.empty((4 * DAY_S // step_s + _EXTRA_INSTANTS, sum(widths)))
    # EPANET finds the changes of its patterns by itself only when they start at time 0.
    changes = np.array(project.emitter_changes, dtype=np.float64).reshape(-1, 3)
    stops_s = [*stops_s, *changes[:, 0].astype(int), 2 * DAY_S]
    all_stops_s = np.sort(np.append(pattern_edges_s(problem.state), stops_s))
    nodes, by_node = np.array(watched, dtype=np.int64), np.empty((2, project.node_count))
    run = Run(handle_of(project), gauges, nodes, step_s, all_stops_s, changes, *by_node)
    project.restart()
    count = 0 if at_each_instant else record(run, rows, 0, len(rows))
    while at_each_instant and count < len(rows) and record(run, rows, count, 1):
        at_each_instant()
        count += 1
    first, head_m, power_kw, flow_lps, speed, margin_m = np.split(
        rows[:count].copy(), np.cumsum(widths[:-1]), axis=1
    )
    return Day(
        times_s=first[:, TIME].astype(np.int64),
        converged=first[:, CONVERGED] > 0,
        level_m=head_m - problem.network.nodes.elevation_m[gauges.tanks],
        power_kw=power_kw,
        flow_lps=flow_lps,
        speed=speed,
        tightest_node=first[:, TIGHTEST_NODE].astype(np.int64),
        tightest_margin_m=first[:, TIGHTEST_MARGIN],
        watched_margin_m=margin_m,
    )
