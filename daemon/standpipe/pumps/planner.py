"""Plan a day of pumping."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from standpipe.model.deadline import Deadline
from standpipe.model.pumps import PumpPlan, PumpRequest
from standpipe.model.state import State
from standpipe.pumps.anneal import compile_search
from standpipe.pumps.judge import Judge
from standpipe.pumps.keeping import carried_plan, worth_keeping
from standpipe.pumps.objective import Objective
from standpipe.pumps.probe import Probe
from standpipe.pumps.problem import PumpProblem, pose
from standpipe.pumps.replay import Replayer, own_controls_day
from standpipe.pumps.schedule import Schedule
from standpipe.pumps.search import Search
from standpipe.pumps.statement import state_plan
from standpipe.pumps.switching import within_rules


def warm_up() -> None:
    """Compile the search, or load it, so that the first deadline is not spent on that."""
    compile_search()


def plan_pumps(state: State, request: PumpRequest, deadline: Deadline) -> PumpPlan:
    """The cheapest day that is found within the limits, or else the one that breaks them least."""
    problem = pose(state, request)
    objective = Objective(_with_a_price(problem))
    baseline = own_controls_day(problem)
    carried = carried_plan(problem, request.running)
    with Replayer(problem) as replayer, closing(Probe(problem)) as probe:
        judge = Judge(objective, replayer, deadline)
        running = judge.verdict(carried.schedule) if carried else None
        best = running or judge.verdict(within_rules(problem, baseline.schedule()))
        if any(pump.speeds for pump in problem.pumps):
            search = Search(objective, judge, probe, request.seed)
            best = search.improve(best, deadline, is_tuned=running is not None)
        if running and carried and carried.intact and worth_keeping(problem, running, best):
            best = running
        chosen = judge.confirmed(best)
    kept = best is running and carried is not None and carried.intact
    return state_plan(problem, chosen, baseline, deadline, kept=kept)


def assess_schedule(
    problem: PumpProblem, schedule: Schedule | None, deadline: Deadline
) -> PumpPlan:
    """The plan of a schedule that was found some other way, or else of the model's own."""
    baseline = own_controls_day(problem)
    schedule = schedule or within_rules(problem, baseline.schedule())
    with Replayer(problem) as replayer:
        judge = Judge(Objective(_with_a_price(problem)), replayer, Deadline())
        verdict = judge.confirmed(judge.verdict(schedule))
    return state_plan(problem, verdict, baseline, deadline, kept=False)


def _with_a_price(problem: PumpProblem) -> PumpProblem:
    """Where electricity is free, as in most models, the search saves energy instead."""
    prices = problem.prices
    if prices.per_kwh.any():
        return problem
    return replace(problem, prices=replace(prices, per_kwh=np.ones_like(prices.per_kwh)))
