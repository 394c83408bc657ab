"""The best PRV settings for one set of hydrants and one layout of the switches."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from standpipe.fire.front.trials import (
    EXCESS_WEIGHT,
    ROBBERY_WEIGHT,
    SHORTFALL_WEIGHT,
    Trial,
    Trials,
)
from standpipe.fire.problem import HEAD_TOLERANCE_M, Prv
from standpipe.model.arrays import Floats

_PROBED_DROPS_M = (2.0, 5.0, 10.0, 15.0, math.inf)
_HARM_LPS = 0.03
_HARM_SHARE = 0.05  # a smaller rise can be a hump, with less harm beyond it
_NOISE_LPS = 0.003
_FIRST_STEP_M = 5.0
_LEAST_STEP_M = 0.02
_MAX_STEPS = 12
_FELT_SLOPE = 0.02
_MOVE_COST = 1e-4  # L/s a metre: it holds still a PRV that makes no difference


def probes(trials: Trials, top: Trial, prvs: Sequence[Prv]) -> list[list[Trial]]:
    """Lower each PRV alone, and then all together, since one may stand in for another.

    Slopes would miss what begins only further down, such as a zone giving up water to the fire.
    """
    flowing = [prv for prv in prvs if not _is_shut(top, prv)]
    groups = [[prv] for prv in flowing] + [list(prvs)] * (len(prvs) > 1)
    return [_lower_by_stages(trials, top, group) for group in groups]


def tune(trials: Trials, top: Trial, prvs: Sequence[Prv], bar_lps: float) -> Trial:
    """From every PRV at its highest: a coarse sweep, then steps along the slopes."""
    best, highest = top, top.choice.positions
    for stages in probes(trials, top, prvs):
        found = min(stages, key=lambda trial: trial.penalty)
        if _is_better(found, top):
            lowered = {
                link: to for link, to in found.choice.positions.items() if to != highest[link]
            }
            best = min(best, found, trials.moved(best, lowered), key=lambda trial: trial.penalty)
    return descend(trials, best, prvs, bar_lps)


def descend(trials: Trials, best: Trial, prvs: Sequence[Prv], bar_lps: float = math.inf) -> Trial:
    """Sequential linear programming in a trust region, while the deficit may yet beat the bar."""
    prvs = [prv for prv in prvs if isinstance(best.choice.positions.get(prv.link), float)]
    if not prvs or not best.solved or best.penalty < best.least_gain:
        return best
    links = [prv.link for prv in prvs]
    low_m, high_m = np.array([(prv.low_m, prv.high_m) for prv in prvs]).T
    radius_m = _FIRST_STEP_M
    for _ in range(_MAX_STEPS):
        now_m = np.array([best.working_setting_m(link) for link in links])
        can_rise = now_m > np.array([best.choice.positions[n] for n in links]) - HEAD_TOLERANCE_M
        reach_m = np.clip([now_m - low_m, (high_m - now_m) * can_rise], 0, radius_m)
        drop_m = _best_drops_m(trials, best, links, reach_m, bar_lps)
        if np.abs(drop_m).max() < _LEAST_STEP_M:
            break
        settings_m = np.clip((now_m - drop_m).round(2), low_m, high_m).tolist()
        trial = trials.moved(best, {links[n]: settings_m[n] for n in np.flatnonzero(drop_m)})
        if _is_better(trial, best):
            best = trial
        elif not _is_better(best, trial):
            break
        else:
            radius_m = np.abs(drop_m).max() / 2.5
    return best


def _is_shut(trial: Trial, prv: Prv) -> bool:
    return trial.outlets_m.get(prv.link, 0.0) > prv.high_m + HEAD_TOLERANCE_M


def _lower_by_stages(trials: Trials, top: Trial, prvs: Sequence[Prv]) -> list[Trial]:
    stages = [top]
    for drop_m in _PROBED_DROPS_M:
        lowered = {
            prv.link: max(prv.low_m, round(top.working_setting_m(prv.link) - drop_m, 2))
            for prv in prvs
        }
        stages.append(trials.moved(top, lowered))
        if _only_worse(stages[-2], stages[-1]):
            break
    return stages


def _is_better(new: Trial, old: Trial) -> bool:
    return new.penalty < old.penalty - old.least_gain or (new.feasible and not old.feasible)


def _only_worse(old: Trial, new: Trial) -> bool:
    """Whether a lower setting has begun to starve customers, and does no good for it."""
    return (
        new.deficit_lps > old.deficit_lps * (1 + _HARM_SHARE) + _HARM_LPS
        and new.over_m >= old.over_m - HEAD_TOLERANCE_M
        and new.under_m >= old.under_m - HEAD_TOLERANCE_M
        and all(
            now <= was + _NOISE_LPS for was, now in zip(old.spare_lps, new.spare_lps, strict=True)
        )
    )


def _best_drops_m(
    trials: Trials, trial: Trial, prvs: list[int], reach_m: Floats, bar_lps: float
) -> Floats:
    """Minimise the penalty's linear model. `reach_m` has a row of drops and a row of rises.

    The variables are those drops and rises, what each fire lacks, and the worst breach of a limit.
    """
    count, fires = len(prvs), len(trial.spare_lps)
    model = trials.linearise(trial.choice, prvs)
    if model is None:
        return np.zeros(count)
    costs = np.array([model.deficit_lps, -model.deficit_lps])
    gain_lps = (-costs * reach_m).max(axis=0).sum()
    if trial.feasible and gain_lps < max(trial.least_gain, trial.deficit_lps - bar_lps):
        return np.zeros(count)
    past_m, past_slopes = _tightest(*trials.linearise_limits(trial.choice, prvs))
    slopes = np.vstack([-model.spare_lps, past_slopes])
    slack = np.zeros((len(slopes), fires + 1))
    slack[:fires, :fires], slack[fires:, fires] = -np.eye(fires), -1
    room = np.concatenate([trial.spare_lps, HEAD_TOLERANCE_M / 2 - past_m])
    found = milp(
        np.r_[
            costs.ravel() + _MOVE_COST,
            SHORTFALL_WEIGHT,
            [ROBBERY_WEIGHT] * (fires - 1),
            EXCESS_WEIGHT,
        ],
        constraints=LinearConstraint(
            np.hstack([slopes, -slopes, slack]), ub=room.clip(min=0) if trial.feasible else room
        ),
        bounds=Bounds(0, np.r_[reach_m.ravel(), [np.inf] * (fires + 1)]),
    )
    if found.x is None:
        return np.zeros(count)
    return np.asarray(found.x[:count] - found.x[count : 2 * count], dtype=np.float64)


def _tightest(past_m: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """The worst limit of all, and the worst that each PRV's drop, or rise, moves towards."""
    felt = np.hstack([slopes > _FELT_SLOPE, slopes < -_FELT_SLOPE])
    worst = np.where(felt, past_m[:, None], -np.inf).argmax(axis=0)
    rows = np.unique([*worst, past_m.argmax()])
    rows = rows[np.isfinite(past_m[rows])]
    return past_m[rows], slopes[rows]
