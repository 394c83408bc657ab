"""Bursts and outages, from the alarm to the report, through a real broker."""

from datetime import timedelta

import pytest

from tests.support.daemon import VIEWER_TOKEN, now
from tests.support.hamlet import alarm, cleared
from tests.support.waiting import eventually


@pytest.fixture(autouse=True)
def no_failure_left_open(room):
    yield
    daemon, bus, _ = room
    for each in daemon.get("failures"):
        bus.send("alarm/failure", cleared(each["failure"]["id"]))
    eventually(lambda: not daemon.get("failures"))


def failure(name, kind, link, **more):
    return {"id": name, "kind": kind, "link": link, "repair_h": 8} | more


def view(daemon, stage=None):
    """The one open failure, once that plan is the next to be made."""
    return eventually(lambda: [f for f in daemon.get("failures") if f["planning"] == stage])[0]


def test_a_crews_work_is_advice_until_confirmed_and_remote_valves_wait_for_it(room):
    daemon, bus, _ = room
    assert daemon.act("POST", "failures", json=failure("b", "burst", "Lane")).status_code == 201
    seen = view(daemon, "final")
    assert seen["plan"]["isolation"] == ["PRV2"]

    actions = [
        {"kind": "close_valve", "id": "PRV2", "start_s": 3600},
        {"kind": "set_prv", "id": "PRV/1", "setting_m": 27, "start_s": 3600},
    ]
    mine = {"name": "mine", "actions": actions}
    assert daemon.act("POST", "failures/b/what-ifs", VIEWER_TOKEN, json=mine).status_code == 403
    scored = daemon.act("POST", "failures/b/what-ifs", json=mine).raise_for_status().json()
    assert [each["remote"] for each in scored["actions"]] == [False, True]
    seen = view(daemon)
    assert seen["plan"]["what_ifs"] == [scored]
    stale = daemon.act("POST", "failures/b/choose", json={"plan_id": "0", "option": "mine"})
    assert stale.status_code == 409
    choice = {"plan_id": seen["plan_id"], "option": "mine"}
    daemon.act("POST", "failures/b/choose", json=choice).raise_for_status()
    assert view(daemon)["course"]["chosen_by"] == "duty"
    assert not bus.all("setpoint", reason="failure")

    mark = bus.mark()
    deed = {"kind": "close_valve", "id": "PRV2"}
    daemon.act("POST", "failures/b/confirm", json=deed).raise_for_status()
    renewed = bus.first("plan/response/b", mark)
    assert [each["id"] for each in renewed["progress"]["done"]] == ["PRV2"]
    assert "mine" in [each["name"] for each in renewed["what_ifs"]]
    assert [each["id"] for each in daemon.get("failures")[0]["to_do"]] == ["PRV/1"]
    acts = [e for e in daemon.get("journal?kind=event&last=50") if e["actor"] == "duty"]
    assert [each["body"]["kind"] for each in acts][-2:] == ["response_chosen", "action_confirmed"]


def test_an_outage_opens_the_boundary_valve_until_it_is_over(room):
    daemon, bus, _ = room
    outage = failure("o/1", "outage", "PRV2")
    bus.send("alarm/failure", outage)

    first, final = (bus.first("plan/response/o/1", final=final) for final in (False, True))
    assert first["do_nothing"]["undelivered_m3"] == pytest.approx(3 * 3.6 * 8, rel=0.1)
    (action,) = final["options"][final["recommended"]]["actions"]
    assert (action["kind"], action["id"], action["remote"]) == ("open_valve", "Gate", True)
    assert bus.first("setpoint/Gate", reason="failure")["value"] == 1
    assert bus.first("status", incidents=["o/1"])
    renewed = eventually(lambda: [p for p in bus.all("plan/response") if p["progress"]["done"]])[0]
    assert renewed["do_nothing"]["undelivered_m3"] < 0.1 * first["do_nothing"]["undelivered_m3"]
    assert "PRV2" in renewed["progress"]["stuck"]

    bus.send("alarm/failure", outage)
    bus.send("telemetry", [{"tag": "outlet1", "value": 21.5}])
    eventually(lambda: daemon.get("state")["tags"]["outlet1"]["measured"] == 21.5)
    assert [e["subject"] for e in daemon.get("journal?kind=failure")].count("o/1") == 1
    bus.send("alarm/failure", cleared("o/1"))
    assert bus.first("setpoint/Gate", reason="pressure")["value"] == 0
    report = bus.first("report/o/1")
    assert [each["id"] for each in report["done"]] == ["Gate"]
    assert "outlet1" in {each["tag"] for each in report["sensors"]}
    assert daemon.get("failure-reports")[0] == report
    bus.first("event", kind="failure_reported", subject="o/1")
    assert not bus.all("event", kind="setpoint_refused")


def test_a_fire_is_planned_without_the_link_that_has_failed(room):
    _, bus, _ = room
    bus.send("alarm/failure", failure("o2", "outage", "PRV2"))
    bus.first("plan/response/o2")
    bus.send("alarm/fire", alarm("f"))
    plan = bus.first("plan/fire/f", final=True)
    assert all("PRV2" not in option["valves"] for option in plan["options"])
    assert bus.first("setpoint/PRV/1", reason="fire")["value"] > 22


def test_a_pump_that_has_failed_can_be_held_off_but_not_started(room):
    daemon, bus, _ = room
    daemon.act("POST", "failures", json=failure("p", "outage", "Pump#1")).raise_for_status()
    assert daemon.act("PUT", "overrides/Pump%231", json={"value": 1}).status_code == 409
    daemon.act("PUT", "overrides/Pump%231", json={"value": 0}).raise_for_status()
    assert bus.first("setpoint", link="Pump#1", reason="operator")["value"] == 0
    daemon.act("DELETE", "overrides/Pump%231").raise_for_status()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"link": "Lame"}, 'Did you mean "Lane"'),
        ({"time": (now() + timedelta(days=1)).isoformat()}, "in the future"),
        ({"time": (now() - timedelta(days=3)).isoformat()}, "out of date"),
        ({"status": "cleared"}, "unknown failure"),
    ],
)
def test_an_alarm_that_cannot_be_used_is_refused_with_the_reason(room, changes, said):
    daemon, bus, _ = room
    bus.send("alarm/failure", failure("x", "burst", "Lane") | changes)
    assert said in bus.first("rejected")["reason"]
    assert not daemon.get("failures")
