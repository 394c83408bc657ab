"""Which valves and pumps bear on this fire, and the ways to set the switches among them."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from standpipe.fire.front.trials import Positions, Trial, Trials
from standpipe.fire.problem import HEAD_TOLERANCE_M, HydrantSet, Prv, Switch
from standpipe.model.instant import Position

MAX_LAYOUTS = 16
_NOTICEABLE_LPS = 0.005


@dataclass(frozen=True)
class Levers:
    prvs: tuple[Prv, ...]
    layouts: tuple[Positions, ...]
    """Each is one way to set the switches, with every PRV at its highest."""


def live_levers(trials: Trials, samples: Sequence[HydrantSet]) -> Levers:
    """Leave out what helps none of the sample sets, with the rest idle or in full use."""
    problem = trials.problem
    raised = _raised(problem.prvs)
    bases = [raised, {**raised, **_switched_on(problem.switches)}]
    gains = {
        switch: _gain(trials, samples, bases, switch.link, switch.positions[1:])
        for switch in problem.switches
    }
    switches = sorted((s for s in gains if gains[s] > 0), key=gains.__getitem__, reverse=True)
    bases[1] = {**raised, **_switched_on(switches)}
    prvs = tuple(
        prv
        for prv in problem.prvs
        if _gain(trials, samples, bases, prv.link, (prv.high_m, prv.low_m)) > 0
    )
    return Levers(prvs, _layouts(trials, samples[0], _raised(prvs), switches))


def _raised(prvs: Iterable[Prv]) -> Positions:
    return {prv.link: prv.high_m for prv in prvs}


def _switched_on(switches: Iterable[Switch]) -> Positions:
    return {s.link: s.positions[1] for s in switches if s.positions[0] in ("closed", 0.0)}


def _gain(
    trials: Trials,
    samples: Sequence[HydrantSet],
    bases: Sequence[Positions],
    link: int,
    positions: Sequence[Position],
) -> float:
    """The first noticeable good that moving this link does, or 0."""
    for hydrants, base, position in itertools.product(samples, bases, positions):
        moved = trials.run(hydrants, {**base, link: position})
        gain = _improvement(trials.without(moved, link), moved)
        if gain > _NOTICEABLE_LPS:
            return gain
    return 0.0


def _improvement(old: Trial, new: Trial) -> float:
    """The most that any one figure gets better. It only ranks, so metres count as L/s."""
    if not (old.solved and new.solved):
        return float(new.solved)
    return max(
        old.deficit_lps - new.deficit_lps,
        old.over_m - max(new.over_m, HEAD_TOLERANCE_M),
        old.under_m - max(new.under_m, HEAD_TOLERANCE_M),
        *(now - was for was, now in zip(old.spare_lps, new.spare_lps, strict=True)),
    )


def _layouts(
    trials: Trials, sample: HydrantSet, raised: Positions, switches: Sequence[Switch]
) -> tuple[Positions, ...]:
    """Every combination of the switches that matter most. Any others are set once, greedily."""
    varied = list(switches)
    while math.prod(len(switch.positions) for switch in varied) > MAX_LAYOUTS:
        varied.pop()
    best = trials.run(sample, raised)
    if len(varied) < len(switches):
        for switch in switches:
            tried = [trials.moved(best, {switch.link: to}) for to in switch.positions[1:]]
            best = min(best, *tried, key=lambda trial: trial.penalty)
    varied_links = {switch.link for switch in varied}
    fixed = {link: to for link, to in best.choice.positions.items() if link not in varied_links}
    layouts = [
        fixed | {s.link: to for s, to in zip(varied, ends, strict=True) if to != s.positions[0]}
        for ends in itertools.product(*(switch.positions for switch in varied))
    ]
    # The best comes first, so that it sets a high bar for the rest.
    return tuple(sorted(layouts, key=lambda layout: trials.run(sample, layout).penalty))
