"""Branch and bound for the cheapest instant of one period, when stored water has a price."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from standpipe.hydraulics.relaxation.program import Minimum, Program, Solver
from standpipe.model.arrays import Floats
from standpipe.model.deadline import Deadline
from standpipe.pumps.milp.cells import Cell, doubts_of, halves_of
from standpipe.pumps.milp.instants import Instants

_ROUNDS_KEPT = 12


@dataclass(eq=False)
class _Leaf:
    """A cell in one period."""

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


class CheapestInstant:
    def __init__(self, instants: Instants, period: int, cells: list[Cell], solver: Solver) -> None:
        self._instants, self._period, self._solver = instants, period, solver
        self._leaves = self._leaves_of(cells)
        """After `bound`, the first is the one that gave it."""
        self._round = 0
        self._doubts: Floats | None = None

    @property
    def points(self) -> list[Floats]:
        """Recent minima that no division has cut off."""
        oldest = self._round - _ROUNDS_KEPT
        return [point for leaf in self._leaves for n, point in leaf.points if n >= oldest]

    @property
    def doubt(self) -> float:
        """Roughly how much the last bound gains from lying off the curves."""
        return 0.0 if self._doubts is None else float(self._doubts.sum())

    def bound(self, cost: Floats, deadline: Deadline) -> float:
        """No instant of the period costs less. Only leaves that might give the least are solved."""
        self._round, self._doubts = self._round + 1, None
        queue = sorted((leaf.bound(cost), n, leaf) for n, leaf in enumerate(self._leaves))
        while queue and queue[0][2].cost is not cost and not deadline.passed:
            _, n, leaf = queue[0]
            self._solve(leaf, cost, deadline)
            heapq.heapreplace(queue, (leaf.bound(cost), n, leaf))
        self._leaves = [leaf for bound, _, leaf in queue if bound < np.inf]
        if not self._leaves:
            return np.inf
        bound, _, leaf = queue[0]
        if leaf.cost is cost:
            self._doubts = doubts_of(leaf.cell, self._instants, cost, leaf.minimum)
        return bound

    def divide(self, deadline: Deadline) -> None:
        """Replace the cell that gave the last bound by smaller ones."""
        if self._doubts is None:
            return
        parent = self._leaves.pop(0)
        halves = halves_of(parent.cell, self._instants, self._doubts, self._solver, deadline)
        for leaf in self._leaves_of(halves):
            leaf.cost, leaf.minimum = parent.cost.copy(), Minimum(parent.minimum.bound)
            self._leaves.append(leaf)
        self._doubts = None

    def _solve(self, leaf: _Leaf, cost: Floats, deadline: Deadline) -> None:
        basis = leaf.minimum.basis or leaf.cell.latest.basis
        leaf.cost, leaf.minimum = cost, self._solver.minimise(leaf.program, cost, deadline, basis)
        if leaf.minimum.point is not None:
            leaf.cell.latest = leaf.minimum
            leaf.points = [*leaf.points[-_ROUNDS_KEPT:], (self._round, leaf.minimum.point)]

    def _leaves_of(self, cells: list[Cell]) -> list[_Leaf]:
        boxes = ((cell, self._instants.during(self._period, cell.relaxation.box)) for cell in cells)
        return [
            _Leaf(cell, Program(cell.relaxation.rows, box), np.zeros(len(box)), Minimum(0))
            for cell, box in boxes
            if not box.is_empty
        ]
