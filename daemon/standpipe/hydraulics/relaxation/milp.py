"""Mixed-integer programs, stated in Pyomo and solved by HiGHS."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core.expr import LinearExpression

from standpipe.hydraulics.relaxation.program import Program
from standpipe.model.arrays import Ints
from standpipe.model.deadline import Deadline

_BOUND_HOLDS = (
    TerminationCondition.convergenceCriteriaSatisfied,
    TerminationCondition.maxTimeLimit,
)


def model_of(program: Program, binary: Ints) -> Any:
    """A model with the program's variables as `x`, and its rows."""
    box, rows, matrix = program.box, program.rows, program.matrix
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(box)), bounds=lambda _, n: (box.low[n], box.high[n]))
    for variable in binary.tolist():
        model.x[variable].domain = pyo.Binary

    def row(_: Any, n: int) -> Any:
        span = slice(matrix.indptr[n], matrix.indptr[n + 1])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        total = LinearExpression([coefficient * model.x[x] for coefficient, x in terms])
        return rows.low[n].item(), total, rows.high[n].item()

    model.rows = pyo.Constraint(range(len(rows.low)), rule=row)
    return model


class Milp:
    """Holds a model in HiGHS. Between solves only its objective and parameters may change."""

    def __init__(self, model: Any) -> None:
        self._model, self._highs = model, Highs()
        updates = self._highs.config.auto_updates
        updates.check_for_new_or_removed_constraints = updates.update_constraints = False
        updates.check_for_new_or_removed_vars = updates.update_vars = False
        updates.update_named_expressions = False

    def lower_bound(self, objective: Any, deadline: Deadline) -> float:
        """What HiGHS has proved by the deadline: infinite if there is no solution."""
        if deadline.passed:
            return -math.inf
        results = self._minimise(objective, deadline)
        if results.termination_condition == TerminationCondition.provenInfeasible:
            return math.inf
        holds = results.termination_condition in _BOUND_HOLDS
        return (
            results.objective_bound if holds and results.objective_bound is not None else -math.inf
        )

    def solve(self, objective: Any, deadline: Deadline, gap: float) -> bool:
        """Put the best solution found by the deadline into the model, if there is one."""
        results = self._minimise(objective, deadline, gap)
        if results.incumbent_objective is None:
            return False
        results.solution_loader.load_vars()
        return True

    def _minimise(self, objective: Any, deadline: Deadline, gap: float = 1e-4) -> Any:
        if hasattr(self._model, "objective"):
            self._model.objective.expr = objective
        else:
            self._model.objective = pyo.Objective(expr=objective)
            self._highs.set_instance(self._model)  # now, so that the time limit counts it
        return self._highs.solve(
            self._model,
            threads=1,
            warmstart_discrete_vars=True,
            solver_options={"output_flag": False},  # a later objective would print otherwise
            time_limit=deadline.remaining_s,
            rel_gap=gap,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
