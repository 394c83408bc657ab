"""Plan a day of pumping."""

from standpipe.model.deadline import Deadline
from standpipe.model.pumps import PumpPlan, PumpRequest, PumpRun
from standpipe.model.state import State
from standpipe.model.units import DAY_S
from standpipe.pumps.breaches import breaches_of
from standpipe.pumps.problem import pose
from standpipe.pumps.replay import Replayer, own_controls_day
from standpipe.pumps.schedule import pump_ids
from standpipe.pumps.switching import within_rules


def warm_up() -> None:
    """Compile the search, so that the first deadline is not spent on that."""


def plan_pumps(state: State, request: PumpRequest, deadline: Deadline) -> PumpPlan:
    problem = pose(state, request)
    baseline = own_controls_day(problem)
    all_on = tuple((PumpRun(0, DAY_S),) for _ in problem.pumps)
    with Replayer(problem) as replayer:
        schedules = [within_rules(problem, each) for each in (baseline.schedule(), all_on)]
        days = [(each, replayer.replay(each)) for each in schedules]
    schedule, day = min(days, key=lambda pair: len(breaches_of(problem, *pair)))
    breaches = breaches_of(problem, schedule, day)
    return PumpPlan(
        state=state.stamp(),
        solve_s=deadline.elapsed_s,
        start=state.time,
        duration_s=DAY_S,
        cost=day.cost(problem.prices),
        baseline_cost=baseline.cost(problem.prices),
        feasible=not breaches,
        breaches=breaches,
        pumps=dict(zip(pump_ids(state.network), schedule, strict=True)),
        levels_m={
            name: tuple(zip(day.times_s.tolist(), levels, strict=True))
            for name, levels in zip(problem.tanks.ids, day.level_m.T.tolist(), strict=True)
        },
    )
