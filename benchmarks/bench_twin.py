"""The twin on recorded readings: error at withheld loggers, faults found, and a step's cost."""

import time

import numpy as np

from benchmarks.measure import Figures, median_s, require_cases
from standpipe.api.calibrate import calibrate
from standpipe.api.replay import replay
from standpipe.formats.readings import read_site_readings
from standpipe.hydraulics.exchange import open_network
from standpipe.model.operations import Operations
from standpipe.twin.twin import Twin
from tests.support.cases import case_site, shared

REAL_FAULTS = {"Lodge Causeway PRV (outlet)", "BWFL 95", "wastemeter_2294"}
OTHER_SETS = 2
MONTHS = {"March": "2024-03", "June": "2024-06"}


def week(month):
    return sorted(shared("cases/bwfl/readings").glob(f"{MONTHS[month]}-*"))


def withheld_sets(site):
    """The given set, and the other sound loggers out in the network, dealt into more sets."""
    given = shared("cases/bwfl/withheld.txt").read_text().splitlines()
    rest = [
        name
        for name, tag in site.tags.items()
        if name.startswith("BWFL") and site.network.nodes.is_junction[tag.element]
        if name not in {*given, *REAL_FAULTS}
    ]
    return [given, *(rest[first::OTHER_SETS] for first in range(OTHER_SETS))]


def errors_m(result, withheld, offsets_m):
    """Each withheld logger's mean absolute error, once these offsets are off its readings."""
    trace = result.trace
    missed = dict(zip(trace.tags, (trace.measured - trace.estimated).T, strict=True))
    return [
        np.nanmean(np.abs(missed[name] - offsets_m.get(name, 0)))
        for name in withheld
        if np.isfinite(missed[name]).any()
    ]


def report_errors(figures, where, errors, targets=(None, None)):
    figures.report(f"{where}: median error", np.median(errors), "m", at_most=targets[0])
    figures.report(f"{where}: mean error", np.mean(errors), "m", at_most=targets[1])


def report_events(figures, where, result, month):
    bursts = sum(event.kind == "probable_burst" for event in result.events)
    figures.report(f"{where}: bursts raised", bursts)
    if month == "March":
        suspects = set(result.suspect_tags)
        figures.report(f"{where}: real faults suspected", len(suspects & REAL_FAULTS), at_least=3)
        figures.report(f"{where}: other suspects", len(suspects - REAL_FAULTS), at_most=8)


def accuracy(figures, site):
    """A logger's own offset shows only in a fit that hears it, so one more fit hears them all."""
    own_m = calibrate(site, week("March")).calibration.sensor_offsets_m
    pooled = {month: [] for month in MONTHS}
    for number, withheld in enumerate(withheld_sets(site)):
        calibration = calibrate(site, week("March"), withhold=withheld).calibration
        for month in MONTHS:
            result = replay(site, week(month), withhold=withheld, calibration=calibration)
            where = f"other set {number}, {month}" if number else f"withheld.txt, {month}"
            errors = errors_m(result, withheld, {})
            report_errors(figures, where, errors, (None, None) if number else (0.25, 0.45))
            report_errors(figures, f"{where}, less own offsets", errors_m(result, withheld, own_m))
            figures.report(f"{where}: worst error", max(errors), "m")
            figures.report(f"{where}: inside the 90% interval", 100 * result.withheld.coverage, "%")
            report_events(figures, where, result, month)
            pooled[month] += errors
    for month, errors in pooled.items():
        report_errors(figures, f"all {len(errors)} loggers, {month}", errors)


def cost(figures, site):
    """Steps and solves take turns, so that both meet the same load on the machine."""
    twin, steps_s, solves_s = Twin(site), [], []
    with open_network(site.network) as project:

        def solve():
            project.restart()
            project.solve()

        for when, readings in read_site_readings(week("March"), site).batches():
            solves_s.append(median_s(solve, 1))
            steps_s.append(median_s(lambda: twin.step(when, readings, Operations()), 1))  # noqa: B023
    ratio = np.mean(steps_s[1:]) / np.mean(solves_s[1:])
    figures.report("a step on bwfl, in EPANET solves", ratio, at_most=10)
    started_s = time.perf_counter()
    replay(site, week("March"))
    figures.report(
        "a week of bwfl, read and replayed", time.perf_counter() - started_s, "s", at_most=30
    )


def tanks_and_pumps(figures):
    site = case_site("ctown")
    withheld = [name for name, tag in site.tags.items() if tag.kind == "pressure"][::3]
    result = replay(site, shared("cases/ctown/scada.csv"), withhold=withheld)
    figures.report(
        "ctown, every third pressure withheld: median error", result.withheld.median_error_m, "m"
    )
    figures.report(
        "ctown, every third pressure withheld: mean error", result.withheld.mean_error_m, "m"
    )
    figures.report("ctown: suspects", len(result.suspect_tags))


def main():
    require_cases()
    with Figures() as figures:
        cost(figures, case_site("bwfl"))
        tanks_and_pumps(figures)
        accuracy(figures, case_site("bwfl"))


if __name__ == "__main__":
    main()
