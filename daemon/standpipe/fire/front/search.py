"""Go through sets of hydrants, tuning the valves of those that could be worth an option."""

import math
from collections.abc import Callable, Collection

from standpipe.fire.front.levers import live_levers
from standpipe.fire.front.screen import Screen
from standpipe.fire.front.sets import free_places, joined, leading_sets
from standpipe.fire.front.tidy import tidy
from standpipe.fire.front.trials import Trial, Trials
from standpipe.fire.front.tune import descend
from standpipe.fire.problem import Choice, FireProblem, HydrantSet
from standpipe.fire.replay import Outcome, replay
from standpipe.model.deadline import Deadline

RESOLUTION_LPS = 0.02
"""A further option must spare customers more than this."""


class Search:
    """Whatever it returns has been replayed in EPANET. Nothing is worked out twice."""

    def __init__(self, problem: FireProblem, deadline: Deadline) -> None:
        self.problem, self._deadline = problem, deadline
        self.trials = Trials(problem)
        self.cut_short = False
        self._checked: dict[Trial, Outcome] = {}
        most = problem.alarm.max_hydrants
        nearest = max(leading_sets(problem, free_places(problem), most), key=len)
        levers = live_levers(self.trials, [nearest, joined(problem.kept, free_places(problem))])
        self._prvs = levers.prvs
        self._screens = [Screen(self.trials, layout, levers.prvs) for layout in levers.layouts]
        self.by_strength = sorted(free_places(problem), key=self._strength, reverse=True)
        for sample in (nearest, max(leading_sets(problem, self.by_strength, most), key=len)):
            for screen in self._screens:
                screen.learn_from(sample)

    def front(self, sets: Collection[HydrantSet]) -> list[Outcome]:
        """Of these sets, those that meet the flow with less harm than any nearer one."""
        nearest_first = sorted(sets, key=lambda s: (self.problem.distance_m(s), len(s), s))
        found: list[Outcome] = []
        while not self._is_out_of_time():
            allowances = [screen.allowance for screen in self._screens]
            # An earlier pass is a fallback for one that the deadline cuts short.
            found = self._sweep(nearest_first) + found * self.cut_short
            if allowances == [screen.allowance for screen in self._screens]:
                break
        return found

    def best_effort(self, sets: Collection[HydrantSet]) -> Outcome:
        """The set that comes nearest to keeping the limits, and then to meeting the flow."""
        strength = {place: self._strength(place) for place in range(len(self.problem.candidates))}
        strongest_first = sorted(sets, key=lambda s: (-sum(strength[place] for place in s), s))
        tried = [self._screens[0].tuned(strongest_first[0])]
        for hydrants in strongest_first:
            if self._is_out_of_time():
                break
            if better := self._best_valves(hydrants, _ranks_above(tried[-1])):
                tried.append(better)
        sound = (o for o in map(self._check, reversed(tried)) if not o.faults)
        return next(sound, self._check(tried[-1]))

    def _sweep(self, nearest_first: list[HydrantSet]) -> list[Outcome]:
        found: list[Outcome] = []
        to_beat_lps = math.inf
        for hydrants in nearest_first:
            if to_beat_lps <= 0 or self._is_out_of_time():
                break
            best = self._best_valves(hydrants, _feasible_below(to_beat_lps))
            if best and (outcome := self._check(best)).feasible:
                found.append(outcome)
                to_beat_lps = best.deficit_lps - RESOLUTION_LPS
        return found

    def _best_valves(self, hydrants: HydrantSet, wanted: Callable[[Trial], bool]) -> Trial | None:
        best = None
        for screen in self._screens:
            if screen.may_satisfy(hydrants, wanted) and wanted(screen.tuned(hydrants)):
                best = screen.tuned(hydrants)
                wanted = _ranks_above(best, by=0)
        return best

    def _check(self, trial: Trial) -> Outcome:
        if trial not in self._checked:
            outcome = replay(self.problem, tidy(self.trials, trial, self._prvs).choice)
            if (trial.sound and outcome.faults) or (trial.feasible and not outcome.feasible):
                outcome = settle(self.problem, trial.choice)
            self._checked[trial] = outcome
        return self._checked[trial]

    def _strength(self, place: int) -> float:
        return sum(self._screens[0].top(joined(self.problem.kept, [place])).draws_lps)

    def _is_out_of_time(self) -> bool:
        self.cut_short = self.cut_short or self._deadline.passed
        return self.cut_short


def settle(problem: FireProblem, choice: Choice) -> Outcome:
    """Replay a choice. If EPANET finds it short or over a limit, adjust its PRVs in EPANET."""
    outcome = replay(problem, choice)
    if outcome.feasible:
        return outcome
    trials = Trials(problem, use_kernel=False)
    start = trials.run(choice.hydrants, choice.positions)
    return replay(problem, descend(trials, start, problem.prvs).choice)


def _feasible_below(deficit_lps: float) -> Callable[[Trial], bool]:
    return lambda trial: trial.deficit_lps < deficit_lps and trial.feasible


def _ranks_above(best: Trial, by: float = RESOLUTION_LPS) -> Callable[[Trial], bool]:
    to_beat = best.penalty - by
    return lambda trial: trial.penalty < to_beat
