"""A pump problem's reduced network, and the power that its pumps draw."""

from dataclasses import replace

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.project import Project
from standpipe.hydraulics.relaxation.circuit import Circuit, circuit_of, why_not_relaxable
from standpipe.hydraulics.run import open_run
from standpipe.model.arrays import Floats, Ints
from standpipe.model.network import Pump
from standpipe.model.units import DAY_S
from standpipe.pumps.problem import PumpProblem

KW_PER_LPS_M = 0.7457 / (8.814 * 28.317 * 0.3048)
"""EPANET's water power, from its horsepower, cubic feet a second and feet."""
_SPEED_EXPONENT = 0.1  # Sarbu and Borza's, as in EPANET


def why_not_modelled(problem: PumpProblem) -> str | None:
    with Project(problem.network.inp) as project:
        if en.getdemandmodel(project.handle)[0] == en.PDA:
            return "the model's demands depend on pressure"
    return why_not_relaxable(problem.network)


def plant_circuit(problem: PumpProblem) -> Circuit:
    """Any pump in service may run or not, and a link under the model's controls may do anything."""
    network = problem.network
    in_service = [pump.link for pump in problem.pumps if pump.speeds]
    controlled = _controlled_links(problem)
    all_off = {pump.link: 0.0 for pump in problem.pumps}
    return circuit_of(
        network,
        problem.state.conditions.with_positions(network, all_off),
        keep_nodes=problem.min_pressure_m,
        switched=[*in_service, *(link for link in controlled if network.links.is_pipe[link])],
        adjusted=[link for link in controlled if network.links.is_valve[link]],
        full=[tank.node for tank in network.tanks if not tank.can_overflow],
        empty=(),
    )


def pump_kinds(problem: PumpProblem) -> Ints:
    """A number for each pump, the same where curves, prices and rules are all the same."""
    kinds = [
        (
            pump.head_curve,
            pump.power_kw,
            pump.efficiency_curve,
            prices,
            replace(rules, id="", link=0),
        )
        for pump, rules, prices in zip(
            problem.network.pumps, problem.pumps, problem.prices.per_kwh.T.tolist(), strict=True
        )
    ]
    return np.array([kinds.index(kind) for kind in kinds], dtype=np.int64)


def pressure_floors_m(problem: PumpProblem, demand_lps: Floats) -> Floats:
    """By node; minus infinity where there is none."""
    floors_m = np.where(demand_lps > 0, 0, -np.inf)
    for node, floor_m in problem.min_pressure_m.items():
        floors_m[node] = max(floors_m[node], floor_m)
    return floors_m


def efficiency_range(
    pump: Pump, low_lps: Floats, high_lps: Floats, slow: float = 1.0, fast: float = 1.0
) -> tuple[Floats, Floats]:
    """The least and greatest efficiency, as fractions, over ranges of flow and one of speed."""
    flows_lps, per_cent = np.transpose(pump.efficiency_curve)
    # The extremes lie at a range's ends or at the curve's own points.
    corners_lps = np.concatenate([[-np.inf], flows_lps, [np.inf]])[:, None]
    within = np.interp(corners_lps.clip(low_lps / fast, high_lps / slow), flows_lps, per_cent)
    worst = 100 - (100 - within.min(axis=0)) / slow**_SPEED_EXPONENT
    # Speed changes nothing for a pump without a curve, and a curve of one point may stand for none.
    best = 100 - (100 - within.max(axis=0)) / (fast if len(per_cent) > 1 else 1) ** _SPEED_EXPONENT
    return worst.clip(1, 100) / 100, best.clip(1, 100) / 100


def _controlled_links(problem: PumpProblem) -> set[int]:
    with open_run(problem.state, DAY_S, [pump.link for pump in problem.pumps]) as project:
        return set(np.flatnonzero(project.links(en.LINK_INCONTROL)).tolist())
