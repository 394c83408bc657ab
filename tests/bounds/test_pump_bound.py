"""No schedule that EPANET finds within the limits costs less than the bound."""

import itertools
import time
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from epanet import toolkit as en

from standpipe.hydraulics.relaxation.program import Solver
from standpipe.model.deadline import Deadline
from standpipe.model.pumps import PumpRequest
from standpipe.model.units import DAY_S
from standpipe.pumps.breaches import breaches_of
from standpipe.pumps.milp import bound_cost
from standpipe.pumps.milp.cells import first_cells
from standpipe.pumps.milp.instants import Instants
from standpipe.pumps.milp.periods import periods_of
from standpipe.pumps.milp.plant import plant_circuit
from standpipe.pumps.planner import plan_pumps, warm_up
from standpipe.pumps.problem import pose
from standpipe.pumps.replay import Replayer
from standpipe.pumps.schedule import runs_from
from tests.support.small_sites import after_checks, pumped_state

VARIABLE = "[pumps]\nmin_speed = { one = 0.8 }\n"
RESERVE = "[pumps]\nmin_level_m = { tank = 1.2 }\nmin_pressure_m = { hill = 19 }\n"
CASES = {
    "plain": (0, "", 0.03),
    "variable speed": (1, VARIABLE, 0.03),
    "negative prices": (2, "", -0.1),
    "reserve and floor": (3, RESERVE, 0.03),
}
REQUEST = PumpRequest(repeating=True)


@cache
def problem_of(name):
    return pose(pumped_state(*CASES[name]), REQUEST)


def random_schedule(problem, rng):
    """Switches at any second. The second pump runs only with the first, as the cells assume."""
    times_s = [0, *rng.integers(DAY_S, size=11).tolist()]
    first = rng.uniform(problem.pumps[0].speeds[0], 1, 12) * (rng.random(12) < 0.8)
    second = 1.0 * (first > 0) * (rng.random(12) < 0.5)
    return tuple(runs_from(zip(times_s, row.tolist(), strict=True)) for row in (first, second))


@cache
def cheapest_found(name):
    """By the scheduler, and by trying every number of pumps in each period of the tariff."""
    problem = problem_of(name)
    warm_up()
    plan = plan_pumps(problem.state, REQUEST, Deadline(0.5, time.process_time))
    costs, times_s = [plan.cost] * plan.feasible, problem.prices.edges_s[:-1].tolist()
    with Replayer(problem) as replayer:
        for counts in itertools.product(range(3), repeat=len(times_s)):
            speeds = ([float(count > n) for count in counts] for n in range(2))
            schedule = tuple(runs_from(zip(times_s, row, strict=True)) for row in speeds)
            if 3 <= sum(counts) <= 5 and not breaches_of(
                problem, schedule, day := replayer.replay(schedule)
            ):
                costs.append(day.cost(problem.prices))
    return min(costs)


@pytest.mark.parametrize("name", CASES)
def test_no_schedule_beats_the_bound_and_a_good_one_comes_near(name):
    bound, cheapest = bound_cost(problem_of(name), after_checks(900)), cheapest_found(name)
    assert bound.cost <= cheapest
    assert bound.gap(cheapest) < 0.3


@pytest.mark.parametrize("name", ["plain", "variable speed"])
def test_every_instant_of_random_schedules_lies_in_a_cell(name):
    problem, rng = problem_of(name), np.random.default_rng(1)
    (circuit,) = plant_circuit(problem).parts()
    instants = Instants(problem, periods_of(problem), circuit)
    cells = [cell.relaxation for cell in first_cells(instants, Solver(), Deadline())]
    (links, signs), tank = circuit.originals(), problem.network.tanks[0]
    seen = np.concatenate([instants.flow, instants.head, instants.power])
    levels_m = []
    with Replayer(problem) as replayer:
        project = replayer.project
        for _ in range(2):
            replayer.replay(random_schedule(problem, rng))
            for _ in project.instants():
                levels_m.append(project.node(tank.node, en.PRESSURE))
                if levels_m[-1] <= tank.min_level_m + 1e-3:
                    break
                flows_lps, heads_m = project.links(en.FLOW)[links] * signs, project.nodes(en.HEAD)
                power_kw = project.links(en.ENERGY)[links[instants.pumps]]
                values = np.concatenate([flows_lps, heads_m[circuit.nodes], power_kw])
                assert any(holds(cell, seen, values) for cell in cells)
    assert max(levels_m) == pytest.approx(tank.max_level_m)


def holds(program, variables, values):
    box = program.box.within(variables, values - 0.01, values + 0.01)
    if box.is_empty:
        return False
    minimum = Solver().minimise(replace(program, box=box), np.zeros(len(box)), Deadline())
    return minimum.point is not None


@pytest.mark.parametrize("checks", [10, 150])
def test_a_bound_holds_whenever_time_runs_out(checks):
    bound = bound_cost(problem_of("negative prices"), after_checks(checks))
    assert "ran out" in bound.notes[0]
    assert bound.cost is None or bound.cost <= cheapest_found("negative prices")


def test_limits_that_no_schedule_can_keep_give_a_reason():
    state = pumped_state(0, '[pumps]\nout_of_service = ["one", "two"]\n')
    bound = bound_cost(pose(state, REQUEST), after_checks(20_000))
    assert bound.cost is None
    assert "no schedule" in bound.notes[0]
