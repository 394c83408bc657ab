"""The daemon on public networks, through a real broker."""

import json

import pytest

from tests.support.cases import shared, site_path
from tests.support.daemon import control_room, now
from tests.support.recorded import at_eight, bwfl_scan
from tests.support.tariffs import cheap_between


def test_recorded_readings_and_an_alarm_give_a_plan_and_prv_setpoints(tmp_path):
    with control_room(site_path("bwfl"), tmp_path, **at_eight()) as (daemon, bus, _):
        for reading in bwfl_scan():
            bus.send("telemetry/loggers", reading | {"time": now().isoformat()})
        routine = bus.first("plan/pressure")
        assert routine["azp_m"] < routine["baseline_azp_m"]
        bus.first("setpoint", reason="pressure")

        alarm = json.loads(shared("cases/bwfl/alarms/fire-3.json").read_text())
        bus.send("alarm/fire", alarm | {"time": now().isoformat()})
        plan = bus.first("plan/fire/fire-3", final=True)
        valves = plan["options"][plan["recommended"]]["valves"]
        prvs = {link: value for link, value in valves.items() if not isinstance(value, str)}
        assert plan["state"]["source"] == "telemetry"
        assert prvs
        for link, value in prvs.items():
            assert bus.first(f"setpoint/{link}", value=value, reason="fire")["kind"] == "prv"
        assert not daemon.get("control")["refusals"]


def test_levels_and_a_tariff_give_a_plan_and_pump_setpoints(tmp_path):
    with control_room(site_path("vanzyl"), tmp_path, pumps__time_limit_s=3) as (_, bus, _):
        values = {"t5.level": 3.1, "t6.level": 7.2, "pmp1.running": 1, "pmp2.running": 0}
        scan = [{"tag": tag, "value": value} for tag, value in values.items()]
        bus.send("telemetry", [*scan, {"tag": "pmp6.running", "value": False}])
        bus.send("tariff", cheap_between(now(), 0, 8))
        plan = bus.first("plan/pumps")
        assert plan["levels_m"]["t5"][0] == [0, pytest.approx(3.1, abs=0.05)]
        assert any(plan["pumps"].values())
        for pump, runs in plan["pumps"].items():
            setpoint = bus.first(f"setpoint/{pump}", kind="pump", reason="pumps")
            assert setpoint["value"] == any(run["start_s"] == 0 for run in runs)
