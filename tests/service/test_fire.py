"""Fires, through a real broker and a real daemon."""

from datetime import datetime, timedelta

import pytest

from tests.support.daemon import control_room, now
from tests.support.hamlet import CALM, SCAN, alarm, cleared
from tests.support.in_process import daemon_on_own_clock
from tests.support.waiting import eventually

SETTINGS = {"control__urgent_prv_m_per_s": 100, "control__setpoint_life_s": 6}


def test_a_fire_from_alarm_to_all_clear(room):
    daemon, bus, _ = room
    bus.send("alarm/fire", alarm("a/#1"))
    plan = bus.first("plan/fire/a/#1", final=True)
    raised_m = plan["options"][plan["recommended"]]["valves"]["PRV/1"]
    setpoint = bus.first("setpoint/PRV/1", value=raised_m)
    assert plan["state"]["source"] == "telemetry"
    assert 22 < raised_m <= 32
    assert (setpoint["kind"], setpoint["unit"], setpoint["reason"]) == ("prv", "m", "fire")
    assert datetime.fromisoformat(setpoint["expires"]) > now()
    assert bus.first("status", incidents=["a/#1"])["mode"] == "control"

    mark = bus.mark()
    bus.send("alarm/fire", alarm("a/#1", flow_lps=24, max_hydrants=2))
    revised = bus.first("plan/fire/a/#1", mark, final=True)
    in_use = {each["id"] for each in plan["options"][plan["recommended"]]["hydrants"]}
    assert all(
        in_use <= {each["id"] for each in option["hydrants"]} for option in revised["options"]
    )

    bus.send("alarm/fire", cleared("a/#1"))
    back = bus.first("setpoint/PRV/1", reason="pressure")
    assert back["value"] == pytest.approx(22, abs=0.1)
    bus.first("status", mark, incidents=[])
    assert daemon.metric("alarm_to_setpoint_seconds_count") >= 1


def test_valves_open_fast_and_go_back_slowly_unless_another_fire_comes(room):
    _, bus, _ = room
    bus.send("alarm/fire", alarm("fast"))
    bus.first("plan/fire/fast", final=True)
    mark = bus.mark()
    refresh = bus.first("setpoint/PRV/1", mark, reason="fire", ramp_s=0)
    bus.send("alarm/fire", cleared("fast"))
    back = bus.first("setpoint/PRV/1", mark, reason="pressure")
    assert back["ramp_s"] == pytest.approx((refresh["value"] - 22) / 0.033, rel=0.1)

    mark = bus.mark()
    bus.send("alarm/fire", alarm("small", flow_lps=2))
    assert bus.first("setpoint/PRV/1", mark, reason="fire")["value"] > 22


def test_without_readings_a_fire_is_planned_from_the_model_and_waits(hamlet_file, tmp_path):
    settings = CALM | {"control__fire_reminder_s": 1}
    with control_room(hamlet_file, tmp_path, **settings) as (daemon, bus, _):
        bus.send("alarm/fire", alarm("a"))
        assert bus.first("plan/fire/a", final=True)["state"]["source"] == "model"
        assert "no readings" in bus.first("event", kind="approval_needed")["message"]
        assert not daemon.get("control")["active"]
        assert not bus.all("setpoint")

        bus.send("telemetry", SCAN)
        bus.first("setpoint/PRV/1", reason="fire")
        assert bus.all("plan/fire/a")[-1]["state"]["source"] == "telemetry"
        bus.first("event", kind="fire_not_cleared")
        assert daemon.get("control")["holds"]["PRV/1"]["order"]["reason"] == "fire"


def test_a_late_alarm_is_shown_to_the_operator(room):
    daemon, bus, _ = room
    bus.send("alarm/fire", alarm("false", time=(now() - timedelta(hours=1)).isoformat()))
    bus.first("plan/fire/false", final=True)
    assert bus.first("event", kind="late_alarm")["severity"] == "critical"
    assert not bus.all("setpoint", reason="fire")
    (proposal,) = daemon.get("control")["pending"]
    daemon.act("POST", f"proposals/{proposal['number']}/decline").raise_for_status()
    assert [each["late"] for each in daemon.get("incidents")] == [True]
    assert not daemon.get("control")["pending"]

    bus.send("alarm/fire", alarm("b", time=(now() - timedelta(hours=1)).isoformat()))
    bus.first("plan/fire/b", final=True)
    (proposal,) = daemon.get("control")["pending"]
    daemon.act("POST", f"proposals/{proposal['number']}/approve").raise_for_status()
    bus.first("setpoint/PRV/1", reason="fire")


def test_a_flow_that_cannot_be_met_gets_the_best_plan_marked_so(room):
    _, bus, _ = room
    bus.send("alarm/fire", alarm("huge", flow_lps=200))
    plan = bus.first("plan/fire/huge", final=True)
    assert not any(option["meets_flow"] for option in plan["options"])
    bus.first("event", kind="fire_flow_short")
    bus.first("setpoint/PRV/1", reason="fire")


def test_a_valve_that_does_not_follow_is_reported_and_planned_around(hamlet_file, tmp_path):
    with daemon_on_own_clock(hamlet_file, tmp_path, speed=100) as (daemon, bus, _):
        bus.send("telemetry", SCAN)
        bus.send("alarm/fire", alarm("a", time=None))
        bus.first("setpoint/PRV/1", reason="fire")

        def planned_around():
            bus.send("telemetry", SCAN)
            plan = bus.all("plan/fire/a")[-1]
            return (
                daemon.get("control")["not_following"]
                and plan["final"]
                and not any(option["valves"].get("PRV/1", 0) > 23 for option in plan["options"])
            )

        eventually(planned_around)
        assert any(event["subject"] == "PRV/1" for event in bus.all("event"))
