"""Better prices for stored water, from a small program that mixes the instants found so far."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import block_array, csc_array, eye_array

from standpipe.hydraulics.relaxation.box import Box
from standpipe.hydraulics.relaxation.program import Program, Rows, Solver
from standpipe.model.arrays import Floats, Ints
from standpipe.model.deadline import Deadline
from standpipe.pumps.milp.storage import Storage

_LEVEL_STEP = 0.02
"""A tank's level is worth far less than its water, so its price takes this share of a step."""
_PLENTY = 1e9


def better_prices(
    storage: Storage,
    found: Sequence[tuple[Ints, list[Floats]]],
    centre: Floats,
    step: float,
    deadline: Deadline,
) -> tuple[float, Floats]:
    """The cost of the cheapest mixture, and its price for each storage row.

    `found` has the variables and some instants of each part in each period. Water may be bought or
    sold at a step from the `centre` prices, which keeps the new ones near those.
    """
    rows, own, columns = storage.program.rows, storage.own, storage.program.matrix
    instants, shares = _instants_and_shares(found, len(storage.cost))
    trade = eye_array(len(centre))
    blocks = [
        [columns[:, : len(own)], columns @ instants, trade, -trade],
        [None, shares, None, None],
    ]
    matrix, ones = block_array(blocks).tocoo(), np.ones(shares.shape[0])
    none = np.zeros(matrix.shape[1] - len(own))
    program = Program(
        Rows(
            matrix.row,
            matrix.col,
            matrix.data,
            np.append(rows.low, ones),
            np.append(rows.high, ones),
        ),
        Box(np.append(own.low, none), np.append(own.high, none + _PLENTY)),
    )
    steps = step * np.where(rows.low == rows.high, 1, _LEVEL_STEP)
    cost = np.concatenate(
        [np.zeros(len(own)), storage.cost @ instants, steps + centre, steps - centre]
    )
    minimum = Solver().minimise(program, cost, deadline)
    if minimum.point is None or minimum.duals is None:
        return np.inf, centre
    return float(cost @ minimum.point), rows.usable(minimum.duals[: len(centre)])


def _instants_and_shares(
    found: Sequence[tuple[Ints, list[Floats]]], size: int
) -> tuple[csc_array, csc_array]:
    """A column for each instant: its values, and a 1 in the row of its part and period."""
    groups = [group for group in found if group[1]]
    owner = [n for n, (_, points) in enumerate(groups) for _ in points]
    values = [point for _, points in groups for point in points]
    variables = [groups[n][0] for n in owner]
    firsts = np.cumsum([0, *map(len, values)])
    entries = np.concatenate([[], *values]), np.concatenate([np.arange(0), *variables]), firsts
    ones = np.ones(len(owner)), (owner, range(len(owner)))
    return csc_array(entries, shape=(size, len(owner))), csc_array(
        ones, shape=(len(groups), len(owner))
    )
