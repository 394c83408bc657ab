"""Branch and bound for the cheapest instant of one period, when stored water has a price."""

import heapq
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from standpipe.hydraulics.relaxation.box import Box
from standpipe.hydraulics.relaxation.program import Minimum, Program, Solver
from standpipe.hydraulics.relaxation.tighten import (
    Relaxation,
    curves_within,
    probe,
    propagate,
    shrinks,
)
from standpipe.model.arrays import Floats, Ints
from standpipe.model.deadline import Deadline
from standpipe.pumps.milp.instants import Instants

_MOST_FIRST_CELLS = 32
_MOST_PROBINGS = 3
_WORTH_PROBING_AGAIN = 0.5  # of a range
_ROUNDS_KEPT = 12
_LINKS_PROBED = 6


@dataclass(eq=False)
class Cell:
    """A box of instants. Periods share cells, and the work of dividing them."""

    relaxation: Relaxation
    latest: Minimum = field(default_factory=lambda: Minimum(-np.inf))
    """In any period. Its multipliers and basis are a good start in the others."""
    halves: list["Cell"] | None = None


@dataclass(eq=False)
class _Leaf:
    cell: Cell
    program: Program
    cost: Floats
    minimum: Minimum
    """For `cost`."""
    points: list[tuple[int, Floats]] = field(default_factory=list)
    """Where its minima were, and in which round."""

    def bound(self, cost: Floats) -> float:
        box = self.program.box
        bound = max(box.least(cost), self.minimum.bound + box.least(cost - self.cost))
        for duals in (self.minimum.duals, self.cell.latest.duals):
            if duals is not None:
                bound = max(bound, self.program.dual_bound(cost, duals))
        return bound

    def __lt__(self, other: "_Leaf") -> bool:
        return False


def cells_in(
    instants: Instants, box: Box, flows: Ints, solver: Solver, deadline: Deadline
) -> list[Cell]:
    """The box as a cell with its ranges tightened, or no cell if it holds no instant."""
    relaxation = propagate(instants, box, deadline)
    for _ in range(_MOST_PROBINGS):
        if relaxation is None or deadline.passed:
            break
        box = relaxation.box
        relaxation = propagate(instants, probe(relaxation, flows, solver, deadline), deadline)
        if relaxation and not shrinks(box, relaxation.box, _WORTH_PROBING_AGAIN):
            break
    return [Cell(relaxation)] if relaxation else []


def first_cells(instants: Instants, solver: Solver, deadline: Deadline) -> list[Cell]:
    """A cell for each set of running pumps, as far as there is time to tell them apart."""
    cells = cells_in(instants, instants.box, instants.flow, solver, deadline)
    for link in instants.pumps:
        if deadline.passed or len(cells) > _MOST_FIRST_CELLS / 2:
            break
        boxes = [box for cell in cells for box in instants.shut_and_open(link, cell.relaxation.box)]
        flows = instants.flow if link == instants.pumps[-1] else instants.flow[:0]
        cells = [cell for box in boxes for cell in cells_in(instants, box, flows, solver, deadline)]
    return cells


