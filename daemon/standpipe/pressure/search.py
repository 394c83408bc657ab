"""The lowest settings, by successive linear programmes over the whole day."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from standpipe.model.arrays import Floats
from standpipe.model.deadline import Deadline
from standpipe.pressure.linear import Linear, Lineariser
from standpipe.pressure.problem import PressureProblem

_REACHES_M = (40.0, 10.0, 4.0, 2.0, 1.0, 0.5, 0.2)  # how far each round trusts its linearisation
_SETTLED_M = 0.02
_COST_PER_M_PAST = 100.0  # against a metre of average pressure all day
_COST_PER_M3_LOST = 1.0
_COST_PER_M_MOVED = 1e-5
_NOISE_LPS = 0.01  # by which two solvers' flows into a tank may differ


def lowest_settings(problem: PressureProblem, start_m: Floats, deadline: Deadline) -> Floats:
    """Tank levels, pumps and demands are taken as the baseline has them at each instant."""
    lineariser, baseline = Lineariser(problem), problem.baseline
    settings_m = balanced_m = start_m
    for reach_m in _REACHES_M:
        found = []
        for instant, duration_s in zip(baseline.instants[:-1], baseline.durations_s, strict=False):
            if deadline.passed:
                return settings_m
            if instant.converged:
                linear = lineariser.at(instant, settings_m[:, instant.step])
                if linear is None:
                    return balanced_m
                found.append((instant.step, duration_s, linear))
        balanced_m, settings_m = settings_m, _improve(problem, found, settings_m, reach_m)
        if np.abs(settings_m - balanced_m).max() < _SETTLED_M:
            break
    return settings_m


def _improve(
    problem: PressureProblem,
    instants: Sequence[tuple[int, float, Linear]],
    settings_m: Floats,
    reach_m: float,
) -> Floats:
    """Minimise average pressure over the settings s, step by step and valve by valve, with

    limits·s + past ≥ least       at each instant;
    gained volume + lost ≥ 0      for each tank, up to each step's end;
    |s − s before| ≤ the most     from each step to the next;
    |s − s now| ≤ moved           which keeps still a valve that has no effect.
    """
    if not instants:
        return settings_m
    valves, steps = settings_m.shape
    tanks, size, now_m = len(problem.network.tanks), valves * steps, settings_m.T.ravel()
    cost = np.zeros((steps, valves))
    volume, volume_gain_m3 = np.zeros((steps, tanks, valves)), np.zeros((steps, tanks))
    for step, duration_s, linear in instants:
        cost[step] += linear.azp * duration_s / problem.baseline.edges_s[-1]
        volume[step] += linear.inflow * duration_s / 1000
        volume_gain_m3[step] += (linear.inflow_gain_lps + _NOISE_LPS) * duration_s / 1000
    by_step = sparse.eye_array(steps, format="csr")[[step for step, _, _ in instants]]
    of_valves = sparse.kron(by_step, sparse.eye_array(valves))
    limits = sparse.block_diag([linear.limits for _, _, linear in instants]) @ of_valves
    least = np.concatenate([linear.least for _, _, linear in instants])
    so_far = sparse.kron(np.tri(steps), sparse.eye_array(tanks)) @ _block_diagonal(volume)
    change = sparse.eye_array(size - valves, size, k=valves) - sparse.eye_array(size - valves, size)
    same, most_m = sparse.eye_array(size), np.full(size - valves, problem.rules.max_change_m)
    rows = sparse.block_array(
        [
            [-limits, -sparse.eye_array(len(least)), None, None],
            [-so_far, None, -sparse.eye_array(steps * tanks), None],
            [change, None, None, None],
            [-change, None, None, None],
            [same, None, None, -same],
            [-same, None, None, -same],
        ]
    )
    at_most = np.concatenate(
        [-least, volume_gain_m3.cumsum(0).ravel(), most_m, most_m, now_m, -now_m]
    )
    penalties = np.repeat(
        [_COST_PER_M_PAST, _COST_PER_M3_LOST, _COST_PER_M_MOVED], [len(least), steps * tanks, size]
    )
    low_m, high_m = (limit_m.T.ravel() for limit_m in problem.setting_limits_m)
    bounds = np.tile([0.0, np.inf], (rows.shape[1], 1))
    bounds[:size] = np.clip([now_m - reach_m, now_m + reach_m], low_m, high_m).T
    result = linprog(np.append(cost, penalties), rows, at_most, bounds=bounds)
    return np.reshape(result.x[:size], (steps, valves)).T if result.success else settings_m


def _block_diagonal(blocks: Floats) -> sparse.sparray:
    return sparse.block_diag([sparse.coo_array(block) for block in blocks])
