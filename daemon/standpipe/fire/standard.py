"""What a crew does without advice."""

from standpipe.fire.problem import Choice, FireProblem
from standpipe.fire.replay import Outcome, replay


def standard_response(problem: FireProblem) -> Outcome:
    """Open the nearest hydrants, one by one, until the flow is met or no more are allowed."""
    hydrants = problem.kept or (0,)
    waiting = (place for place in range(len(problem.candidates)) if place not in hydrants)
    outcome = replay(problem, Choice(hydrants))
    for place in waiting:
        if (
            outcome.flow_lps >= problem.alarm.flow_lps
            or len(hydrants) >= problem.alarm.max_hydrants
        ):
            break
        hydrants = tuple(sorted((*hydrants, place)))
        outcome = replay(problem, Choice(hydrants))
    return outcome
