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
    """Leave out what matters to none of the sample sets, with the switches as they are or on."""
    problem = trials.problem
    raised = _raised(problem.prvs)
    bases = [raised, {**raised, **_switched_on(problem.switches)}]
    effects = {
        switch: _effect(trials, samples, bases, switch.link, switch.positions[1:])
        for switch in problem.switches
    }
    switches = sorted(filter(effects.get, effects), key=effects.__getitem__, reverse=True)
    bases[1] = {**raised, **_switched_on(switches)}
    prvs = tuple(
        prv
        for prv in problem.prvs
        if _is_drawn_open(trials, samples, bases, prv)
        or _effect(trials, samples, bases, prv.link, (prv.high_m, prv.low_m))
    )
    return Levers(prvs, _layouts(trials, samples[0], _raised(prvs), switches))


def _raised(prvs: Iterable[Prv]) -> Positions:
    return {prv.link: prv.high_m for prv in prvs}


def _switched_on(switches: Iterable[Switch]) -> Positions:
    return {s.link: s.positions[1] for s in switches if s.positions[0] in ("closed", 0.0)}


def _is_drawn_open(
    trials: Trials, samples: Sequence[HydrantSet], bases: Sequence[Positions], prv: Prv
) -> bool:
    """A PRV that the samples pull wide open shows no effect, yet it would on a lighter draw."""
    for hydrants, base in itertools.product(samples, bases):
        idle_m, drawn_m = (trials.run(h, base).working_setting_m(prv.link) for h in ((), hydrants))
        if drawn_m < idle_m - HEAD_TOLERANCE_M:
            return True
    return False


def _effect(
    trials: Trials,
    samples: Sequence[HydrantSet],
    bases: Sequence[Positions],
    link: int,
    positions: Sequence[Position],
) -> float:
    """The first noticeable effect of moving this link, or 0."""
    for position, hydrants, base in itertools.product(positions, samples, bases):
        moved = trials.run(hydrants, {**base, link: position})
        effect = _difference(trials.without(moved, link), moved)
        if effect > _NOTICEABLE_LPS:
            return effect
    return 0.0


def _difference(old: Trial, new: Trial) -> float:
    """The most that a fire's flow changes, or that harm falls. Metres count as L/s."""
    if not (old.solved and new.solved):
        return float(new.solved)
    return max(
        old.deficit_lps - new.deficit_lps,
        old.over_m - max(new.over_m, HEAD_TOLERANCE_M),
        old.under_m - max(new.under_m, HEAD_TOLERANCE_M),
        *(abs(now - was) for was, now in zip(old.spare_lps, new.spare_lps, strict=True)),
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
