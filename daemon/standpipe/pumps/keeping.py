"""Carry the running plan on, and decide whether a new one is clearly better."""

from dataclasses import dataclass

from standpipe.model.pumps import PumpPlan
from standpipe.model.units import DAY_S
from standpipe.pumps.judge import Verdict
from standpipe.pumps.problem import PumpProblem
from standpipe.pumps.schedule import Schedule, Switch, carried_on, schedule_of, switches_of
from standpipe.pumps.switching import within_rules
from standpipe.pumps.worth import charges, stored_worth


@dataclass(frozen=True)
class Carried:
    schedule: Schedule
    """What is left of the running plan, then its own beginning, mended to keep the rules."""
    intact: bool
    """Whether the mending has left alone what the running plan still had to do."""


def carried_plan(problem: PumpProblem, running: PumpPlan | None) -> Carried | None:
    if running is None:
        return None
    elapsed_s = round(problem.state.time.timestamp() - running.start.timestamp())
    wanted = carried_on(schedule_of(problem.network, running.pumps), elapsed_s)
    mended = within_rules(problem, wanted)
    seam_s = DAY_S - elapsed_s - max(problem.settings.min_run_s, problem.settings.min_rest_s)
    intact = elapsed_s >= 0 and seam_s > 0 and _before(seam_s, wanted) == _before(seam_s, mended)
    return Carried(mended, intact)


def worth_keeping(problem: PumpProblem, running: Verdict, new: Verdict) -> bool:
    """Keep a plan that holds its limits, stays near the aims, and costs little more."""
    if not new < running:
        return True
    tanks, settings, level_m = problem.tanks, problem.settings, running.day.level_m
    tolerance_m = settings.drift / 2 * tanks.range_m
    too_low = (level_m < tanks.aim_floor_m - tolerance_m) | (
        level_m[-1] < tanks.aim_end_m - tolerance_m
    )
    if running.breaches or too_low.any():
        return False
    gain = _fair_cost(problem, running) - _fair_cost(problem, new)
    return gain <= settings.min_saving * abs(running.day.cost(problem.prices))


def _fair_cost(problem: PumpProblem, verdict: Verdict) -> float:
    day = verdict.day
    return day.cost(problem.prices) + charges(problem, day) - stored_worth(problem, day)


def _before(end_s: int, schedule: Schedule) -> list[list[Switch]]:
    return [[switch for switch in switches_of(runs) if switch[0] < end_s] for runs in schedule]
