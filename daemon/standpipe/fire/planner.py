"""Plan hydrants and valves for a fire."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from standpipe.fire.front import Found, first_option, search_front, settle
from standpipe.fire.notes import explain
from standpipe.fire.option import describe
from standpipe.fire.pose import pose
from standpipe.fire.problem import Choice, FireProblem
from standpipe.fire.recommend import prefer_in_force, recommend
from standpipe.fire.replay import Outcome
from standpipe.fire.restraint import restrain
from standpipe.fire.standard import standard_response
from standpipe.hydraulics import kernel
from standpipe.hydraulics.normal_day import highest_heads_m
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.deadline import Deadline
from standpipe.model.fire import (
    DEFAULT_WEIGHT,
    FireAlarm,
    FireMethod,
    FireOption,
    FirePlan,
    FireUnderWay,
)
from standpipe.model.state import State


def plan_fire(
    state: State,
    alarm: FireAlarm,
    deadline: Deadline,
    *,
    method: FireMethod = "front",
    weight: float = DEFAULT_WEIGHT,
    under_way: Sequence[FireUnderWay] = (),
    stuck: Collection[str] = (),
    in_force: FireOption | None = None,
) -> FirePlan:
    """Trade hose distance against customers' lost supply, at the flow the alarm asks for.

    `under_way` are the open incidents, oldest first. One with this alarm's id is being revised,
    and keeps its hydrants; the others must keep their flows. `stuck` valves and pumps stay put.
    The state's operations add their own fires, and their unavailable actuators, to both.
    The option `in_force` is kept, with fresh figures, unless another is clearly better.
    """
    problem = pose(state, alarm, under_way, stuck)
    if method != "standard":
        problem = restrain(problem, deadline)
    standard = standard_response(problem)
    if method == "standard" or not problem.candidates:
        found = Found([standard])
    elif method == "heuristic":
        found = _heuristic_option(problem, weight, deadline)
    else:
        found = search_front(problem, deadline, seed=partial(_algorithm_1, problem, weight))
    if in_force is not None:
        found = replace(found, outcomes=prefer_in_force(problem, found.outcomes, in_force))
    return _plan(problem, method, found, standard, deadline)


def first_fire_plan(
    state: State,
    alarm: FireAlarm,
    deadline: Deadline,
    *,
    under_way: Sequence[FireUnderWay] = (),
    stuck: Collection[str] = (),
) -> FirePlan:
    """A sound plan to act on while the whole front is worked out."""
    problem = restrain(pose(state, alarm, under_way, stuck), deadline)
    standard = standard_response(problem)
    found = first_option(problem, deadline) if problem.candidates else Found([standard])
    return _plan(problem, "front", found, standard, deadline, final=False)


def warm_up(state: State) -> None:
    """Compile, open and work out all that does not depend on the alarm."""
    kernel.warm_up()
    highest_heads_m(state.network)
    snapshot_of(state.network).solve(state.conditions)


def _algorithm_1(problem: FireProblem, weight: float, deadline: Deadline) -> Choice | None:
    from standpipe.fire.heuristic import algorithm_1  # IPOPT is large, and seldom needed

    return algorithm_1(problem, weight, deadline)


def _heuristic_option(problem: FireProblem, weight: float, deadline: Deadline) -> Found:
    choice = _algorithm_1(problem, weight, deadline.share(0.9))
    if choice and not (outcome := settle(problem, choice)).faults:
        return Found([outcome])
    note = "Algorithm 1 found nothing within the rules, so this comes from a brief search instead."
    return replace(first_option(problem, deadline), notes=(note,))


def _plan(
    problem: FireProblem,
    method: FireMethod,
    found: Found,
    standard: Outcome,
    deadline: Deadline,
    *,
    final: bool = True,
) -> FirePlan:
    outcomes = sorted(found.outcomes, key=lambda outcome: outcome.distance_m)
    recommended, weighing = recommend(problem, outcomes)
    explanation = explain(problem, recommended, found.is_complete)
    # Setpoints in force keep the other incidents' moves, so the standard response has none.
    unmoving = replace(problem, held=frozenset()) if problem.state.operations.fires else problem
    return FirePlan(
        alarm=problem.alarm.id,
        method=method,
        final=final,
        required_flow_lps=problem.alarm.flow_lps,
        candidates=tuple(candidate.id for candidate in problem.candidates),
        options=tuple(describe(problem, outcome, standard) for outcome in outcomes),
        recommended=outcomes.index(recommended),
        standard=describe(unmoving, standard),
        deficit_before_lps=round(problem.deficit_before_lps, 3),
        notes=(*explanation, *found.notes, *problem.notes, *weighing),
        state=problem.state.stamp(),
        solve_s=deadline.elapsed_s,
    )
