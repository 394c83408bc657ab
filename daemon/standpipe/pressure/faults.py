"""The limits that a planned day must keep, judged on EPANET's run of it."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import minimum_filter1d

from standpipe.model.arrays import Floats
from standpipe.pressure.day import Day
from standpipe.pressure.problem import PressureProblem

_PRESSURE_TOLERANCE_M = 0.05
_LEVEL_TOLERANCE = 0.05  # of a tank's range. Less leakage alone shifts when its pumps switch.


def faults_of(problem: PressureProblem, day: Day) -> tuple[str, ...]:
    if not day.is_complete:
        return ("EPANET's run of the day did not finish",)
    if _unbalanced_steps(day) - _unbalanced_steps(problem.baseline):
        return ("EPANET cannot balance the network at these settings",)
    return (*_pressure_faults(problem, day), *_tank_faults(problem, day))


def _unbalanced_steps(day: Day) -> set[int]:
    return {instant.step for instant in day.instants if not instant.converged}


def _pressure_faults(problem: PressureProblem, day: Day) -> Iterator[str]:
    ids, show = problem.network.nodes.ids, problem.network.units.pressure.show
    # A pump that switches a little sooner or later can move a dip into the next step.
    usual_m = np.nan_to_num(problem.baseline.extremes_m[0], nan=-np.inf)
    least_m = np.minimum(problem.floor_m, minimum_filter1d(usual_m, 3, axis=0, mode="nearest"))
    lowest_m, highest_m = day.extremes_m
    for past_m, side in (least_m - lowest_m, "below"), (highest_m - problem.cap_m, "above"):
        worst_m = np.nan_to_num(past_m).max(axis=0) * problem.network.nodes.is_junction
        if worst_m.max() > _PRESSURE_TOLERANCE_M:
            node = ids[worst_m.argmax()]
            yield f"the pressure at {node} goes {show(worst_m.max(), 2)} {side} its limit"
    cut_off = problem.is_customer & day.ever_cut_off() & ~problem.baseline.ever_cut_off()
    if cut_off.any():
        yield f"customers at {ids[cut_off.argmax()]} are cut off"


def _tank_faults(problem: PressureProblem, day: Day) -> Iterator[str]:
    network = problem.network
    for tank in network.tanks:
        usual_m, planned_m = (_heads_m(each, tank.node) for each in (problem.baseline, day))
        lower_m = max(usual_m.min() - planned_m.min(), usual_m[-1] - planned_m[-1])
        if lower_m > _LEVEL_TOLERANCE * (tank.max_level_m - tank.min_level_m):
            by = network.units.length.show(lower_m, 2)
            yield f"tank {network.nodes.ids[tank.node]} runs {by} lower than it would"


def _heads_m(day: Day, node: int) -> Floats:
    return np.array([instant.conditions.fixed_head_m[node] for instant in day.instants])
