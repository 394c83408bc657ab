"""What an operator can do, and that nobody else can."""

import re
from datetime import datetime, timedelta

import pytest

from tests.support.daemon import OPERATOR_TOKEN, VIEWER_TOKEN, control_room, now
from tests.support.hamlet import SCAN, alarm
from tests.support.tariffs import cheap_between
from tests.support.waiting import eventually


def life_s(setpoint):
    issued, expires = (datetime.fromisoformat(setpoint[key]) for key in ("issued", "expires"))
    return (expires - issued) / timedelta(seconds=1)


def handed_back(bus, link, after):
    return eventually(lambda: [s for s in bus.all(f"setpoint/{link}", after) if life_s(s) <= 2])


def test_in_advise_mode_nothing_moves_until_an_operator_approves(hamlet_file, tmp_path):
    with control_room(hamlet_file, tmp_path, control__mode="advise") as (daemon, bus, _):
        bus.send("telemetry", SCAN)
        bus.first("plan/pressure")
        bus.send("tariff", cheap_between(now(), 0, 10))
        bus.first("plan/pumps")
        bus.send("alarm/fire", alarm("a"))
        plan = bus.first("plan/fire/a", final=True)
        pending = {each["source"]: each["number"] for each in daemon.get("control")["pending"]}
        assert pending.keys() == {"pressure", "pumps", "fire/a"}
        assert not bus.all("setpoint")

        replaced = daemon.act("POST", f"proposals/{pending['fire/a'] - 1}/approve")
        assert replaced.status_code == 409
        approve, last = f"proposals/{pending['fire/a']}/approve", len(plan["options"]) - 1
        assert daemon.act("POST", approve, params={"option": last + 1}).status_code == 422
        daemon.act("POST", approve, params={"option": last}).raise_for_status()
        bus.first("setpoint/PRV/1", value=plan["options"][last]["valves"]["PRV/1"])
        assert {each["reason"] for each in bus.all("setpoint")} == {"fire"}
        assert daemon.get("incidents")[0]["option_in_use"] == last
        acts = [each for each in daemon.get("journal") if each["actor"] == "duty"]
        assert [each["body"]["kind"] for each in acts] == ["approved"]


def test_override_lock_out_and_stop(room):
    daemon, bus, _ = room
    bus.send("alarm/fire", alarm("a", candidates=["H-Church"]))
    bus.first("plan/fire/a", final=True)
    bus.first("setpoint/PRV/1", reason="fire")

    assert daemon.act("PUT", "overrides/PRV/1", json={"value": 41}).status_code == 422
    assert "PRV2" in daemon.act("PUT", "overrides/prv2", json={"value": 20}).json()["detail"]
    daemon.act("PUT", "overrides/PRV2", json={"value": 39}).raise_for_status()
    assert "cap" in bus.first("event", kind="setpoint_refused", subject="PRV2")["message"]
    daemon.act("PUT", "overrides/PRV2", json={"value": 25}).raise_for_status()
    assert bus.first("setpoint/PRV2", reason="operator")["value"] == 25

    mark = bus.mark()
    daemon.act("PUT", "locks/PRV2").raise_for_status()
    handed_back(bus, "PRV2", mark)
    daemon.act("POST", "stop").raise_for_status()
    handed_back(bus, "PRV/1", mark)
    bus.first("status", stopped=True)
    assert daemon.act("PUT", "overrides/Gate", json={"value": 1}).status_code == 409

    def without_valves():
        plan = bus.all("plan/fire/a")[-1]
        return plan["final"] and not any(option["valves"] for option in plan["options"])

    eventually(without_valves)
    mark = bus.mark()
    daemon.act("POST", "resume").raise_for_status()
    assert "stopped" in bus.first("event", mark, kind="approval_needed")["message"]
    control = daemon.get("control")
    assert not control["active"]
    assert "fire/a" in {each["source"] for each in control["pending"]}


def test_only_an_operators_token_changes_anything(room):
    daemon, _, _ = room
    before = daemon.get("control")
    paths = daemon.http.get("/openapi.json").json()["paths"]
    changes = [
        (method, re.sub(r"\{\w+\}", "1", path.removeprefix("/api/v1/")))
        for path, methods in paths.items()
        for method in methods.keys() - {"get"}
    ]
    assert len(changes) >= 8
    for method, path in changes:
        for token, code in ((None, 401), ("wrong-" + OPERATOR_TOKEN, 401), (VIEWER_TOKEN, 403)):
            assert daemon.act(method, path, token, json={"value": 1}).status_code == code
    assert daemon.act("PUT", "overrides/Gate", content=b" " * 2**17).status_code == 413
    assert daemon.http.get("/api/v1/state", headers={"Host": "example.org"}).status_code == 401
    assert daemon.get("state")["levels_m"] == {"Tower": pytest.approx(3, abs=0.05)}
    assert daemon.get("control")["locked"] == before["locked"]
    assert not daemon.get("status")["stopped"]
    assert OPERATOR_TOKEN not in daemon.log
