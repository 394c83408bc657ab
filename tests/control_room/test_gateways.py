import json
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from standpipe.formats.gateways import gateway_entries
from standpipe.formats.telemetry import read_entries
from standpipe.model.problems import InputError
from standpipe.model.settings.control_room import GatewaySettings
from tests.support.daemon import control_room, now
from tests.support.hamlet import CALM, VALUES, alarm, write_hamlet
from tests.support.program import standpipe
from tests.support.waiting import eventually

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)
ARRIVAL = NOON.replace(minute=1)
EPOCH_S = int(NOON.timestamp())
KEPWARE = GatewaySettings(format="kepware", topic="iotgateway")
TELEGRAF = GatewaySettings(format="telegraf", topic="t/#", tag_name="{place}.{field}")
NUMBER = GatewaySettings(format="number", topic="plant/{tag}")
FIELDS = {"readings": "data.points", "tag": "id", "value": "pv.now", "time": "at"}
MAPPED = GatewaySettings(format="json", topic="rtu", fields=FIELDS)
METRIC = {
    "name": "opc",
    "tags": {"place": "a"},
    "fields": {"b": 1.5, "x": "text"},
    "timestamp": EPOCH_S,
}


def read(gateway, topic, payload):
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return read_entries(gateway_entries(gateway, topic, data), UTC, ARRIVAL, topic)


@pytest.mark.parametrize(
    ("gateway", "topic", "payload", "reading"),
    [
        (
            KEPWARE,
            "k",
            {"values": [{"id": "a.b", "v": 1.5, "q": False, "t": EPOCH_S * 1000}]},
            ("a.b", 1.5, NOON, False),
        ),
        (TELEGRAF, "t", METRIC, ("a.b", 1.5, NOON, True)),
        (TELEGRAF, "t", {"metrics": [METRIC]}, ("a.b", 1.5, NOON, True)),
        (NUMBER, "plant/a/b", b" 1.5\n", ("a/b", 1.5, ARRIVAL, True)),
        (NUMBER, "plant/a", b"ON", ("a", 1, ARRIVAL, True)),
        (
            MAPPED,
            "rtu",
            {"at": "2026-01-05T13:00+01:00", "data": {"points": [{"id": 7, "pv": {"now": "1.5"}}]}},
            ("7", 1.5, NOON, True),
        ),
    ],
)
def test_each_dialect(gateway, topic, payload, reading):
    assert read(gateway, topic, payload) == ([reading], [])


keys = st.sampled_from(
    ["values", "id", "v", "t", "q", "metrics", "fields", "tags", "data", "points"]
)
documents = st.recursive(
    st.none() | st.booleans() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(keys, inner, max_size=4),
    max_leaves=8,
)


@given(st.sampled_from([KEPWARE, TELEGRAF, NUMBER, MAPPED]), documents | st.binary())
def test_any_payload_is_read_or_refused(gateway, payload):
    with suppress(InputError):
        readings, _ = read(gateway, "plant/a", payload)
        assert all(
            isinstance(each.tag, str) and abs(each.value) < float("inf") for each in readings
        )


SITE = """
[gateways.kepware]
format = "kepware"
topic = "iotgateway"
write_topic = "iotgateway/write"
writes."PRV/1" = { tag = "Hut.PRV.SP", unit = "psi", life_tag = "Hut.PRV.Life" }

[gateways.bare]
format = "number"
topic = "plant/{tag}/value"
write_topic = "plant/{tag}/set"
writes."Pump#1" = { tag = "speed", unit = "%" }
"""


def test_readings_come_in_and_setpoints_go_out_in_the_tags_own_units(tmp_path):
    settings = CALM | {"control__urgent_prv_m_per_s": 100}
    also = ["iotgateway/write", "plant/+/set"]
    with control_room(write_hamlet(tmp_path, SITE), tmp_path, also, **settings) as (daemon, bus, _):
        time_ms = int(now().timestamp() * 1000)
        values = VALUES | {"Hut.PRV.SP": 31}
        bus.send_to("plant/tower/value", str(values.pop("tower")))
        scan = [{"id": tag, "v": value, "q": True, "t": time_ms} for tag, value in values.items()]
        bus.send_to("iotgateway", {"timestamp": time_ms, "values": scan})
        bus.send("alarm/fire", alarm("a"))
        plan = bus.first("plan/fire/a", final=True)
        outlet_psi = plan["options"][plan["recommended"]]["valves"]["PRV/1"] * 1.4216
        wanted = {"id": "Hut.PRV.SP", "v": pytest.approx(outlet_psi, abs=0.01)}
        written = eventually(lambda: [w for w in bus.all("iotgateway/write") if w[0] == wanted])
        assert written[0][1] == {"id": "Hut.PRV.Life", "v": pytest.approx(295, abs=6)}
        daemon.act("PUT", "overrides/Pump%231", json={"value": 1}).raise_for_status()
        assert bus.first("plant/speed/set") == 100
        assert daemon.get("state")["tags"]["tower"]["measured"] == 3
        assert not bus.all("rejected")


def test_a_prvs_tag_without_a_unit_stops_start_up(tmp_path):
    refused = standpipe(
        "run", write_hamlet(tmp_path, SITE.replace('unit = "psi", ', "")), timeout=100
    )
    assert refused.returncode == 2
    assert "gateways.kepware.writes.PRV/1: needs the unit" in refused.stderr
