"""Boxes that hold every instant of a part between them, and how to divide one."""

from dataclasses import dataclass, field

import numpy as np

from standpipe.hydraulics.relaxation.box import ROUNDING, Box
from standpipe.hydraulics.relaxation.program import Minimum, Solver
from standpipe.hydraulics.relaxation.tighten import Relaxation, probe, propagate, shrinks
from standpipe.model.arrays import Floats, Ints
from standpipe.model.deadline import Deadline
from standpipe.pumps.milp.instants import Instants

_MOST_FIRST_CELLS = 32
_MOST_PROBINGS = 3
_WORTH_PROBING_AGAIN = 0.5  # of a range
_LINKS_PROBED = 6


@dataclass(eq=False)
class Cell:
    """Periods share cells, and the work of dividing them."""

    relaxation: Relaxation
    latest: Minimum = field(default_factory=lambda: Minimum(-np.inf))
    """In any period. Its multipliers and basis are a good start in the others."""
    halves: list["Cell"] | None = None


def first_cells(instants: Instants, solver: Solver, deadline: Deadline) -> list[Cell]:
    """A cell for each set of running pumps, as far as there is time to tell them apart."""
    cells = _cells(instants, [instants.box], instants.flow, solver, deadline)
    for link in instants.pumps:
        if deadline.passed or len(cells) > _MOST_FIRST_CELLS / 2:
            break
        boxes = [box for cell in cells for box in instants.shut_and_open(link, cell.relaxation.box)]
        flows = instants.flow if link == instants.pumps[-1] else instants.flow[:0]
        cells = _cells(instants, boxes, flows, solver, deadline)
    return cells


def halves_of(
    cell: Cell, instants: Instants, doubts: Floats, solver: Solver, deadline: Deadline
) -> list[Cell]:
    """Part the most doubtful curve, unless another period has divided the cell already."""
    if cell.halves is None:
        boxes = _parted(instants, cell.relaxation.box, cell.relaxation.curves.x[doubts.argmax()])
        doubtful = np.argsort(-doubts[: len(instants.flow)])[:_LINKS_PROBED]
        flows = instants.flow[np.union1d(instants.pumps, doubtful)]
        cell.halves = _cells(instants, boxes, flows, solver, deadline)
    return cell.halves


def doubts_of(cell: Cell, instants: Instants, cost: Floats, minimum: Minimum) -> Floats | None:
    """For each curve, how far the minimum lies off it, times what its y is worth there."""
    if minimum.point is None or minimum.duals is None:
        return None
    curves, lines, width = cell.relaxation.curves, cell.relaxation.lines, cell.relaxation.box.width
    at_limits = np.abs(cost - minimum.duals @ cell.relaxation.matrix)
    worth = np.bincount(lines.curve, np.abs(minimum.duals[: len(lines.curve)]), len(curves.x))
    worth = worth + at_limits[curves.y]
    worth += at_limits[curves.x] * width[curves.x] / (width[curves.y] + ROUNDING)
    amounts = curves.miss(minimum.point) * worth
    # A range of speeds makes a pump's curves thick, so that a point can err and not miss them.
    amounts[instants.pumps] += np.abs(cost * minimum.point)[instants.power] * width[instants.speed]
    return np.asarray(amounts)


def _parted(instants: Instants, box: Box, variable: int) -> list[Box]:
    """Whether links are open is settled before how much they carry."""
    undecided = (box.width[instants.flowing] > 0) & (box.low[instants.flow] <= 0)
    undecided &= box.high[instants.flow] >= 0
    for link in (*np.flatnonzero(instants.flow == variable), *instants.pumps):
        if undecided[link]:
            return instants.shut_and_open(link, box)
    for speed in instants.speed[instants.flow[instants.pumps] == variable]:
        if box.width[speed] * box.high[variable] > box.width[variable] / 2:
            variable = speed
    low, high = box.low[variable], box.high[variable]
    bends_at_zero = min(-low, high) > 0.1 * (high - low)
    middle = 0.0 if bends_at_zero else (low + high) / 2
    return [box.within(variable, low, middle), box.within(variable, middle, high)]


def _cells(
    instants: Instants, boxes: list[Box], flows: Ints, solver: Solver, deadline: Deadline
) -> list[Cell]:
    """Each box with its ranges tightened, unless it holds no instant."""
    cells = []
    for box in boxes:
        relaxation = propagate(instants, box, deadline)
        for _ in range(_MOST_PROBINGS):
            if relaxation is None or deadline.passed or not len(flows):
                break
            before = relaxation.box
            relaxation = propagate(instants, probe(relaxation, flows, solver, deadline), deadline)
            if relaxation and not shrinks(before, relaxation.box, _WORTH_PROBING_AGAIN):
                break
        cells += [Cell(relaxation)] if relaxation else []
    return cells
