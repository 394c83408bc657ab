"""What a choice does, according to EPANET on the full model."""

from dataclasses import dataclass

import numpy as np

from standpipe.fire.problem import (
    FLOW_TOLERANCE_LPS,
    HEAD_TOLERANCE_M,
    Choice,
    FireProblem,
    orifices,
)
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.arrays import Floats
from standpipe.model.instant import Solution


@dataclass(frozen=True, eq=False)
class Outcome:
    choice: Choice
    solution: Solution
    draws_lps: tuple[float, ...]
    """For each of the choice's hydrants."""
    other_fires_lps: tuple[float, ...]
    shortfall_lps: float
    """What this fire and the others lack, together."""
    distance_m: float
    deficit_lps: float
    excess_m: float
    """How far the worst head lies past its limit."""
    faults: tuple[str, ...]

    @property
    def flow_lps(self) -> float:
        return sum(self.draws_lps)

    @property
    def meets_flow(self) -> bool:
        return self.solution.converged and self.shortfall_lps <= FLOW_TOLERANCE_LPS

    @property
    def feasible(self) -> bool:
        return self.meets_flow and not self.faults


def replay(problem: FireProblem, choice: Choice) -> Outcome:
    network = problem.network
    conditions = problem.conditions.with_positions(network, choice.positions)
    opened = problem.open_hydrants(choice.hydrants)
    at_node = orifices(opened)
    solution = snapshot_of(network).solve(conditions, problem.law, at_node)
    drawn_lps = np.where(solution.connected, np.maximum(solution.hydrant_lps, 0), 0)
    draw_lps = {
        h.id: float(drawn_lps[h.node]) * h.coefficient_lps_per_sqrt_m / at_node[h.node]
        for h in opened
    }
    draws_lps = tuple(draw_lps[problem.candidates[place].id] for place in choice.hydrants)
    others_lps = tuple(sum(draw_lps[h.id] for h in fire.hydrants) for fire in problem.other_fires)
    wanted_lps = [problem.alarm.flow_lps, *(fire.flow_lps for fire in problem.other_fires)]
    lacking_lps = np.subtract(wanted_lps, [sum(draws_lps), *others_lps])
    over_m = solution.head_m - problem.max_head_m
    under_m = problem.floors_m(choice.hydrants) - solution.head_m
    return Outcome(
        choice=choice,
        solution=solution,
        draws_lps=draws_lps,
        other_fires_lps=others_lps,
        shortfall_lps=float(lacking_lps.clip(min=0).sum()),
        distance_m=problem.distance_m(choice.hydrants),
        deficit_lps=float(deficits_lps(problem, solution).sum()),
        excess_m=float(max(over_m.max(), under_m.max(), 0)) if solution.converged else np.inf,
        faults=_faults(problem, solution, over_m, under_m),
    )


def deficits_lps(problem: FireProblem, solution: Solution) -> Floats:
    """What each node's customers ask for and do not get."""
    asked_lps = problem.conditions.demand_lps.clip(min=0)
    given_lps = np.where(solution.connected, solution.supplied_lps, 0)
    return np.clip(asked_lps - given_lps, 0, asked_lps)


def _faults(
    problem: FireProblem, solution: Solution, over_m: Floats, under_m: Floats
) -> tuple[str, ...]:
    if not solution.converged:
        return ("EPANET cannot balance the network, so these figures are not to be trusted",)
    ids, unit = problem.network.nodes.ids, problem.network.units.pressure
    faults = [
        f"the pressure at {ids[past_m.argmax()]} is {unit.show(past_m.max(), 2)} {side} its limit"
        for past_m, side in ((over_m, "above"), (under_m, "below"))
        if past_m.max() > HEAD_TOLERANCE_M
    ]
    cut_off = problem.before.connected & ~solution.connected & (problem.conditions.demand_lps > 0)
    if cut_off.any():
        faults.append(f"customers at {ids[cut_off.argmax()]} are cut off from every source")
    return tuple(faults)
