"""The cost of a day's pumping on the public cases, and how far it can be from the best."""

from benchmarks.measure import Figures, peak_memory_mb, require_cases
from benchmarks.pump_days import REQUEST, cpu_deadline, first_day, plan_within, referee_faults
from standpipe.pumps.milp import bound_cost
from standpipe.pumps.problem import pose
from tests.support.cases import case_site

TARGETS = {
    "vanzyl": {10: 328.3, 60: 322},
    "anytown": {10: 353_700, 60: 353_650},
    "richmond": {10: None, 60: 11_000},
    "dtown": {10: None, 60: 890},
}
BOUNDED = ("vanzyl", "anytown", "richmond")

require_cases()
with Figures() as figures:
    for case, targets in TARGETS.items():
        for allowed_s, target in targets.items():
            plan, name = plan_within(case_site(case), allowed_s), f"{case} within {allowed_s} s"
            figures.report(f"{name}: cost", plan.cost, at_most=target)
            figures.report(f"{name}: referee's faults", referee_faults(case, plan), at_most=0)
            figures.report(f"{name}: time used", plan.solve_s, "s", at_most=1.05 * allowed_s)
        if case in BOUNDED:
            bound = bound_cost(pose(first_day(case_site(case)), REQUEST), cpu_deadline(45))
            figures.report(f"{case}: lower bound", bound.cost, at_most=plan.cost)
            figures.report(f"{case}: gap", 100 * bound.gap(plan.cost), "%")
    figures.report("peak memory", peak_memory_mb(), "MB", at_most=1024)
