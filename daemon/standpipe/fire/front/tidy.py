"""Between equal options, move the fewest valves by the least."""

import itertools
import math
from collections.abc import Callable, Sequence

from standpipe.fire.front.trials import Trial, Trials
from standpipe.fire.problem import HEAD_TOLERANCE_M, Prv

EQUAL_DEFICIT_LPS = 0.01
_STEPS_PER_M = 10
_SPARE_LPS = 0.005  # so that EPANET, too, finds the flow met
_ROUNDING = 1e-3


def tidy(trials: Trials, best: Trial, prvs: Sequence[Prv]) -> Trial:
    def is_equal(trial: Trial) -> bool:
        return (
            trial.deficit_lps <= best.deficit_lps + EQUAL_DEFICIT_LPS
            and trial.over_m <= max(best.over_m, HEAD_TOLERANCE_M / 2)
            and trial.under_m <= best.under_m
            and all(
                spare_lps >= min(was_lps - _ROUNDING, _SPARE_LPS)
                for spare_lps, was_lps in zip(trial.spare_lps, best.spare_lps, strict=True)
            )
        )

    untouched = trials.run(best.choice.hydrants, {})
    if is_equal(untouched):
        return untouched
    tidied = _drop_needless_moves(trials, best, is_equal)
    for prv in prvs:
        if prv.link in tidied.choice.positions:
            tidied = _shorten_move(trials, tidied, prv, is_equal)
    return tidied


def _drop_needless_moves(trials: Trials, trial: Trial, is_equal: Callable[[Trial], bool]) -> Trial:
    """The move that does least goes first. A switch goes before a PRV, being the bigger change."""
    positions = trial.choice.positions
    needless = list(positions)
    while True:
        dropped = {link: trials.without(trial, link) for link in needless}
        needless = [link for link in needless if is_equal(dropped[link])]
        if not needless:
            return trial
        link = max(
            needless,
            key=lambda n: (round(min(dropped[n].spare_lps), 1), isinstance(positions[n], str)),
        )
        trial = dropped[link]
        needless.remove(link)


def _shorten_move(
    trials: Trials, trial: Trial, prv: Prv, is_equal: Callable[[Trial], bool]
) -> Trial:
    """Bisect, in round steps, between where the PRV is and where it was to go."""
    now = trials.problem.conditions.position(trials.problem.network, prv.link)
    if isinstance(now, str):
        return trial
    wanted_m = float(trial.choice.positions[prv.link])
    outward = math.ceil if wanted_m > now else math.floor
    good = outward(round(wanted_m * _STEPS_PER_M, 6))
    bad = round(min(max(now, prv.low_m), prv.high_m) * _STEPS_PER_M)
    # Most often nearly all of a move is needed, but for any that a wide-open PRV cannot follow.
    stride = max(1, good - math.ceil(trial.working_setting_m(prv.link) * _STEPS_PER_M))
    for next_stride in itertools.chain((1, 4), itertools.repeat(abs(good - bad))):
        if abs(good - bad) <= 1:
            break
        middle = good + int(math.copysign(min(stride, abs(good - bad) // 2), bad - good))
        shorter = trials.moved(trial, {prv.link: middle / _STEPS_PER_M})
        if is_equal(shorter):
            trial, good = shorter, middle
        else:
            bad = middle
        stride = next_stride
    return trial
