"""A cost that no schedule can beat.

However a schedule switches, each period of its day is a mixture of steady states, and only the
tanks tie one period to the next. So put a price on the tanks' water, and find each period's
cheapest instant at those prices. The sum is a lower bound whatever the prices. The search for good
prices, and for closer envelopes, only raises it.
"""

from collections.abc import Iterator

import numpy as np

from standpipe.hydraulics.relaxation.program import Solver
from standpipe.model.arrays import Floats, Ints
from standpipe.model.bounds import PumpBound
from standpipe.model.deadline import Deadline
from standpipe.pumps.milp.cells import first_cells
from standpipe.pumps.milp.cheapest import CheapestInstant
from standpipe.pumps.milp.instants import Instants
from standpipe.pumps.milp.periods import periods_of
from standpipe.pumps.milp.plant import plant_circuit, why_not_modelled
from standpipe.pumps.milp.storage import Storage
from standpipe.pumps.milp.water_prices import better_prices
from standpipe.pumps.problem import PumpProblem

_EPANET_TOLERANCE = 0.001
"""Of the cost: an allowance for EPANET's own accuracy, and its rounding of times to seconds."""
_CLOSE_ENOUGH = 0.002  # of the cost
_QUIET_ROUNDS = 3
_FIRST_STEP_KWH_PER_M3 = 0.3
_DIVISIONS_A_ROUND = 3


def bound_cost(problem: PumpProblem, deadline: Deadline) -> PumpBound:
    if reason := why_not_modelled(problem):
        return _no_bound(reason, deadline)
    best = max(_bounds(problem, deadline), default=None)
    if best is None:
        return _no_bound("time ran out first", deadline)
    if best == np.inf:
        return _no_bound("no schedule can keep to the limits", deadline)
    notes = ("Time ran out for the bound; more could raise it.",) if deadline.passed else ()
    return PumpBound(
        cost=best - _EPANET_TOLERANCE * abs(best), solve_s=deadline.elapsed_s, notes=notes
    )


def _no_bound(reason: str, deadline: Deadline) -> PumpBound:
    return PumpBound(
        cost=None, solve_s=deadline.elapsed_s, notes=(f"There is no bound: {reason}.",)
    )


def _bounds(problem: PumpProblem, deadline: Deadline) -> Iterator[float]:
    """Each round works on whichever promises more: the prices, or the envelopes."""
    day = _Day(problem, deadline)
    step = _FIRST_STEP_KWH_PER_M3 * np.abs(problem.prices.per_kwh).max(initial=0) or 1.0
    prices = centre = np.zeros(len(day.storage.program.rows.low))
    best, in_sight, quiet_rounds = -np.inf, np.inf, 0
    while not deadline.passed and quiet_rounds < _QUIET_ROUNDS:
        bound = day.bound(prices, deadline)
        if bound > day.dearest:
            yield np.inf
            return
        yield bound
        if bound > best:
            best, centre, step = bound, prices, step * 1.3
        else:
            step *= 0.8
        to_gain = max(0, in_sight - best)
        is_quiet = to_gain + day.doubt <= _CLOSE_ENOUGH * abs(best) + 1e-9
        quiet_rounds = quiet_rounds + 1 if is_quiet else 0
        if to_gain < day.doubt:
            day.divide(prices, deadline)
        in_sight, prices = better_prices(day.storage, day.found, centre, step, deadline)


class _Day:
    """The search for the cheapest instant of each part of the network in each period."""

    def __init__(self, problem: PumpProblem, deadline: Deadline) -> None:
        periods, solver = periods_of(problem), Solver()
        parts = [Instants(problem, periods, part) for part in plant_circuit(problem).parts()]
        self.storage = Storage(problem, periods, parts)
        self._searches: list[CheapestInstant] = []
        self._variables: list[Ints] = []
        self.dearest = 1e-6
        """No schedule at all costs more, so a bound above it shows that none is feasible."""
        for n, part in enumerate(parts):
            cells = first_cells(part, solver, deadline.share(0.3))
            for period in range(len(periods)):
                self._searches.append(CheapestInstant(part, period, cells, solver))
                self._variables.append(self.storage.variables(period, n))
                cost = self.storage.cost[self._variables[-1]]
                self.dearest += max((-c.relaxation.box.least(-cost) for c in cells), default=0)

    @property
    def doubt(self) -> float:
        return sum(search.doubt for search in self._searches)

    @property
    def found(self) -> list[tuple[Ints, list[Floats]]]:
        return list(zip(self._variables, (search.points for search in self._searches), strict=True))

    def bound(self, prices: Floats, deadline: Deadline) -> float:
        """The Lagrangian bound, at a price for each of the storage rows."""
        instants = sum(search.bound(cost, deadline) for search, cost in self._priced(prices))
        return self.storage.program.dual_bound(self.storage.cost, prices) + instants

    def divide(self, prices: Floats, deadline: Deadline) -> None:
        """Draw the envelopes closer where they are most in doubt."""
        slight = self.doubt / len(self._searches) / 2
        for search, cost in self._priced(prices):
            for _ in range(_DIVISIONS_A_ROUND):
                if search.doubt > slight and not deadline.passed:
                    search.divide(deadline)
                    search.bound(cost, deadline)

    def _priced(self, prices: Floats) -> Iterator[tuple[CheapestInstant, Floats]]:
        cost = self.storage.cost - prices @ self.storage.program.matrix
        return zip(self._searches, (cost[variables] for variables in self._variables), strict=True)
