"""Shrink the variables' ranges, which draws the envelopes closer to the curves."""

from dataclasses import dataclass, replace

import numpy as np

from standpipe.hydraulics.relaxation.box import ROUNDING, Box
from standpipe.hydraulics.relaxation.envelope import Curves, Lines
from standpipe.hydraulics.relaxation.program import Program, Rows, Solver
from standpipe.hydraulics.relaxation.steady import SteadyStates
from standpipe.model.arrays import Ints
from standpipe.model.deadline import Deadline

_NEGLIGIBLE = 1e-3
_WORTH_ANOTHER_PASS = 0.1  # of a range


@dataclass(frozen=True, eq=False)
class Relaxation(Program):
    """Its first rows are `lines`, which enclose `curves`."""

    curves: Curves
    lines: Lines


def relax(states: SteadyStates, box: Box) -> Relaxation | None:
    """A program that holds every steady state in the box, or none if there can be no such state."""
    curves = None if box.is_empty else Curves.together(states.curves_in(box)).inside(box)
    if curves is None:
        return None
    box, lines = curves.narrow(box), curves.envelope()
    envelopes = Rows.of(
        (lines.side, curves.y[lines.curve]),
        (-lines.side * lines.slope, curves.x[lines.curve]),
        low=lines.side * lines.intercept,
    )
    return Relaxation(Rows.together([envelopes, *states.rows_in(box)]), box, curves, lines)


def propagate(states: SteadyStates, box: Box, deadline: Deadline) -> Relaxation | None:
    """Pass ranges through the rows and the curves until they settle."""
    while (relaxation := relax(states, box)) is not None:
        passed = _through_rows(relaxation, deadline)
        if not passed.is_empty and (deadline.passed or not shrinks(box, passed)):
            return replace(relaxation, box=passed)
        box = passed
    return None


def probe(program: Program, variables: Ints, solver: Solver, deadline: Deadline) -> Box:
    """Minimise and maximise each variable over the program, for as long as there is time."""
    box = program.box
    reached = dict.fromkeys((-1, 1), box.width < _NEGLIGIBLE)
    for variable, side in ((variable, side) for side in reached for variable in variables):
        if reached[side][variable]:
            continue
        if deadline.passed:
            break
        cost = np.zeros(len(box))
        cost[variable] = side
        minimum = solver.minimise(program, cost, deadline)
        limit = minimum.bound - ROUNDING
        box = box.within(variable, *((limit, np.inf) if side > 0 else (-np.inf, -limit)))
        if box.is_empty:
            break
        if minimum.point is not None:  # a limit that a solution touches cannot be moved
            reached[1] |= minimum.point <= box.low + _NEGLIGIBLE
            reached[-1] |= minimum.point >= box.high - _NEGLIGIBLE
    return box


def shrinks(old: Box, new: Box, by: float = _WORTH_ANOTHER_PASS) -> bool:
    return bool((old.width - new.width > by * old.width + _NEGLIGIBLE).any())


def _through_rows(program: Program, deadline: Deadline) -> Box:
    box = program.box
    while True:
        old, box = box, program.rows.narrow(box)
        if box.is_empty or deadline.passed or not shrinks(old, box):
            return box