class CheapestInstant:
    def __init__(self, instants: Instants, period: int, cells: list[Cell], solver: Solver) -> None:
        self.instants, self.period, self._solver = instants, period, solver
        self._leaves = [leaf for cell in cells for leaf in self._leaves_of(cell)]
        self._round = 0
        self._curves_of = lru_cache(3)(lambda cell: curves_within(instants, cell.relaxation.box))
        self._best: _Leaf | None = None
        self._doubts = np.zeros(1)

    @property
    def points(self) -> list[Floats]:
        """Recent minima that no division has cut off."""
        oldest = self._round - _ROUNDS_KEPT
        return [point for leaf in self._leaves for n, point in leaf.points if n >= oldest]

    @property
    def doubt(self) -> float:
        """Roughly how much the last bound gains from lying off the curves."""
        return float(self._doubts.sum())

    def bound(self, cost: Floats, deadline: Deadline) -> float:
        """No instant of the period costs less."""
        self._round += 1
        queue = [(leaf.bound(cost), leaf) for leaf in self._leaves]
        heapq.heapify(queue)
        while queue and queue[0][1].cost is not cost and not deadline.passed:
            leaf = queue[0][1]
            basis = leaf.minimum.basis or leaf.cell.latest.basis
            leaf.cost, leaf.minimum = (
                cost,
                self._solver.minimise(leaf.program, cost, deadline, basis),
            )
            if leaf.minimum.point is not None:
                leaf.cell.latest = leaf.minimum
                leaf.points = [*leaf.points[-_ROUNDS_KEPT:], (self._round, leaf.minimum.point)]
            heapq.heapreplace(queue, (leaf.bound(cost), leaf))
        self._leaves = [leaf for bound, leaf in queue if bound < np.inf]
        self._best = self._leaves[0] if self._leaves else None
        self._doubts = self._weigh_misses(self._best) if self._best else np.zeros(1)
        return queue[0][0] if queue else np.inf

    def divide(self, deadline: Deadline) -> None:
        """Replace the cell that gave the last bound by smaller ones."""
        if (parent := self._best) is None or not self.doubt:
            return
        self._leaves.remove(parent)
        for cell in self._smaller_cells(parent, deadline):
            for leaf in self._leaves_of(cell):
                leaf.cost, leaf.minimum = parent.cost.copy(), Minimum(parent.minimum.bound)
                self._leaves.append(leaf)
        self._best = None

    def _smaller_cells(self, leaf: _Leaf, deadline: Deadline) -> list[Cell]:
        cell, instants = leaf.cell, self.instants
        if cell.halves is None:
            doubtful = np.argsort(-self._doubts[: len(instants.flow)])[:_LINKS_PROBED]
            flows = instants.flow[np.union1d(instants.pumps, doubtful)]
            halves = (
                cells_in(instants, box, flows, self._solver, deadline) for box in self._halves(leaf)
            )
            cell.halves = [half for found in halves for half in found]
        return cell.halves

    def _halves(self, leaf: _Leaf) -> list[Box]:
        """Two boxes that part the most doubtful curve."""
        instants, box = self.instants, leaf.cell.relaxation.box
        curves = self._curves_of(leaf.cell)
        assert curves is not None
        worst = self._doubts.argmax()
        variable = curves.x[worst]
        undecided = (box.width[instants.flowing] > 0) & (box.low[instants.flow] <= 0)
        undecided &= box.high[instants.flow] >= 0
        first = [*np.flatnonzero(instants.flow == variable), *instants.pumps]
        if (link := next((link for link in first if undecided[link]), None)) is not None:
            return instants.shut_and_open(link, box)
        for speed in instants.speed[instants.flow[instants.pumps] == variable]:
            if box.width[speed] * box.high[variable] > box.width[variable] / 2:
                variable = speed
        low, high = box.low[variable], box.high[variable]
        middle = 0.0 if low < 0.1 * (low - high) and high > 0.1 * (high - low) else (low + high) / 2
        return [box.within(variable, low, middle), box.within(variable, middle, high)]

    def _weigh_misses(self, leaf: _Leaf) -> Floats:
        """For each curve, how far the minimum lies off it, times what its y is worth."""
        relaxation, point, duals = leaf.cell.relaxation, leaf.minimum.point, leaf.minimum.duals
        curves = self._curves_of(leaf.cell)
        if point is None or duals is None or curves is None:
            return np.zeros(1)
        lines = relaxation.lines
        worth = np.bincount(lines.curve, np.abs(duals[: len(lines.curve)]), len(curves.x))
        at_limits = np.abs(leaf.cost - relaxation.matrix.T @ duals)
        worth += at_limits[curves.y]
        worth += (
            at_limits[curves.x]
            * relaxation.box.width[curves.x]
            / (relaxation.box.width[curves.y] + 1e-6)
        )
        doubts = curves.miss(point) * worth
        # A range of speeds makes a pump's curves thick, so that a point can err and not miss.
        power, speed = self.instants.power, self.instants.speed
        doubts[self.instants.pumps] += (
            np.abs(leaf.cost * point)[power] * relaxation.box.width[speed]
        )
        return np.asarray(doubts)

    def _leaves_of(self, cell: Cell) -> list[_Leaf]:
        box = self.instants.during(self.period, cell.relaxation.box)
        program = Program(cell.relaxation.rows, box)
        return [] if box.is_empty else [_Leaf(cell, program, np.zeros(len(box)), Minimum(0))]
