"""Schedule pumps with the MILP, and see how far its picture of the day is from EPANET's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from epanet import toolkit as en

from standpipe.hydraulics.relaxation.milp import Milp
from standpipe.model.arrays import Floats, Ints
from standpipe.model.deadline import Deadline
from standpipe.model.pumps import Breach
from standpipe.pumps.breaches import breaches_of
from standpipe.pumps.milp.formulation import Formulation
from standpipe.pumps.milp.model import build_model
from standpipe.pumps.milp.periods import overlaps, periods_of
from standpipe.pumps.milp.pieces import Approximation, trial_instants
from standpipe.pumps.milp.plant import plant_circuit, why_not_modelled
from standpipe.pumps.problem import PumpProblem
from standpipe.pumps.replay import Replayer
from standpipe.pumps.schedule import Schedule, runs_from

_DEFAULT = Formulation()


@dataclass(frozen=True, eq=False)
class MilpSchedule:
    """Its figures are the MILP's own."""

    schedule: Schedule
    cost: float
    """Of the energy alone."""
    edges_s: Ints
    links: Ints
    """One of the network's links for each link of the reduced network."""
    flow_lps: Floats
    """A row for each step, and a column for each of `links`."""


@dataclass(frozen=True)
class MilpErrors:
    """What EPANET makes of a MILP's schedule."""

    cost: float
    cost_error: float
    """Equation 20: |C − C′| / C′, where C′ is EPANET's."""
    flow_error: float
    """Equation 21: ‖u − u′‖ / ‖u′‖, over the mean flows of all links and steps."""
    breaches: tuple[Breach, ...]


def solve_milp(
    problem: PumpProblem, deadline: Deadline, formulation: Formulation = _DEFAULT
) -> MilpSchedule | None:
    """The best schedule that HiGHS finds in the time, if it finds any."""
    if why_not_modelled(problem):
        return None
    steps = periods_of(problem).averaged(formulation.steps)
    if not (trials := trial_instants(problem, steps)):
        return None
    circuits = plant_circuit(problem).parts()

    def solved(choices: Formulation, allowance: Deadline, start: Any = None) -> Any:
        parts = [Approximation(problem, circuit, choices, trials) for circuit in circuits]
        model = build_model(problem, steps, parts, choices)
        if start is not None:
            model.running.set_values({key: round(on.value) for key, on in start.running.items()})
        objective = model.cost + choices.switch_penalty * model.switches
        return model if Milp(model).solve(objective, allowance, choices.gap) else None

    # HiGHS is slow to find a first schedule, so it starts from one for pipes of a single piece.
    straight = replace(formulation, pipe_pieces=1)
    start = solved(straight, deadline.share(0.2)) if straight != formulation else None
    if (model := solved(formulation, deadline, start)) is None:
        return None
    starts_s = steps.edges_s[:-1].tolist()
    schedule = tuple(
        runs_from(
            (time_s, float(round(model.running[step, place].value)))
            for step, time_s in enumerate(starts_s)
        )
        for place in range(len(problem.pumps))
    )
    flow_lps = [flow.value for block in model.instant.values() for flow in block.flow_lps.values()]
    links, signs = map(np.concatenate, zip(*(c.originals() for c in circuits), strict=True))
    along_lps = np.reshape(flow_lps, (len(steps), -1)) * signs
    return MilpSchedule(schedule, pyo.value(model.cost), steps.edges_s, links, along_lps)


def milp_errors(problem: PumpProblem, found: MilpSchedule) -> MilpErrors:
    with Replayer(problem) as replayer:
        day, project = replayer.replay(found.schedule), replayer.project
        instants = zip(day.times_s[:-1], project.instants(), strict=False)
        flows_lps = np.array([project.links(en.FLOW)[found.links] for _ in instants])
    cost, true_lps = day.cost(problem.prices), overlaps(found.edges_s, day.times_s) @ flows_lps
    return MilpErrors(
        cost=cost,
        cost_error=abs(found.cost - cost) / max(abs(cost), 1e-9),
        flow_error=float(np.linalg.norm(found.flow_lps - true_lps) / np.linalg.norm(true_lps)),
        breaches=breaches_of(problem, found.schedule, day),
    )
