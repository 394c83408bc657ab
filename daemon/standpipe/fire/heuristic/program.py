"""A nonlinear programme whose every nonlinear term has one variable, and its solution by IPOPT.

Such a programme has a diagonal Hessian, and a Jacobian whose pattern is known from the start.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from standpipe.model.arrays import Floats, Ints
from standpipe.model.deadline import Deadline

Law = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""Gives a value, a slope and a curvature for each of its arguments."""

_SOLVED = (0, 1)  # to the tolerance, or to the acceptable one
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "max_iter": 150,
    "tol": 1e-4,
    "constr_viol_tol": 1e-4,
    "acceptable_tol": 1e-2,
    "acceptable_constr_viol_tol": 1e-3,
    "acceptable_iter": 5,
    "mu_strategy": "adaptive",
    # Each start is a solved network, so it is not to be pushed far from where it is.
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "expect_infeasible_problem": "yes",
    "mumps_mem_percent": 50,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}


@dataclass(frozen=True, eq=False)
class _Term:
    law: Law
    rows: Ints
    columns: Ints
    weights: Floats


class Program:
    """Minimises row 0, keeping the other rows and the variables within their bounds."""

    OBJECTIVE = 0

    def __init__(self) -> None:
        self._variables = np.zeros((3, 0))
        self._rows = np.array([[-np.inf], [np.inf]])
        self._linear: list[Floats] = []
        self._terms: list[_Term] = []

    @property
    def start(self) -> Floats:
        return np.asarray(self._variables[0])

    def variables(self, start: ArrayLike, low: ArrayLike, high: ArrayLike) -> Ints:
        first = self._variables.shape[1]
        self._variables = np.hstack([self._variables, np.broadcast_arrays(start, low, high)])
        return np.arange(first, self._variables.shape[1])

    def rows(self, low: ArrayLike, high: ArrayLike) -> Ints:
        first = self._rows.shape[1]
        self._rows = np.hstack([self._rows, np.broadcast_arrays(np.atleast_1d(low), high)])
        return np.arange(first, self._rows.shape[1])

    def add(self, rows: ArrayLike, columns: Ints, weights: ArrayLike) -> None:
        """Add to each row a weight times a variable."""
        self._linear.append(np.array(np.broadcast_arrays(rows, columns, weights), dtype=float))

    def add_law(self, rows: ArrayLike, columns: Ints, weights: ArrayLike, law: Law) -> None:
        """Add to each row a weight times the law of a variable."""
        each_row, each_weight = (np.broadcast_to(given, len(columns)) for given in (rows, weights))
        self._terms.append(_Term(law, each_row, columns, each_weight))

    def solve(self, deadline: Deadline) -> tuple[Floats, float] | None:
        """A local optimum and its objective, or None if IPOPT finds none in time."""
        import cyipopt

        start, low, high = self._variables
        if (low > high).any() or deadline.passed:
            return None
        row_low, row_high = self._rows[:, 1:]
        callbacks = self.callbacks(deadline)
        nlp = cyipopt.Problem(len(start), len(row_low), callbacks, low, high, row_low, row_high)
        for name, value in _OPTIONS.items():
            nlp.add_option(name, value)
        best, report = nlp.solve(start)
        return (best, float(report["obj_val"])) if report["status"] in _SOLVED else None

    def callbacks(self, deadline: Deadline) -> "Callbacks":
        rows, columns, weights = np.hstack(self._linear)
        shape = self._rows.shape[1], self._variables.shape[1]
        linear = coo_array((weights, (rows.astype(int), columns.astype(int))), shape)
        return Callbacks(linear, self._terms, deadline)


class Callbacks:
    """The exact values and sparse derivatives that cyipopt asks for, under its names."""

    def __init__(self, linear: coo_array, terms: list[_Term], deadline: Deadline) -> None:
        self._linear, self._terms, self._deadline = linear, terms, deadline
        self._rows = np.concatenate([term.rows for term in terms])
        self._columns = np.concatenate([term.columns for term in terms])
        # IPOPT sums entries that share a place.
        self._entry_rows = np.append(linear.row, self._rows)
        self._entry_columns = np.append(linear.col, self._columns)
        self._in_constraint = self._entry_rows != Program.OBJECTIVE
        self._at = np.zeros(0)

    def objective(self, x: Floats) -> float:
        self._evaluate(x)
        return float(self._values[Program.OBJECTIVE])

    def constraints(self, x: Floats) -> Floats:
        self._evaluate(x)
        return self._values[1:]

    def gradient(self, x: Floats) -> Floats:
        self._evaluate(x)
        slopes = self._slopes * ~self._in_constraint
        return np.bincount(self._entry_columns, slopes, len(x)).astype(float)

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._entry_rows[self._in_constraint] - 1, self._entry_columns[self._in_constraint]

    def jacobian(self, x: Floats) -> Floats:
        self._evaluate(x)
        return np.asarray(self._slopes[self._in_constraint])

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._columns, self._columns

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        self._evaluate(x)
        factors: Floats = np.append(objective_factor, multipliers)[self._rows]
        return factors * self._curvatures

    def intermediate(self, *_: float) -> bool:
        return not self._deadline.passed

    def _evaluate(self, x: Floats) -> None:
        if np.array_equal(x, self._at):
            return
        parts = [term.weights * np.array(term.law(x[term.columns])) for term in self._terms]
        values, slopes, curvatures = np.hstack(parts)
        self._values: Floats = self._linear @ x
        self._values += np.bincount(self._rows, values, len(self._values))
        self._slopes: Floats = np.append(self._linear.data, slopes)
        self._curvatures: Floats = curvatures
        self._at = x.copy()
