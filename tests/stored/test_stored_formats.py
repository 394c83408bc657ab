"""What a release stored must open whole in every later one. Never write these samples again."""

import shutil
from pathlib import Path

import pytest
from standpipe.service.station import Station

import standpipe
from standpipe.connect.clock import Clock
from standpipe.formats.calibration import parse_calibration
from standpipe.service.daemon import Daemon
from standpipe.twin.twin import Twin
from tests.support.hamlet import write_hamlet

SAMPLES = Path(__file__).parent


@pytest.fixture
def site(request, tmp_path, monkeypatch):
    monkeypatch.setenv("STANDPIPE_STORAGE__FOLDER", str(tmp_path))
    monkeypatch.setenv("STANDPIPE_CONTROL__MODE", "control")
    shutil.copy(
        SAMPLES / getattr(request, "param", "journal-1.sqlite"), tmp_path / "journal.sqlite"
    )
    return standpipe.load_site(write_hamlet(tmp_path))


async def test_a_daemon_resumes_from_journal_1(site):
    daemon = Daemon(Station(site, Clock()))
    incidents, supervisor = daemon.fires.incidents, daemon.controller.supervisor
    assert (list(incidents.open), list(incidents.closed)) == (["open"], ["over"])
    assert incidents.open["open"].option.meets_flow
    assert {"fire/open", "operator/Pump#1", "pumps", "pressure"} <= supervisor.active.keys()
    assert supervisor.locked == {"Gate"}
    assert daemon.controller.ledger.holds["PRV/1"].order.reason == "fire"
    assert daemon.pumps.tariff.currency == daemon.pumps.plan.currency == "GBP"
    Twin(site).restore(daemon.station.journal.recall("twin", str))
    await daemon.station.journal.close()


@pytest.mark.parametrize("site", ["journal-1-failures.sqlite"], indirect=True)
async def test_a_daemon_resumes_its_failures_from_journal_1(site):
    daemon = Daemon(Station(site, Clock()))
    cases, case = daemon.failures.desk.cases, daemon.failures.case("open")
    await daemon.station.journal.close()
    assert (list(cases.open), list(cases.closed)) == (["open"], ["over"])
    assert [each.id for each in case.progress.done] == ["PRV/1", "PRV2"]
    assert (case.course.chosen_by, [each.id for each in case.to_do]) == ("duty", ["Gate"])
    assert (case.proposed, case.normal) == ({"PRV/1": 27}, {"PRV/1": 22})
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
