"""Rule out sets of hydrants without tuning their valves, and mostly without solving them.

Opening one more hydrant lowers every head. So, at the same valves, a set harms customers at least
as much as any part of it, and each of its hydrants gives no more than it does in that part.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from standpipe.fire.front.trials import Positions, Trial, Trials
from standpipe.fire.front.tune import probe, tune
from standpipe.fire.problem import HEAD_TOLERANCE_M, Choice, HydrantSet, Prv

_CAUTION = 2.0
_NOISE_LPS = 0.005


@dataclass(frozen=True)
class Allowance:
    """The most good that lowering PRVs has been seen to do. None until a limit is seen broken."""

    spare_lps: float = 0.0
    deficit_share: float = 0.0
    over_m: float | None = None
    under_m: float | None = None


class Screen:
    """The sets of hydrants under one layout of the switches."""

    def __init__(self, trials: Trials, layout: Positions, prvs: Sequence[Prv]) -> None:
        self._trials, self._layout, self._prvs = trials, layout, prvs
        self._tops: dict[HydrantSet, Trial] = {}
        self._tuned: dict[HydrantSet, Trial] = {}
        self.allowance = Allowance()

    def top(self, hydrants: HydrantSet) -> Trial:
        """With every PRV at its highest."""
        if hydrants not in self._tops:
            self._tops[hydrants] = self._trials.run(hydrants, self._layout)
        return self._tops[hydrants]

    def tuned(self, hydrants: HydrantSet) -> Trial:
        if hydrants not in self._tuned:
            self._tuned[hydrants] = tune(self._trials, self.top(hydrants), self._prvs)
            self.learn_from(hydrants)
        return self._tuned[hydrants]

    def may_satisfy(self, hydrants: HydrantSet, wanted: Callable[[Trial], bool]) -> bool:
        """Whether the best that this set could do is `wanted`. The cheapest evidence goes first."""
        kept = self._trials.problem.kept
        added = [place for place in hydrants if place not in kept]
        stages: list[Iterable[HydrantSet]] = []
        if len(added) > 1:
            stages.append(tuple(sorted((*kept, place))) for place in added)
        if len(added) == 3:  # larger parts are shared by too few sets to repay solving them
            stages.append(tuple(p for p in hydrants if p != place) for place in added)
        stages.append([hydrants])
        for parts in stages:
            tops = [self.top(part) for part in parts]
            if all(top.solved for top in tops) and not wanted(self._at_best(hydrants, tops)):
                return False
        return True

    def learn_from(self, hydrants: HydrantSet) -> None:
        top, old = self.top(hydrants), self.allowance
        if not top.solved:
            return
        probes = [probe(self._trials, top, prv) for prv in self._prvs]
        together = self._tuned.get(hydrants, top)

        def gain(figure: Callable[[Trial], float]) -> float:
            """How far a figure fell: over the PRVs one at a time, or with all of them tuned."""
            each = (figure(top) - min(figure(t) for t in (top, *found)) for found in probes)
            return max(sum(each), figure(top) - figure(together))

        def limit_gain(seen_m: float | None, figure: Callable[[Trial], float]) -> float | None:
            if figure(top) <= HEAD_TOLERANCE_M:
                return seen_m
            fall_m = gain(figure)
            # A breach that was mended in full shows no end to what can be mended.
            return (
                math.inf if fall_m >= figure(top) - HEAD_TOLERANCE_M else max(seen_m or 0, fall_m)
            )

        spare_lps = sum(gain(_lack_at(fire)) for fire in range(len(top.spare_lps)))
        saved_lps = gain(lambda trial: trial.deficit_lps) - _NOISE_LPS
        self.allowance = Allowance(
            max(old.spare_lps, spare_lps),
            max(old.deficit_share, saved_lps / max(top.deficit_lps, _NOISE_LPS)),
            limit_gain(old.over_m, lambda trial: trial.over_m),
            limit_gain(old.under_m, lambda trial: trial.under_m),
        )

    def _at_best(self, hydrants: HydrantSet, parts: Sequence[Trial]) -> Trial:
        """Figures that the set will not better, from parts that between them cover it."""
        bound = parts[0] if len(parts) == 1 else self._bound(hydrants, parts)
        allowance = self.allowance
        return replace(
            bound,
            spare_lps=tuple(lps + _CAUTION * allowance.spare_lps for lps in bound.spare_lps),
            deficit_lps=bound.deficit_lps * max(0.0, 1 - _CAUTION * allowance.deficit_share),
            over_m=_mended_m(bound.over_m, allowance.over_m),
            under_m=_mended_m(bound.under_m, allowance.under_m),
        )

    def _bound(self, hydrants: HydrantSet, parts: Sequence[Trial]) -> Trial:
        draws_lps = dict.fromkeys(hydrants, math.inf)
        for part in parts:
            for place, draw_lps in zip(part.choice.hydrants, part.draws_lps, strict=True):
                draws_lps[place] = min(draws_lps[place], draw_lps)
        _, *elsewhere = zip(*(part.spare_lps for part in parts), strict=True)
        spare_lps = sum(draws_lps.values()) - self._trials.problem.alarm.flow_lps
        return Trial(
            Choice(hydrants, self._layout),
            tuple(draws_lps.values()),
            (spare_lps, *map(min, elsewhere)),
            max(part.deficit_lps for part in parts),
            0.0,
            max(part.under_m for part in parts),
        )


def _lack_at(fire: int) -> Callable[[Trial], float]:
    return lambda trial: -trial.spare_lps[fire]


def _mended_m(past_m: float, allowance_m: float | None) -> float:
    return 0.0 if allowance_m is None else max(0.0, past_m - _CAUTION * allowance_m)
