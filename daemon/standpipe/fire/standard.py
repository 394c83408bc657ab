"""What a crew does without advice."""

from standpipe.fire.problem import Choice, FireProblem
from standpipe.fire.replay import Outcome, replay


def standard_response(problem: FireProblem) -> Outcome:
    """Open the nearest hydrants, one by one, until the flow is met or no more are allowed."""
    alarm, hydrants = problem.alarm, problem.kept
    waiting = [place for place in range(len(problem.candidates)) if place not in hydrants]
    if waiting and not hydrants:
        hydrants = (waiting.pop(0),)
    outcome = replay(problem, Choice(hydrants, problem.unmoved))
    while waiting and len(hydrants) < alarm.max_hydrants and outcome.flow_lps < alarm.flow_lps:
        hydrants = tuple(sorted((*hydrants, waiting.pop(0))))
        outcome = replay(problem, Choice(hydrants, problem.unmoved))
    return outcome
