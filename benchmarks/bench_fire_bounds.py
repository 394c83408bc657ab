"""How close the bounds come to the front on bwfl, and what the relaxation gives alone."""

import json
import time

from benchmarks.measure import Figures, peak_memory_mb, require_cases
from standpipe.api.fire import as_alarm
from standpipe.fire.bounds import bound_front
from standpipe.fire.bounds.epsilon import relaxed_bounds
from standpipe.fire.planner import plan_fire
from standpipe.fire.pose import pose
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.deadline import Deadline
from tests.support.cases import case_site, shared

ALLOWED_S = 70


def measure(figures, name, *, alone):
    site, path = case_site("bwfl"), shared(f"cases/bwfl/alarms/{name}.json")
    alarm = as_alarm(path, site)
    state = model_state(site, alarm.time)
    problem, options = pose(state, alarm), plan_fire(state, alarm, Deadline()).options
    bounds = bound_front(problem, options, Deadline(ALLOWED_S, time.process_time))
    reference = json.loads(path.with_suffix(".reference.json").read_text())["options"]
    plans = [(o.distance_m, o.deficit_lps) for o in options]
    gaps_lps = [lps - bounds.least_deficit_lps(distance_m) for distance_m, lps in plans]
    plans += [(o["distance_m"], o["deficit_lps"]) for o in reference]
    cut_off = sum(bounds.least_deficit_lps(distance_m) > lps for distance_m, lps in plans)
    figures.report(f"{name}: CPU time", bounds.solve_s, "s", at_most=600)
    figures.report(f"{name}: known plans that the bounds cut off", cut_off, at_most=0)
    figures.report(f"{name}: nearest option", options[0].distance_m, "m")
    figures.report(f"{name}: bound on distance", bounds.least_distance_m(), "m", at_least=1)
    figures.report(f"{name}: nearest option's deficit", options[0].deficit_lps, "L/s")
    figures.report(f"{name}: bound on that deficit", options[0].deficit_lps - gaps_lps[0], "L/s")
    figures.report(f"{name}: widest gap in deficit", max(gaps_lps), "L/s")
    if alone:
        steps = relaxed_bounds(problem, [], Deadline(40, time.process_time)).steps
        figures.report(f"{name}: distance, by the relaxation alone", steps[0].distance_m, "m")
        figures.report(f"{name}: deficit, by the relaxation alone", steps[0].deficit_lps, "L/s")


require_cases()
with Figures() as figures:
    for number in range(1, 5):
        measure(figures, f"fire-{number}", alone=number == 3)
    figures.report("peak memory", peak_memory_mb(), "MB")
