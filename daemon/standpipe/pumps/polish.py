"""Move a schedule's switch times until it meets its limits in EPANET, at the least cost.

Each step is a linear programme. EPANET gives the day's vector y, and the surrogate gives its
change c_j when switch j alone is made earlier, or later, by as much as the trust region allows:

    minimise  cost(y + C u) + Σ weight · s    with  y + C u + s ≥ need,  s ≥ 0,  0 ≤ u ≤ 1
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from standpipe.model.arrays import Floats, Ints
from standpipe.model.deadline import Deadline
from standpipe.pumps.judge import Judge, Verdict
from standpipe.pumps.objective import HARDNESS, Objective
from standpipe.pumps.spells import Rules, count_starts, spell_count, to_schedule
from standpipe.pumps.surrogate import START, Surrogate, run_day, workspace

_WIDEST_S, _NARROWEST_S = 900, 5
_MOST_STEPS = 30
_MOST_CLEARANCE = 0.004
_GAIN_SHARE = 1e-4
_HALVINGS = 5
_MOVE_SHARE = 1e-7
"""Of the day's cost, for each second that a switch moves: none moves for nothing."""


def polish(
    objective: Objective,
    model: Surrogate,
    rules: Rules,
    spells: Ints,
    judge: Judge,
    watched: Sequence[int],
    deadline: Deadline,
) -> Verdict:
    """The best schedule on the way. A step that fails is not taken back, since the next corrects
    it, but the trust region halves."""
    best = verdict = judge.verdict(to_schedule(spells, rules), watched)
    needs, radius_s = objective.needs(len(watched)), _WIDEST_S
    clearance, step_s = np.zeros_like(needs), judge.replay_s
    for step in range(_MOST_STEPS):
        if radius_s < _NARROWEST_S or deadline.remaining_s <= step_s or not verdict.day.complete:
            break
        started_s = deadline.elapsed_s
        slack = objective.outcome(verdict.day, verdict.day.watched_margin_m) - needs
        if step:  # aim past a limit that the last step aimed at and missed
            clearance = clearance / 2 + np.clip(-slack / 2, 0, _MOST_CLEARANCE)
        spells = _step(objective, model, rules, spells, (slack - clearance)[1:], radius_s)
        verdict = judge.verdict(to_schedule(spells, rules), watched)
        if verdict.merit > best.merit - _GAIN_SHARE * objective.scale:
            radius_s //= 2
        best, step_s = min(best, verdict), deadline.elapsed_s - started_s
    return best


def _step(
    objective: Objective, model: Surrogate, rules: Rules, spells: Ints, slack: Floats, radius_s: int
) -> Ints:
    shifts = np.array(list(_allowed_shifts(spells, rules, radius_s)))
    if not len(shifts):
        return spells
    changes = _changes(model, spells, shifts)
    weights = objective.weights(model.watched_count, HARDNESS)[1:]
    at_risk = (slack + np.minimum(changes[1:], 0).sum(axis=1) < 0) & (weights > 0)
    costs = changes[0] + _MOVE_SHARE * objective.scale * np.abs(shifts[:, 2]) / len(spells)
    result = linprog(
        np.concatenate([costs, weights[at_risk]]) / objective.scale,
        -sparse.hstack([sparse.csr_array(changes[1:][at_risk]), sparse.eye_array(at_risk.sum())]),
        slack[at_risk],
        bounds=[(0, 1)] * len(shifts) + [(0, None)] * at_risk.sum(),
    )
    if not result.success:
        return spells
    taken = result.x[: len(shifts)]
    moved = spells.copy()
    pump, spell, shift_s = shifts.T
    np.add.at(moved, (pump, spell, START), np.rint(taken * shift_s).astype(np.int64))
    return moved


def _allowed_shifts(spells: Ints, rules: Rules, radius_s: int) -> Iterator[tuple[int, int, int]]:
    """Each switch may use half the room on either side of it, so neighbours never clash."""
    for pump, own in enumerate(spells):
        for spell in range(1, spell_count(own)):
            for side in (-1, 1):
                for halving in range(_HALVINGS):
                    shift_s, trial = side * (radius_s >> halving), own.copy()
                    trial[spell, START] += 2 * shift_s
                    in_order = own[spell - 1, START] < trial[spell, START] < own[spell + 1, START]
                    if shift_s and in_order and count_starts(trial, rules, pump) >= 0:
                        yield pump, spell, shift_s
                        break


def _changes(model: Surrogate, spells: Ints, shifts: Ints) -> Floats:
    trial, work, outcomes = spells.copy(), workspace(model), []
    for pump, spell, shift_s in [(0, 0, 0), *shifts.tolist()]:
        trial[pump, spell, START] += shift_s
        run_day(model, trial, work)
        outcomes.append(work.outcome.copy())
        trial[pump, spell, START] -= shift_s
    changes = (np.array(outcomes[1:]) - outcomes[0]).T
    return np.where(np.abs(changes) > 1e-7, changes, 0.0)
