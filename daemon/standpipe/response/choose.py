"""Which of the front's options to show, and which to recommend."""

from collections.abc import Sequence

import numpy as np

from standpipe.decide.ranking import Ranking
from standpipe.model.deadline import Deadline
from standpipe.model.ranking import Criterion
from standpipe.model.response import ResponseOption
from standpipe.model.settings.response import ResponseSettings
from standpipe.response.course import Courses
from standpipe.response.front.trials import Score
from standpipe.response.judge import Judge, Outcome
from standpipe.response.option import describe


def most_telling(front: Sequence[Score], count: int) -> list[int]:
    """The places of `count` points, by dropping those that add least area. Both ends stay."""
    kept = list(range(len(front)))
    while len(kept) > max(count, 2):
        cost, impact = np.array([front[place][:2] for place in kept]).T
        areas = np.diff(cost)[1:] * -np.diff(impact)[:-1]
        del kept[1 + int(areas.argmin())]
    return kept


def recommended(judge: Judge, outcomes: Sequence[Outcome]) -> Outcome:
    if len(outcomes) == 1:
        return outcomes[0]
    options = [describe(judge, each, "") for each in outcomes]
    impacts = [judge.own_impact(each.tally) for each in outcomes]
    return outcomes[recommend(options, impacts, judge.scene.rules)]


def without_idle_moves(
    judge: Judge, outcome: Outcome, courses: Courses, deadline: Deadline
) -> Outcome:
    """Less each intervention that gives nobody water or pressure. A remote one is tried however
    late it is, since the daemon may make it unasked."""
    isolating, kept = judge.isolating(), outcome.actions
    for action in outcome.actions:
        if action not in isolating and (action.remote or not deadline.passed):
            fewer = judge.replay([each for each in kept if each != action], courses)
            is_sound = not (fewer.tally.unsolved_s or judge.over_cap_m(fewer.tally).any())
            loss = judge.supply_impact(fewer.tally) - judge.supply_impact(outcome.tally)
            if is_sound and loss <= judge.negligible_impact:
                kept = fewer.actions
    return outcome if kept == outcome.actions else judge.replay(kept)


def recommend(
    options: Sequence[ResponseOption], impacts: Sequence[float], rules: ResponseSettings
) -> int:
    """`options` run from the cheapest, and are judged by `impacts`. One with a fault is chosen
    only if all have one."""
    places = [n for n, option in enumerate(options) if not option.faults] or range(len(options))
    slack = rules.tolerance * impacts[0]
    if not rules.ranking:
        least = min(impacts[place] for place in places)
        return next(place for place in places if impacts[place] <= least + slack)
    one_valve = rules.valve_cost_per_h * rules.valve_work_h
    criteria = [Criterion("impact", negligible=slack), Criterion("cost", negligible=one_valve)]
    rows = [(impacts[place], options[place].cost) for place in places]
    return places[Ranking(rows, criteria, {str(k): w for k, w in rules.ranking.items()}).winner]
