"""Go through sets of hydrants, tuning the valves of those that could be worth an option."""

import itertools
import math
from collections.abc import Callable, Collection

from standpipe.decide.pareto import non_dominated
from standpipe.fire.front.levers import live_levers
from standpipe.fire.front.screen import Screen
from standpipe.fire.front.sets import free_places, joined, leading_sets
from standpipe.fire.front.tidy import tidy
from standpipe.fire.front.trials import Figures, Trial, Trials
from standpipe.fire.front.tune import descend
from standpipe.fire.problem import Choice, FireProblem, HydrantSet
from standpipe.fire.replay import Outcome, replay
from standpipe.model.deadline import Deadline

RESOLUTION_LPS = 0.02
"""A further option must spare customers more than this."""
_MARGIN_LPS = 0.01


class Search:
    """Whatever it returns has been replayed in EPANET. Nothing is worked out twice."""

    def __init__(self, problem: FireProblem, deadline: Deadline) -> None:
        self.problem, self._deadline = problem, deadline
        self.trials = Trials(problem)
        self.cut_short = False
        self._feasible: list[Trial] = []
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
        """The options that meet the flow with less harm than any nearer one, of all so far."""
        nearest_first = sorted((self.problem.distance_m(each), len(each), each) for each in sets)
        while True:
            for screen in self._screens:
                self._sweep(screen, [hydrants for *_, hydrants in nearest_first])
            front = non_dominated(self._feasible, self._costs, RESOLUTION_LPS)
            refuted = [trial for trial in front if not self._check(trial).feasible]
            if not refuted:
                outcomes = map(self._check, front)
                return non_dominated(outcomes, lambda o: (o.distance_m, o.deficit_lps))
            self._feasible = [trial for trial in self._feasible if trial not in refuted]

    def best_effort(self, sets: Collection[HydrantSet]) -> Outcome:
        """The set that comes nearest to keeping the limits, and then to meeting the flow."""
        strength = {place: self._strength(place) for place in range(len(self.problem.candidates))}
        strongest_first = sorted(sets, key=lambda s: (-sum(strength[place] for place in s), s))
        tried = [self._screens[0].tuned(strongest_first[0])]
        for screen, hydrants in itertools.product(self._screens, strongest_first):
            if self._is_out_of_time():
                break
            if better := screen.best_if(hydrants, _ranks_above(tried[-1])):
                tried.append(better)
        sound = (o for o in map(self._check, reversed(tried)) if not o.faults)
        return next(sound, self._check(tried[-1]))

    def _sweep(self, screen: Screen, nearest_first: list[HydrantSet]) -> None:
        """Go through again if it turns out that the screen ruled out too much."""
        allowance = None
        while allowance != screen.allowance:
            allowance = screen.allowance
            further = non_dominated(map(self._costs, self._feasible), lambda costs: costs)
            least_lps = math.inf
            for hydrants in nearest_first:
                while further and further[0][0] <= self.problem.distance_m(hydrants):
                    least_lps = min(least_lps, further.pop(0)[1])
                if least_lps < _MARGIN_LPS or self._is_out_of_time():
                    break
                found = screen.best_if(hydrants, _feasible_below(least_lps - _MARGIN_LPS))
                if found and found not in self._checked:
                    self._feasible.append(found)
                    least_lps = found.deficit_lps

    def _costs(self, trial: Trial) -> tuple[float, float]:
        return self.problem.distance_m(trial.choice.hydrants), trial.deficit_lps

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


def _feasible_below(deficit_lps: float) -> Callable[[Figures], bool]:
    return lambda figures: figures.deficit_lps < deficit_lps and figures.feasible


def _ranks_above(best: Trial) -> Callable[[Figures], bool]:
    to_beat = best.penalty - RESOLUTION_LPS
    return lambda figures: figures.penalty < to_beat
