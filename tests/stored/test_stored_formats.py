"""What a release stored must open whole in every later one. Never write these samples again."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

import standpipe
from standpipe.connect.clock import Clock, ScaledClock
from standpipe.formats.calibration import parse_calibration
from standpipe.formats.records import as_record
from standpipe.service.context import ServiceContext
from standpipe.twin.twin import Twin
from tests.support.hamlet import write_hamlet

SAMPLES = Path(__file__).parent
KILLED = datetime(2026, 12, 25, 0, 3, 30, tzinfo=UTC)


@pytest.fixture
def site(request, tmp_path, monkeypatch):
    monkeypatch.setenv("STANDPIPE_STORAGE__FOLDER", str(tmp_path))
    monkeypatch.setenv("STANDPIPE_CONTROL__MODE", "control")
    sample = SAMPLES / getattr(request, "param", "journal-1.sqlite")
    if sample.is_dir():
        shutil.copytree(sample, tmp_path, dirs_exist_ok=True)
    else:
        shutil.copy(sample, tmp_path / "journal.sqlite")
    return standpipe.load_site(write_hamlet(tmp_path))


async def resumed(site, clock=None):
    context = ServiceContext(site, clock or Clock())
    await context.journal.close()
    assert context.picture.loss is None
    return context.picture


async def test_a_daemon_resumes_from_journal_1(site):
    picture = await resumed(site)
    fires, supervisor = picture.fires, picture.supervisor
    assert (list(fires.open), list(fires.closed)) == (["open"], ["over"])
    assert fires["open"].option.meets_flow
    assert {"fire/open", "operator/Pump#1", "pumps", "pressure"} <= supervisor.active.keys()
    assert supervisor.locked == {"Gate"}
    assert picture.issued.active["PRV/1"].order.reason == "fire"
    assert picture.tariff.currency == picture.pumps.latest.currency == "GBP"
    Twin(site).restore(picture.checkpoint)


@pytest.mark.parametrize("site", ["killed-1"], indirect=True)
async def test_a_daemon_that_was_killed_resumes_its_fire_failure_and_lock_out(site):
    for _ in ("as it was left", "as this release has saved it"):
        picture = await resumed(site, ScaledClock(KILLED))
        assert [each.alarm.id for each in picture.operations.fires] == ["open"]
        assert [each.failure.id for each in picture.operations.failures] == ["outage"]
        assert (picture.supervisor.locked, picture.supervisor.stopped) == ({"Pump#1"}, False)
        assert picture.orders["PRV/1"] == picture.issued.in_force("PRV/1")
        assert picture.orders["PRV/1"].source == "fire/open"


@pytest.mark.parametrize("site", ["killed-1"], indirect=True)
async def test_the_plans_of_a_daemon_that_was_killed_can_be_made_again(site):
    await resumed(site, ScaledClock(KILLED))
    plans = [each for each in standpipe.journal(site).entries if each.kind.endswith("_plan")]
    assert {each.kind for each in plans} == {"fire_plan", "response_plan", "pump_plan"}
    for entry in {(each.kind, each.body["final"]): each for each in plans}.values():
        again = as_record(standpipe.rerun(site, entry.id).plan)
        assert main_figure(again) == pytest.approx(main_figure(entry.body), rel=0.02, abs=0.01)


def main_figure(plan):
    option = plan["options"][plan["recommended"]] if "options" in plan else plan
    return next(option[key] for key in ("flow_lps", "undelivered_m3", "cost") if key in option)


@pytest.mark.parametrize("site", ["journal-1-failures.sqlite"], indirect=True)
async def test_a_daemon_resumes_its_failures_from_journal_1(site):
    cases = (await resumed(site)).failures
    case = cases["open"]
    assert (list(cases.open), list(cases.closed)) == (["open"], ["over"])
    assert [each.id for each in case.progress.done] == ["PRV/1", "PRV2"]
    assert (case.course.chosen_by, [each.id for each in case.to_do]) == ("duty", ["Gate"])
    assert case.proposed == {"PRV/1": 27}
    assert case.what_ifs[0].name == "mine"
    entry = standpipe.journal(site, kind="response_plan").entries[-1]
    again = standpipe.rerun(site, entry.id).plan.do_nothing.undelivered_m3
    assert again == pytest.approx(entry.body["do_nothing"]["undelivered_m3"], rel=0.02)


def test_a_decision_in_journal_1_can_be_made_again(site):
    entry = standpipe.journal(site, kind="fire_plan").entries[1]
    again = standpipe.rerun(site, entry.id).plan
    assert again.options[0].flow_lps == pytest.approx(
        entry.body["options"][0]["flow_lps"], rel=0.02
    )


def test_calibration_1_opens(site):
    calibration = parse_calibration((SAMPLES / "calibration-1.json").read_text(), site)
    assert (calibration.roughness, calibration.leakage) == ({"High": 95}, {"Mill": 0.02})
    assert calibration.demand_factors == {"Farm": 1.1}
    assert calibration.pump_head_factors == {"Pump#1": 0.97}
    assert calibration.sensor_offsets_m == {"outlet1": 0.2}
    assert calibration.hydrant_coefficients == {"H-Mill": 2.8}
