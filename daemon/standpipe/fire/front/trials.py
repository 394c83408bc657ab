"""Try choices, and remember how each did."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from standpipe.fire.problem import (
    FLOW_TOLERANCE_LPS,
    HEAD_TOLERANCE_M,
    Choice,
    FireProblem,
    HydrantSet,
    orifices,
)
from standpipe.fire.solver import Response, Solver
from standpipe.model.arrays import Floats
from standpipe.model.instant import Position

Positions = Mapping[int, Position]

# An outcome that lacks less water always ranks higher, and one that breaks the limits less, higher
# still. These weights are so large that no saving in deficit outweighs either.
SHORTFALL_WEIGHT = 1e3
EXCESS_WEIGHT = 1e6


@dataclass(frozen=True, eq=False)
class Trial:
    choice: Choice
    draws_lps: tuple[float, ...]
    """For each of the choice's hydrants."""
    spare_lps: tuple[float, ...]
    """Flow beyond what is asked for: at this fire, and then at each other."""
    deficit_lps: float
    over_m: float
    """How far the worst head lies above its cap, or 0."""
    under_m: float
    """How far the worst head lies below its floor, or 0."""

    @property
    def solved(self) -> bool:
        return math.isfinite(self.deficit_lps)

    @property
    def sound(self) -> bool:
        return max(self.over_m, self.under_m) <= HEAD_TOLERANCE_M

    @property
    def feasible(self) -> bool:
        return self.sound and min(self.spare_lps) >= -FLOW_TOLERANCE_LPS

    @property
    def penalty(self) -> float:
        """The less, the better."""
        excess_m = max(0.0, self.over_m - HEAD_TOLERANCE_M, self.under_m - HEAD_TOLERANCE_M)
        shortfall_lps = sum(max(0.0, -spare - FLOW_TOLERANCE_LPS) for spare in self.spare_lps)
        return self.deficit_lps + SHORTFALL_WEIGHT * shortfall_lps + EXCESS_WEIGHT * excess_m


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The slopes have one column for each PRV."""

    deficit_slopes: Floats
    spare_slopes: Floats
    """One row a fire."""
    past_limit_m: Floats
    """Each node's head less its cap, and then each node's floor less its head."""
    past_limit_slopes: Floats


class Trials:
    def __init__(self, problem: FireProblem, *, use_kernel: bool = True) -> None:
        self.problem = problem
        everything = problem.open_hydrants(tuple(range(len(problem.candidates))))
        self._solver = Solver(
            problem.network,
            problem.conditions,
            problem.law,
            orifices(everything),
            use_kernel=use_kernel,
        )
        self._asked_lps = (problem.alarm.flow_lps, *(f.flow_lps for f in problem.other_fires))
        self._known: dict[tuple[HydrantSet, frozenset[tuple[int, Position]]], Trial] = {}

    def __len__(self) -> int:
        return len(self._known)

    def run(self, hydrants: HydrantSet, positions: Positions) -> Trial:
        key = hydrants, frozenset(positions.items())
        if key not in self._known:
            self._known[key] = self._solve(Choice(hydrants, positions))
        return self._known[key]

    def moved(self, trial: Trial, moves: Positions) -> Trial:
        return self.run(trial.choice.hydrants, {**trial.choice.positions, **moves})

    def without(self, trial: Trial, link: int) -> Trial:
        """The same, but for one link, which stays as it is."""
        rest = {other: to for other, to in trial.choice.positions.items() if other != link}
        return self.run(trial.choice.hydrants, rest)

    def linearise(self, choice: Choice, prvs: Sequence[int]) -> Linearisation | None:
        opened = orifices(self.problem.open_hydrants(choice.hydrants))
        here = self._solver.solve(opened, choice.positions)
        slopes = self._solver.slopes(opened, choice.positions, prvs)
        if here is None or slopes is None:
            return None
        head_slopes = np.column_stack([slope.head_m for slope in slopes])
        return Linearisation(
            deficit_slopes=np.array([slope.deficit_lps for slope in slopes]),
            spare_slopes=np.column_stack(
                [[sum(fire) for fire in self._draws(choice, opened, slope)] for slope in slopes]
            ),
            past_limit_m=np.concatenate(self._past_limits_m(choice, here)),
            past_limit_slopes=np.vstack([head_slopes, -head_slopes]),
        )

    def _solve(self, choice: Choice) -> Trial:
        opened = orifices(self.problem.open_hydrants(choice.hydrants))
        response = self._solver.solve(opened, choice.positions)
        if response is None:
            no_draws, all_short = (0.0,) * len(choice.hydrants), tuple(-q for q in self._asked_lps)
            return Trial(choice, no_draws, all_short, math.inf, math.inf, math.inf)
        draws_lps = self._draws(choice, opened, response)
        over_m, under_m = self._past_limits_m(choice, response)
        return Trial(
            choice,
            draws_lps[0],
            tuple(sum(fire) - lps for fire, lps in zip(draws_lps, self._asked_lps, strict=True)),
            response.deficit_lps,
            max(0.0, float(over_m.max())),
            max(0.0, float(under_m.max())),
        )

    def _draws(
        self, choice: Choice, opened: Mapping[int, float], response: Response
    ) -> list[tuple[float, ...]]:
        return self.problem.draws_by_fire(choice.hydrants, opened, response.drawn_lps)

    def _past_limits_m(self, choice: Choice, response: Response) -> tuple[Floats, Floats]:
        problem, head_m = self.problem, response.head_m
        return head_m - problem.max_head_m, problem.floors_m(choice.hydrants) - head_m
