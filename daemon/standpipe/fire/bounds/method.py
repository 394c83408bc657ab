"""Bound the front: first as Nerantzis and Stoianov do, then one set of hydrants at a time."""

from collections.abc import Iterable, Sequence

from standpipe.fire.bounds.epsilon import relaxed_bounds, without_hydraulics
from standpipe.fire.bounds.refine import Refinement
from standpipe.fire.problem import FireProblem
from standpipe.hydraulics.relaxation.circuit import why_not_relaxable
from standpipe.model.bounds import BoundStep, FireBounds
from standpipe.model.deadline import Deadline
from standpipe.model.fire import FireOption

_DEFICIT_MARGIN_LPS = 0.02
_DISTANCE_ROUNDING_M = 0.05


def bound_front(
    problem: FireProblem, options: Sequence[FireOption], deadline: Deadline
) -> FireBounds:
    """The options only say where the effort is best spent. The bounds hold whatever they are."""
    if not problem.candidates:
        return _bounds([], deadline)
    if reason := why_not_relaxable(problem.network):
        note = f"The bounds leave out the hydraulics, because {reason}."
        return _bounds(without_hydraulics(problem).steps, deadline, note)
    known = [
        BoundStep(option.distance_m, option.deficit_lps)
        for option in options
        if option.meets_flow and not option.faults and not option.extra_hydrants
    ]
    proven = relaxed_bounds(problem, [step.deficit_lps for step in known], deadline.share(0.3))
    refinement = Refinement(problem, proven, known)
    refinement.run(deadline)
    return _bounds(refinement.steps, deadline, finished=refinement.finished)


def _bounds(
    steps: Iterable[BoundStep], deadline: Deadline, *notes: str, finished: bool = True
) -> FireBounds:
    """Keep the steps that no other lies below, each lowered by a margin for EPANET's accuracy."""
    staircase: list[BoundStep] = []
    for step in sorted(steps, key=lambda step: (step.distance_m, step.deficit_lps)):
        deficit_lps = round(max(0.0, step.deficit_lps - _DEFICIT_MARGIN_LPS), 3)
        if not staircase or deficit_lps < staircase[-1].deficit_lps:
            distance_m = max(0.0, round(step.distance_m - _DISTANCE_ROUNDING_M, 1))
            staircase.append(BoundStep(distance_m, deficit_lps))
    if not staircase:
        notes += ("No plan with these hydrants gives the flow within the rules.",)
    if not finished:
        notes += ("Time ran out for the bounds; more could raise them.",)
    return FireBounds(
        steps=tuple(staircase), finished=finished, solve_s=deadline.elapsed_s, notes=notes
    )
