"""The three methods on the Bristol alarms, and the front's time against the referee's search.

The search takes long, so it runs for one alarm only: the one that the front finds hardest.
"""

import time

from benchmarks.measure import Figures, median_s, require_cases
from standpipe.api.fire import as_alarm
from standpipe.fire.planner import first_fire_plan, plan_fire, warm_up
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.deadline import Deadline
from tests.support.cases import case_site, referee, shared, site_path


def row(name, method, option, solve_s):
    marks = " (short)" * (not option.meets_flow) + " (breaks a rule)" * bool(option.faults)
    print(
        f"| {name} | {method} | {len(option.hydrants)} | {option.flow_lps:.1f}{marks}"
        f" | {option.distance_m:.0f} | {option.deficit_lps:.2f} | {solve_s:.2f} |"
    )


def compare(state, alarm):
    for method in ("standard", "heuristic"):
        plan = plan_fire(state, alarm, Deadline(), method=method)
        row(alarm.id, method, plan.options[0], plan.solve_s)
    plan = plan_fire(state, alarm, Deadline())
    row(alarm.id, f"front, nearest of {len(plan.options)}", plan.options[0], plan.solve_s)
    if len(plan.options) > 1:
        row(alarm.id, "front, least harmful", plan.options[-1], plan.solve_s)


def planning_s(planner, state, alarm):
    return median_s(lambda: planner(state, alarm, Deadline()), repeats=3)


def main():
    require_cases()
    site = case_site("bwfl")
    fires = {}
    for path in sorted(shared("cases/bwfl/alarms").glob("fire-?.json")):
        alarm = as_alarm(path, site)
        fires[path] = model_state(site, alarm.time), alarm
        warm_up(fires[path][0])

    print("| Alarm | Method | Hydrants | Flow, L/s | Distance, m | Deficit, L/s | Time, s |")
    for fire in fires.values():
        compare(*fire)
    first_s = max(planning_s(first_fire_plan, *fire) for fire in fires.values())
    front_s = {path: planning_s(plan_fire, *fire) for path, fire in fires.items()}
    hardest = max(front_s, key=front_s.get)
    started_s = time.perf_counter()
    referee("fire", "search", site_path("bwfl"), hardest).check_returncode()
    search_s = time.perf_counter() - started_s

    with Figures() as figures:
        figures.report("first plan, slowest alarm", first_s, "s")
        figures.report(f"final front, slowest alarm ({hardest.stem})", front_s[hardest], "s")
        figures.report("the referee's search of that alarm", search_s, "s")
        figures.report("search / front", search_s / front_s[hardest], "times", at_least=20)


main()
