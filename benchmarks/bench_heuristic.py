"""Algorithm 1 on each public alarm, judged by the referee."""

import tempfile
import time
from pathlib import Path

from benchmarks.measure import Figures, require_cases
from standpipe import plan_fire
from standpipe.formats.documents import to_json
from standpipe.hydraulics.kernel import warm_up
from tests.support.cases import case_site, referee, shared, site_path


def main():
    require_cases()
    warm_up()
    with Figures() as figures, tempfile.TemporaryDirectory() as folder:
        for alarm in sorted(shared("cases").glob("*/alarms/fire-?.json")):
            case, plan_path = alarm.parents[1].name, Path(folder, "plan.json")
            site, started_s = case_site(case), time.process_time()
            plan = plan_fire(site, alarm, method="heuristic", time_limit_s=600)
            name = f"{case} {alarm.stem}"
            figures.report(f"{name}: processor time", time.process_time() - started_s, "s")
            plan_path.write_text(to_json(plan))
            verdict = referee("fire", "check", site_path(case), alarm, plan_path)
            figures.report(f"{name}: the referee's exit code", verdict.returncode, at_most=0)
            share = plan.options[0].flow_lps / plan.required_flow_lps
            figures.report(f"{name}: flow over that asked for", share, at_least=0.999)


main()
