"""The best PRV settings for one set of hydrants and one layout of the switches."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from standpipe.fire.front.trials import (
    EXCESS_WEIGHT,
    SHORTFALL_WEIGHT,
    Linearisation,
    Trial,
    Trials,
)
from standpipe.fire.problem import HEAD_TOLERANCE_M, Prv
from standpipe.model.arrays import Floats, Ints

_PROBED_SHARES = (0.75, 0.5, 0.25, 0.0)
_WORTHWHILE_LPS = 0.003
_FIRST_STEP_M = 5.0
_LEAST_STEP_M = 0.02
_MAX_STEPS = 12
_FELT_SLOPE = 0.02
_MOVE_COST = 1e-4  # L/s a metre: it holds still a PRV that makes no difference


def probe(trials: Trials, top: Trial, prv: Prv) -> list[Trial]:
    """Lower one PRV by stages, for as long as it might help.

    Slopes alone would miss this: a PRV that is wide open, or shut, shows none.
    """
    found = [top]
    for share in _PROBED_SHARES:
        found.append(trials.moved(top, {prv.link: _setting_m(prv, share)}))
        if _only_worse(found[-2], found[-1]):
            break
    return found[1:]


def tune(trials: Trials, top: Trial, prvs: Sequence[Prv]) -> Trial:
    """From every PRV at its highest: a coarse sweep, then steps along the slopes."""
    best = top
    for prv in prvs:
        for trial in probe(trials, best, prv):
            if trial.penalty < best.penalty - _WORTHWHILE_LPS:
                best = trial
    return descend(trials, best, prvs)


def descend(trials: Trials, best: Trial, prvs: Sequence[Prv]) -> Trial:
    """Sequential linear programming in a trust region."""
    prvs = [prv for prv in prvs if isinstance(best.choice.positions.get(prv.link), float)]
    if not prvs or best.penalty < _WORTHWHILE_LPS:
        return best
    links = [prv.link for prv in prvs]
    low_m, high_m = np.array([(prv.low_m, prv.high_m) for prv in prvs]).T
    radius_m = _FIRST_STEP_M
    model = trials.linearise(best.choice, links)
    for _ in range(_MAX_STEPS):
        if model is None:
            break
        now_m = np.array([best.choice.positions[link] for link in links], dtype=float)
        reach = np.maximum(low_m - now_m, -radius_m), np.minimum(high_m - now_m, radius_m)
        step_m = _best_step_m(best, model, *reach)
        if np.abs(step_m).max() < _LEAST_STEP_M:
            break
        settings_m = np.clip((now_m + step_m).round(2), low_m, high_m).tolist()
        trial = trials.moved(best, dict(zip(links, settings_m, strict=True)))
        if trial.penalty < best.penalty - _WORTHWHILE_LPS / 3:
            best, model = trial, trials.linearise(trial.choice, links)
        elif trial.feasible and trial.penalty < best.penalty + _WORTHWHILE_LPS:
            break
        else:
            radius_m = np.abs(step_m).max() / 2.5
    return best


def _setting_m(prv: Prv, share: float) -> float:
    return max(prv.low_m, round(prv.low_m + share * (prv.high_m - prv.low_m), 2))


def _only_worse(old: Trial, new: Trial) -> bool:
    """Whether a lower setting has begun to starve customers, and does no good for it."""
    return (
        new.deficit_lps > old.deficit_lps + 10 * _WORTHWHILE_LPS
        and new.over_m >= old.over_m - HEAD_TOLERANCE_M
        and new.under_m >= old.under_m - HEAD_TOLERANCE_M
        and all(
            now <= was + _WORTHWHILE_LPS
            for was, now in zip(old.spare_lps, new.spare_lps, strict=True)
        )
    )


def _best_step_m(trial: Trial, model: Linearisation, down_m: Floats, up_m: Floats) -> Floats:
    """Minimise the penalty's linear model. The variables are rises, falls, lacks and excess."""
    count, fires = len(up_m), len(trial.spare_lps)
    if trial.feasible and np.maximum(*(-model.deficit_slopes * [down_m, up_m])).sum() < (
        _WORTHWHILE_LPS
    ):
        return np.zeros(count)
    limits = _tightest_limits(model)
    slopes = np.vstack([-model.spare_slopes, model.past_limit_slopes[limits]])
    slack = np.zeros((len(slopes), fires + 1))
    slack[:fires, :fires], slack[fires:, fires] = -np.eye(fires), -1
    room = np.concatenate([trial.spare_lps, HEAD_TOLERANCE_M / 2 - model.past_limit_m[limits]])
    if trial.feasible:
        room = room.clip(min=0)
    moves = np.concatenate([model.deficit_slopes, -model.deficit_slopes]) + _MOVE_COST
    found = milp(
        np.concatenate([moves, np.full(fires, SHORTFALL_WEIGHT), [EXCESS_WEIGHT]]),
        constraints=LinearConstraint(np.hstack([slopes, -slopes, slack]), ub=room),
        bounds=Bounds(0, np.concatenate([up_m, -down_m, np.full(fires + 1, np.inf)]).clip(min=0)),
    )
    if found.x is None:
        return np.zeros(count)
    return np.asarray(found.x[:count] - found.x[count : 2 * count], dtype=np.float64)


def _tightest_limits(model: Linearisation) -> Ints:
    """The worst limit of all, and the worst that each PRV's rise, or fall, moves towards."""
    slopes = model.past_limit_slopes
    felt = np.hstack([slopes > _FELT_SLOPE, slopes < -_FELT_SLOPE])
    worst = np.where(felt, model.past_limit_m[:, None], -np.inf).argmax(axis=0)
    rows = np.unique([*worst, model.past_limit_m.argmax()])
    return np.asarray(rows[np.isfinite(model.past_limit_m[rows])], dtype=np.int64)
