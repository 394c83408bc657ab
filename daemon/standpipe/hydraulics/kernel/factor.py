"""Solve for the heads of a linearised network, by sparse LDU factors on a fixed pattern.

The matrix holds conductances: how much more flows from a node to a neighbour, or out of the
network, for each metre that the node's head rises. Each pivot is then a sum of conductances, as in
the GTH elimination of Markov chains. Nothing is subtracted, so a lossless valve beside a
shut one costs no accuracy, and the one-sided pull of a regulating valve needs no pivoting.
"""

import numpy as np
import qdldl
from scipy.sparse import coo_array, csc_array

from standpipe.hydraulics.kernel.native import Indices, compiled
from standpipe.model.arrays import Floats, Ints

_LEAST_GROUND = 1e-14  # keeps a part that has no link to any source from being singular


class Factor:
    """Nodes below `size` have unknown heads, and are numbered in elimination order."""

    def __init__(self, size: int, start: Ints, end: Ints) -> None:
        self._first, self._row = _filled_pattern(size, start, end)
        count = len(self._row)
        self._column = np.repeat(np.arange(size, dtype=np.uint32), np.diff(self._first))
        self.conductance = np.zeros(2 * count + size + 1)
        """From each node to later ones, from those back to it, to ground, and a spare place."""
        self._to_later, self._from_later = self.conductance[: 2 * count].reshape(2, count)
        self.ground = self.conductance[2 * count : -1]
        self._inverse_pivot = np.zeros(size)
        self.start_place, self.end_place = self._places(start, end), self._places(end, start)
        """Where in `conductance` each link's conductance from its start, and from its end, go."""

    def factorise(self) -> None:
        """Replace the conductances by their factors."""
        _factorise(
            self._first,
            self._row,
            self._to_later,
            self._from_later,
            self.ground,
            self._inverse_pivot,
        )

    def solve(self, rows: Floats, *, transposed: bool = False) -> None:
        """Turn each row of surplus inflows into the rises of head that clear them, in place.

        Places past the unknown heads are set to zero.
        """
        down, up = self._to_later, self._from_later
        if transposed:
            down, up = up, down
        _substitute(self._column, self._row, down, up, self._inverse_pivot, rows)

    def _places(self, source: Ints, target: Ints) -> Indices:
        size, count = len(self.ground), len(self._row)
        keys = self._column.astype(np.int64) * size + self._row
        entry = np.searchsorted(
            keys, np.minimum(source, target) * size + np.maximum(source, target)
        )
        return np.select(
            [(source >= size) | (source == target), target >= size, source < target],
            [2 * count + size, 2 * count + source, entry],
            count + entry,
        ).astype(np.uint32)


def elimination_order(size: int, start: Ints, end: Ints) -> Ints:
    """An order of the first `size` nodes that keeps the factors sparse.

    It is the approximate minimum degree order, regrouped by height in the elimination tree. Then
    successive steps do not wait on each other, and the processor overlaps them.
    """
    if size == 0:
        return np.zeros(0, dtype=np.int64)
    low, high = _edges(size, start, end)
    diagonal = np.arange(size)
    values = np.concatenate([np.full(len(low), -1.0), np.full(size, 2.0 * len(low) + 1)])
    upper = coo_array((values, (np.append(low, diagonal), np.append(high, diagonal))))
    lower, _, order = qdldl.Solver(upper.tocsc(), upper=True).factors()
    lower = csc_array(lower)
    lower.sort_indices()
    counts = np.diff(lower.indptr)
    children = np.flatnonzero(counts)
    parents = lower.indices[lower.indptr[children]]
    height = [0] * size
    for child, parent in zip(children.tolist(), parents.tolist(), strict=True):
        height[parent] = max(height[parent], height[child] + 1)
    return np.asarray(order, dtype=np.int64)[np.lexsort((counts, height))]


def _edges(size: int, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    low, high = np.minimum(start, end), np.maximum(start, end)
    inside = (high < size) & (low < high)
    return low[inside], high[inside]


def _filled_pattern(size: int, start: Ints, end: Ints) -> tuple[Indices, Indices]:
    """For each node, the later ones that it touches when its turn comes, as compressed columns."""
    later: list[set[int]] = [set() for _ in range(size)]
    low, high = _edges(size, start, end)
    for node, other in zip(low.tolist(), high.tolist(), strict=True):
        later[node].add(other)
    first, rows = [0], []
    for touched in later:
        column = sorted(touched)
        if len(column) > 1:
            later[column[0]].update(column[1:])
        rows += column
        first.append(len(rows))
    return np.array(first, dtype=np.uint32), np.array(rows, dtype=np.uint32)


@compiled
def _factorise(
    first: Indices,
    row: Indices,
    to_later: Floats,
    from_later: Floats,
    ground: Floats,
    inverse_pivot: Floats,
) -> None:
    # Most columns have one or two entries. Counted loops would be unrolled for long ones.
    one, entry = np.uint64(1), np.uint64(0)
    for node in range(len(ground)):
        stop = np.uint64(first[node + 1])
        pivot = grounded = ground[node] + _LEAST_GROUND
        other = entry
        while other != stop:
            pivot += to_later[other]
            other += one
        inverse = inverse_pivot[node] = 1.0 / pivot
        while entry != stop:
            outward, inward = to_later[entry] * inverse, from_later[entry] * inverse
            to_later[entry], from_later[entry] = outward, inward
            ground[row[entry]] += inward * grounded
            place = np.uint64(first[row[entry]])
            other = entry = entry + one
            while other != stop:
                if row[place] == row[other]:
                    to_later[place] += inward * to_later[other]
                    from_later[place] += outward * from_later[other]
                    other += one
                place += one


@compiled
def _substitute(
    column: Indices, row: Indices, down: Floats, up: Floats, inverse_pivot: Floats, rows: Floats
) -> None:
    for case in range(len(rows)):
        for entry in range(len(row)):
            rows[case, row[entry]] += down[entry] * rows[case, column[entry]]
        for node in range(len(inverse_pivot)):
            rows[case, node] *= inverse_pivot[node]
        for step in range(len(row)):
            last = np.uint64(len(row) - 1 - step)
            rows[case, column[last]] += up[last] * rows[case, row[last]]
        for node in range(len(inverse_pivot), rows.shape[1]):
            rows[case, node] = 0.0
