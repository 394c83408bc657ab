"""Real and published recordings, through the functions and the program."""

import csv
import json
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

from standpipe.api.replay import replay
from standpipe.formats.readings import read_site_readings
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.deadline import Deadline
from standpipe.model.operations import Operations
from standpipe.model.problems import InputError
from standpipe.twin.calibration import recalibrate
from standpipe.twin.twin import Twin
from tests.support.cases import case_site, shared, site_path
from tests.support.program import standpipe
from tests.support.under_way import burning


@cache
def week(month):
    paths = sorted(shared("cases/bwfl/readings").glob(f"2024-{month}-*"))
    return list(read_site_readings(paths, case_site("bwfl")).batches())


@pytest.mark.parametrize(
    ("month", "instant", "shift_h"), [("03", 36, 18), ("06", 12, 5), ("06", 424, 0)]
)
def test_one_real_instant_is_trusted_at_any_time_of_day(month, instant, shift_h):
    time, readings = week(month)[instant]
    time += timedelta(hours=shift_h)
    state = (
        Twin(case_site("bwfl"))
        .step(time, [r._replace(time=time) for r in readings], Operations())
        .state
    )
    assert state.trust > 0.7
    solution = snapshot_of(state.network).solve(state.conditions)
    assert np.abs(solution.head_m - state.solution.head_m).max() < 0.05


def test_an_alarm_just_after_the_first_readings_leaves_customers_as_they_are():
    site, (time, readings) = case_site("bwfl"), week("03")[12]
    twin, noon = Twin(site), time + timedelta(hours=9)
    twin.step(noon, [], Operations())
    before = twin.step(noon, [r._replace(time=noon) for r in readings], Operations()).state
    fire = burning(*list(site.hydrants.values())[::200])
    after = twin.step(noon + timedelta(seconds=1), [], fire).state
    assert after.trust > before.trust - 0.02
    assert after.solution.hydrant_lps.sum() < 1
    assert after.conditions.demand_lps.sum() == pytest.approx(
        before.conditions.demand_lps.sum(), rel=0.05
    )


def test_bristols_faults_are_found_and_calibration_helps_at_withheld_loggers():
    site, withheld = case_site("bwfl"), shared("cases/bwfl/withheld.txt").read_text().splitlines()

    def run(calibration, batches):
        twin = Twin(site, calibration, withheld)
        steps = [twin.step(time, readings, Operations()) for time, readings in batches]
        pairs = np.array([[step.estimates[tag][:2] for tag in withheld] for step in steps], float)
        errors_m = np.abs(pairs[..., 0] - pairs[..., 1]).mean(axis=0)
        return twin, steps, errors_m[np.isfinite(errors_m)]

    twin, steps, _ = run(None, week("03")[::21])
    suspects = set().union(*(step.suspect_tags for step in steps))
    assert suspects == {"Lodge Causeway PRV (outlet)", "BWFL 95", "wastemeter_2294"}
    result = recalibrate(site, twin.history(), None, Deadline())
    errors_m = run(result.calibration, week("06")[::43])[2]
    assert np.median(errors_m) <= 0.25
    assert errors_m.mean() <= 0.45


@pytest.fixture(scope="module")
def ctown_day(tmp_path_factory):
    lines = shared("cases/ctown/scada.csv").read_text().splitlines()[:31]
    cells = lines[5].split(",")
    lines[5] = ",".join([cells[0], "Bad", "-9999", *cells[3:]])
    path = tmp_path_factory.mktemp("ctown") / "scada.csv"
    path.write_text("\n".join(lines))
    return path


def test_the_program_calibrates_and_replays(ctown_day, tmp_path):
    common = site_path("ctown"), ctown_day, "--withhold", "P_J302"
    fitted, table, plot = tmp_path / "fit.json", tmp_path / "out.csv", tmp_path / "out.svg"
    done = standpipe("calibrate", *common, "--out", fitted, "--inp", tmp_path / "fit.inp")
    assert done.returncode == 0, done.stderr
    assert "[PIPES]" in (tmp_path / "fit.inp").read_text()
    done = standpipe(
        "replay", *common, "--calibration", fitted, "--out", table, "--plot", plot, "--json"
    )
    report = json.loads(done.stdout)
    assert (report["steps"], report["suspect_tags"]) == (30, [])
    assert (report["unknown_tags"], report["refused"]) == ({"ATT_FLAG": 30}, {"L_T1": 1, "L_T2": 1})
    assert report["withheld"]["mean_error_m"] < 0.3
    assert "P_J302 (withheld)" in plot.read_text()
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert list(rows[0])[:5] == ["time", "tag", "measured", "estimated", "status"]
    assert {row["status"] for row in rows} == {"used", "withheld", "rejected", "missing"}


def test_a_mistyped_tag_is_not_silently_left_in(ctown_day):
    with pytest.raises(InputError, match='Did you mean "P_J302"'):
        replay(case_site("ctown"), ctown_day, withhold=["P_J3O2"])
