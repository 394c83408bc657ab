"""How the front's time grows from a generated town of 3,000 junctions to one of 30,000.

By default the small town gets the exact search and the large one the local search.
"""

import tempfile
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.measure import Figures, peak_memory_mb
from standpipe.fire.planner import plan_fire, warm_up
from standpipe.formats.site_file import load_site
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.deadline import Deadline
from standpipe.model.fire import FireAlarm
from standpipe_sim.town import generate_town

MORNING = datetime(2026, 1, 5, 8, tzinfo=UTC)
FLOWS_LPS = (30, 40, 50, 60)


def town(junctions):
    with tempfile.TemporaryDirectory() as folder:
        return load_site(generate_town(Path(folder), seed=1, junctions=junctions))


def with_local_search(site):
    rules = site.settings.fire.model_copy(update={"max_exact_nodes": 1})
    return replace(site, settings=site.settings.model_copy(update={"fire": rules}))


def mean_front_s(site):
    """Over seeded fires at random junctions, with the planner choosing the candidates."""
    state = model_state(site, MORNING)
    warm_up(state)
    nodes = site.network.nodes
    places = np.random.default_rng(1).choice(np.flatnonzero(nodes.is_junction), len(FLOWS_LPS))
    alarms = [
        FireAlarm("fire", MORNING, tuple(nodes.xy[node]), flow_lps)
        for node, flow_lps in zip(places, FLOWS_LPS, strict=True)
    ]
    return np.mean([plan_fire(state, alarm, Deadline()).solve_s for alarm in alarms])


def main():
    small = town(3_000)
    small_s, local_s = mean_front_s(small), mean_front_s(with_local_search(small))
    large_s = mean_front_s(town(30_000))
    with Figures() as figures:
        figures.report("front on 3,000 junctions, mean", small_s, "s")
        figures.report("front on 30,000 junctions, mean", large_s, "s")
        figures.report("large / small", large_s / small_s, "times", at_most=15)
        figures.report("large / small, with the local search on both", large_s / local_s, "times")
        figures.report("peak memory", peak_memory_mb(), "MB", at_most=2048)


main()
