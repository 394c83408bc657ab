"""The paper's bounds: tighten the ranges, then solve the relaxed MILP under ε-constraints."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from standpipe.fire.bounds.states import FireStates
from standpipe.fire.problem import FireProblem
from standpipe.hydraulics.relaxation.milp import Milp, model_of
from standpipe.hydraulics.relaxation.program import Program, Solver
from standpipe.hydraulics.relaxation.steady import MOST_FLOW_LPS
from standpipe.hydraulics.relaxation.tighten import probe, propagate, shrinks
from standpipe.model.arrays import Floats, Ints
from standpipe.model.bounds import BoundStep
from standpipe.model.deadline import Deadline

_ROUNDS = 2  # as in the paper
_ROUNDING = 0.01  # m or L/s, for the tolerances of HiGHS
_MOST_LINKS = 4_000
"""With more, HiGHS would not finish one solve in the time, and the envelopes would fill memory."""
_STATING_S_PER_ROW = 3e-4
"""Roughly how long Pyomo takes to hand over a model, which cannot be interrupted."""


@dataclass(frozen=True, eq=False)
class Proven:
    """Every plan is at least as far and as harmful as one of `steps`, and has each PRV's flow
    between `low_lps` and `high_lps`."""

    steps: list[BoundStep]
    low_lps: Floats
    high_lps: Floats


def without_hydraulics(problem: FireProblem) -> Proven:
    nearest = BoundStep(problem.distance_m(problem.kept or (0,)), 0.0)
    return Proven([nearest], np.zeros(len(problem.prvs)), np.full(len(problem.prvs), MOST_FLOW_LPS))


def relaxed_bounds(
    problem: FireProblem, deficits_lps: Iterable[float], deadline: Deadline
) -> Proven:
    """`deficits_lps` are the values of ε."""
    states, plain = FireStates(problem), without_hydraulics(problem)
    if len(states.flow) > _MOST_LINKS:
        return plain
    prvs = states.flow[states.circuit.find_links([prv.link for prv in problem.prvs])]
    program = _tightened(states, prvs, deadline.share(0.4))
    if program is None:
        return replace(plain, steps=[])
    steps = plain.steps
    if deadline.remaining_s > len(program.rows.low) * _STATING_S_PER_ROW:
        model = _trade_off(problem, states, program)
        steps = _epsilon_steps(model, steps[0].distance_m, deficits_lps, deadline)
    low_lps, high_lps = program.box.low[prvs] - _ROUNDING, program.box.high[prvs] + _ROUNDING
    return Proven(steps, low_lps.clip(min=0), high_lps.clip(min=0))


def _tightened(states: FireStates, prvs: Ints, deadline: Deadline) -> Program | None:
    """The relaxation after bound tightening, or none if that shows that no plan gives the flow.

    The most telling ranges come first. Propagation finds a main's flows from those at its forks.
    """
    start, end = states.circuit.start, states.circuit.end
    degree = np.bincount(np.append(start, end))
    at_forks = states.flow[np.maximum(degree[start], degree[end]) > 2]
    solver, program = Solver(), propagate(states, states.box, deadline)
    for variables in [prvs, states.discharge, at_forks] * _ROUNDS:
        if program is None or deadline.passed:
            break
        box = probe(program, variables, solver, deadline)
        if shrinks(program.box, box):
            program = propagate(states, box, deadline)
    return program


def _epsilon_steps(
    model: Any, nearest_m: float, deficits_lps: Iterable[float], deadline: Deadline
) -> list[BoundStep]:
    """The least deficit, and then the least distance with the deficit held to each ε in turn.

    A plan whose deficit lies between two values of ε is no nearer than the higher one allows.
    """
    milp, steps = Milp(model), []
    least_lps = max(0.0, milp.lower_bound(model.deficit_lps, deadline.share(0.25)))
    limits_lps = [least_lps, *sorted({lps for lps in deficits_lps if lps > least_lps})]
    while limits_lps and max(nearest_m, least_lps) < math.inf:
        allowance = deadline.share(1 / math.sqrt(len(limits_lps)))
        nearest_m = max(nearest_m, milp.lower_bound(model.distance_m, allowance) - _ROUNDING)
        model.epsilon_lps = lower_lps = limits_lps.pop()
        steps.append(BoundStep(nearest_m, lower_lps))
    return [step for step in steps if step.distance_m < math.inf]


def _trade_off(problem: FireProblem, states: FireStates, program: Program) -> Any:
    model = model_of(program, binary=states.chosen)
    chosen = zip(problem.candidates, states.chosen.tolist(), strict=False)
    model.distance_m = pyo.Expression(expr=sum(c.distance_m * model.x[n] for c, n in chosen))
    supplied_lps = sum(model.x[n] for n in states.supply.tolist())
    model.deficit_lps = pyo.Expression(expr=states.asked_lps - supplied_lps)
    model.epsilon_lps = pyo.Param(initialize=states.asked_lps, mutable=True)
    model.within_epsilon = pyo.Constraint(expr=model.deficit_lps <= model.epsilon_lps)
    return model
