"""Bursts in the simulated town: how many are raised in time, how many falsely, and how well the
intervals of withheld sensors and of forecasts cover what happens.

Each run has its own plant, which gets one burst at a random place and time on its second day.
"""

import tempfile
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.measure import Figures
from standpipe.formats.site_file import load_site
from standpipe.model.operations import Operations
from standpipe.model.replay import SIGMAS_FOR_90
from standpipe.twin.layout import Layout
from standpipe.twin.twin import Twin
from standpipe_sim.plant import Plant
from standpipe_sim.town import generate_town

RUNS = 20
FIRST_DAY = datetime(2026, 1, 5, tzinfo=UTC)
STEP = timedelta(minutes=5)
SHARE_OF_INFLOW = 0.1
FORECAST_DAYS = 14


@dataclass
class Run:
    minutes_to_raise: float = np.inf
    size_ratio: float = np.nan
    miss_m: float = np.nan
    false_events: int = 0
    days: float = 0.0
    covered: list[bool] = field(default_factory=list)


def run(site, seed, learning=timedelta(days=1)):
    random = np.random.default_rng(seed)
    start = FIRST_DAY + timedelta(days=seed)
    burst_at = start + learning + STEP * int(random.integers(288))
    loggers = [name for name in site.tags if name.endswith(".pressure")]
    withheld = random.choice(loggers, 2, replace=False).tolist()
    plant, twin, layout = Plant(site, start, seed=seed), Twin(site, None, withheld), Layout(site)
    node = int(random.choice(layout.customers))
    zone, result = layout.zone_of_node[node], Run(days=(burst_at - start) / timedelta(days=1))

    def step():
        plant.advance(plant.time + STEP)
        return twin.step(plant.time, plant.readings(), Operations())

    while plant.time < burst_at:
        stepped = step()
        result.false_events += sum(event.severity != "info" for event in stepped.events)
        for measured, estimated, uncertainty, _ in map(stepped.estimates.get, withheld):
            result.covered.append(abs(measured - estimated) <= SIGMAS_FOR_90 * uncertainty)
    # What fills the zone's tank is left out of its inflow, which makes the burst smaller.
    inflow_lps = (plant.solution.supplied_lps + plant.solution.leak_lps)[
        layout.zone_of_node == zone
    ]
    burst_lps = SHARE_OF_INFLOW * inflow_lps.sum()
    plant.start_burst(node, burst_lps)
    while plant.time < burst_at + timedelta(hours=1):
        for event in step().events:
            if event.kind == "probable_burst" and event.subject == layout.zone_names[zone]:
                result.minutes_to_raise = (plant.time - burst_at) / timedelta(minutes=1)
                result.size_ratio = event.details["flow_lps"] / burst_lps
                result.miss_m = distance_m(site, node, event.details["pipes"])
            else:
                result.false_events += event.severity != "info"
    return result


def distance_m(site, node, pipes):
    """From the burst to the nearest end of a pipe that was named."""
    nodes, links = site.network.nodes, site.network.links
    numbers = [links.index[pipe] for pipe in pipes]
    ends = np.concatenate([links.start[numbers], links.end[numbers]])
    return np.hypot(*(nodes.xy[ends] - nodes.xy[node]).T).min() * site.metres_per_map_unit


def forecast_coverage(site):
    """Of each midnight's forecast for the day, the zone-hours whose true demand is inside it."""
    plant, twin, covered = Plant(site, FIRST_DAY, seed=RUNS), Twin(site), []
    zone_of_node = Layout(site).zone_of_node
    in_zone = zone_of_node == np.arange(zone_of_node.max() + 1)[:, None]
    for _ in range(FORECAST_DAYS):
        used_lps = []
        for _ in range(24 * 4):
            state = twin.step(plant.time, plant.readings(), Operations()).state
            unmodelled_lps = plant.solution.leak_lps - state.solution.leak_lps
            used_lps.append(in_zone @ (plant.solution.supplied_lps + unmodelled_lps))
            if len(used_lps) == 1:
                outlook = state.outlook
            plant.advance(plant.time + timedelta(minutes=15))
        hourly_lps = np.reshape(used_lps, (24, 4, -1)).mean(axis=1).T
        inside = (outlook.low_lps[:, :24] <= hourly_lps) & (hourly_lps <= outlook.high_lps[:, :24])
        covered.append(inside[np.isin(np.arange(len(inside)), outlook.zone_of_node)])
    return np.mean(covered[1:7]), np.mean(covered[7:])


def main():
    with tempfile.TemporaryDirectory() as folder:
        site = load_site(generate_town(Path(folder), seed=1))
    runs = [run(site, seed) for seed in range(RUNS)]
    raised = [each for each in runs if np.isfinite(each.minutes_to_raise)]
    weeks = sum(each.days for each in runs) / 7
    with Figures() as figures:
        figures.report(f"bursts of 10% raised within an hour, of {RUNS}", len(raised), at_least=18)
        false_events = sum(each.false_events for each in runs)
        figures.report(
            f"false warnings a week, over {weeks:.1f} weeks", false_events / weeks, at_most=1
        )
        for name, quantity, unit in (
            ("median time to raise one", "minutes_to_raise", "min"),
            ("median size reported over true size", "size_ratio", ""),
            ("median distance from the nearest pipe named", "miss_m", "m"),
        ):
            figures.report(name, np.median([getattr(each, quantity) for each in raised]), unit)
        covered = np.concatenate([each.covered for each in runs])
        figures.report("withheld pressures inside their 90% intervals", 100 * covered.mean(), "%")
        for days, share in zip(("2 to 7", "8 to 14"), forecast_coverage(site), strict=True):
            figures.report(f"demand inside its 90% forecast, days {days}", 100 * share, "%")


if __name__ == "__main__":
    main()
