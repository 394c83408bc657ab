"""An outcome as an incident commander reads it."""

import numpy as np

from standpipe.fire.problem import FireProblem
from standpipe.fire.replay import Outcome
from standpipe.fire.sustain import sustain
from standpipe.hydraulics.normal_day import highest_heads_m
from standpipe.model.fire import CustomerLoss, Difference, FireOption, HydrantDraw
from standpipe.model.instant import Position, Solution
from standpipe.model.network import LinkKind, Network

MAX_LISTED_CUSTOMERS = 250
_NOTICED_SHARE = 0.01  # of a node's demand


def describe(problem: FireProblem, outcome: Outcome, standard: Outcome | None = None) -> FireOption:
    links = problem.network.links
    moves = _moves(problem, outcome)
    pumps = {link for link in moves if links.kind[link] == LinkKind.PUMP}
    chosen = [problem.candidates[place] for place in outcome.choice.hydrants]
    conditions = problem.conditions.with_positions(problem.network, outcome.choice.positions)
    opened, needed_lps = problem.opened(outcome.choice.hydrants), problem.alarm.flow_lps
    lasts = sustain(problem.state, conditions, outcome.solution, chosen, opened, needed_lps)
    customers = _customers(problem, outcome.solution)
    return FireOption(
        hydrants=tuple(
            HydrantDraw(hydrant.id, round(draw_lps, 3), round(hydrant.distance_m, 2))
            for hydrant, draw_lps in zip(chosen, outcome.draws_lps, strict=True)
        ),
        valves={links.ids[link]: moves[link] for link in moves if link not in pumps},
        pumps={links.ids[link]: float(moves[link]) for link in sorted(pumps)},
        flow_lps=round(outcome.flow_lps, 3),
        distance_m=round(outcome.distance_m, 2),
        deficit_lps=round(outcome.deficit_lps, 3),
        meets_flow=outcome.meets_flow,
        faults=outcome.faults,
        extra_hydrants=max(0, len(chosen) - problem.alarm.max_hydrants),
        sustain_s=lasts.lasts_s,
        limiting_tank=lasts.tank,
        limiting_failure=lasts.failure,
        head_rise_m=round(head_rise_m(problem.network, outcome.solution)[0], 2),
        customers_affected=len(customers),
        customers=tuple(customers[:MAX_LISTED_CUSTOMERS]),
        other_fires_lps={
            fire.id: round(flow_lps, 3)
            for fire, flow_lps in zip(problem.other_fires, outcome.other_fires_lps, strict=True)
        },
        over_standard=None if standard is None else _difference(outcome, standard),
    )


def _moves(problem: FireProblem, outcome: Outcome) -> dict[int, Position]:
    moves = {}
    for link in sorted({*outcome.choice.positions, *problem.held}):
        now = problem.conditions.position(problem.network, link)
        wanted = outcome.choice.positions.get(link, now)
        if wanted != problem.unmoved.get(link) and (wanted != now or link in problem.held):
            moves[link] = wanted
    return moves


def head_rise_m(network: Network, solution: Solution) -> tuple[float, str]:
    """The most that a head stands above its normal daily maximum, and where."""
    limited = network.nodes.is_junction & solution.connected
    rise_m = np.where(limited, solution.head_m - highest_heads_m(network), 0)
    return float(np.nan_to_num(rise_m).max()), network.nodes.ids[rise_m.argmax()]


def _customers(problem: FireProblem, solution: Solution) -> list[CustomerLoss]:
    deficit_lps = problem.deficits_lps(solution)
    lost_lps = deficit_lps - problem.deficits_lps(problem.before_fire)
    hit = np.flatnonzero(lost_lps > _NOTICED_SHARE * np.abs(problem.conditions.demand_lps))
    return [
        CustomerLoss(
            problem.network.nodes.ids[node],
            round(float(solution.pressure_m[node]), 2),
            round(float(problem.before_fire.pressure_m[node]), 2),
            round(float(deficit_lps[node]), 4),
        )
        for node in hit[np.argsort(-lost_lps[hit], kind="stable")]
    ]


def _difference(outcome: Outcome, standard: Outcome) -> Difference:
    return Difference(
        round(outcome.flow_lps - standard.flow_lps, 3),
        round(outcome.distance_m - standard.distance_m, 2),
        round(outcome.deficit_lps - standard.deficit_lps, 3),
    )
