"""Pick the option to act on."""

from collections.abc import Sequence

from standpipe.decide.ranking import Ranking
from standpipe.fire.problem import FLOW_TOLERANCE_LPS, Choice, FireProblem
from standpipe.fire.replay import Outcome, replay
from standpipe.model.fire import FireOption
from standpipe.model.ranking import Criterion

# What counts as negligible is an assumption: a length of hose, and a few taps.
_NEGLIGIBLE_DEFICIT_LPS = 0.5
_CRITERIA = (
    Criterion("distance", negligible=20.0),
    Criterion("deficit", negligible=_NEGLIGIBLE_DEFICIT_LPS),
)
_FLOW_SHARE = 0.01


def recommend(problem: FireProblem, outcomes: Sequence[Outcome]) -> tuple[Outcome, tuple[str, ...]]:
    """Sound first, then enough water, then the least hose and harm together. With any notes."""
    rules, least = problem.rules, min(map(_failings, outcomes))
    fittest = [outcome for outcome in outcomes if _failings(outcome) == least]
    if not rules.weights:
        return min(fittest, key=lambda o: o.distance_m + rules.hose_m_per_lps * o.deficit_lps), ()
    before_lps = problem.deficit_before_lps
    ratings = [(outcome.distance_m, outcome.deficit_lps - before_lps) for outcome in fittest]
    ranking = Ranking(ratings, _CRITERIA, {str(name): w for name, w in rules.weights.items()})
    return fittest[ranking.winner], ranking.weights.notes


def prefer_in_force(
    problem: FireProblem, outcomes: Sequence[Outcome], option: FireOption
) -> list[Outcome]:
    """It takes the place of the outcome with the same hydrants, if that is not clearly better.

    Valves that move for no gain send surges through the crews' hoses.
    """
    index, ranges = problem.network.links.index, {prv.link: prv for prv in problem.prvs}
    moves = {
        index[link]: to for link, to in {**option.valves, **option.pumps}.items() if link in index
    }
    choices = {switch.link: switch.positions for switch in problem.switches}
    is_allowed = all(
        to in choices.get(link, ())
        or (
            link in ranges
            and not isinstance(to, str)
            and ranges[link].low_m <= to <= ranges[link].high_m
        )
        for link, to in moves.items()
    )
    rival = next((each for each in outcomes if each.choice.hydrants == problem.kept), None)
    if rival is None or not is_allowed:
        return list(outcomes)
    held = replay(problem, Choice(problem.kept, moves))
    is_as_good = (
        _failings(held)[:2] <= _failings(rival)[:2]
        and held.shortfall_lps <= rival.shortfall_lps + _FLOW_SHARE * problem.alarm.flow_lps
        and held.robbed_lps <= rival.robbed_lps + FLOW_TOLERANCE_LPS
        and held.deficit_lps <= rival.deficit_lps + _NEGLIGIBLE_DEFICIT_LPS
    )
    return [held if each is rival and is_as_good else each for each in outcomes]


def _failings(outcome: Outcome) -> tuple[bool, bool, float]:
    shortfall_lps = 0 if outcome.meets_flow else outcome.shortfall_lps
    return bool(outcome.faults), not outcome.meets_flow, shortfall_lps
