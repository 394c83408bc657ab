"""A day of PRV settings for Bristol."""

import time

from benchmarks.measure import Figures, require_cases
from standpipe import plan_pressure
from standpipe.hydraulics.kernel import warm_up
from tests.support.cases import case_site


def main():
    require_cases()
    warm_up()
    site, started_s = case_site("bwfl"), time.process_time()
    plan = plan_pressure(site)
    with Figures() as figures:
        figures.report("bwfl: processor time", time.process_time() - started_s, "s")
        figures.report("bwfl: keeps every limit", plan.feasible, at_least=1)
        figures.report("bwfl: average zonal pressure without the plan", plan.baseline_azp_m, "m")
        figures.report("bwfl: with it", plan.azp_m, "m")


main()
