from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from standpipe.connect.sparkplug import payload as wire
from standpipe.connect.sparkplug.host import Host
from standpipe.model.problems import InputError

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)
NOON_MS = int(NOON.timestamp() * 1000)


def send(host, kind, seq, *metrics):
    topic = f"spBv1.0/Water/{kind}/Hut" + "/PLC" * kind.startswith("D")
    data = wire.Payload(seq=seq, metrics=metrics).SerializeToString()
    return [(each.tag, each.value, each.good) for each in host.receive(topic, data, NOON)]


def birth_number(number):
    return {"name": b"bdSeq", "datatype": 8, "long_value": number}


@pytest.fixture
def host():
    host = Host("Water", {"Hut/PLC/level", "mains"})
    send(
        host,
        "NBIRTH",
        254,
        birth_number(7),
        {"name": b"mains", "datatype": 11, "boolean_value": True},
    )
    send(host, "DBIRTH", 255, {"name": b"level", "alias": 4, "datatype": 2, "int_value": 3})
    return host


def test_seq_wraps_and_a_signed_value_comes_in_an_unsigned_field(host):
    assert send(host, "DDATA", 0, {"alias": 4, "int_value": 65534}) == [("Hut/PLC/level", -2, True)]
    assert not host.rebirths


@pytest.mark.parametrize(("seq", "alias"), [(1, 4), (0, 5)])
def test_a_gap_or_an_unknown_alias_calls_for_one_rebirth(host, seq, alias):
    stale = send(host, "DDATA", seq, {"alias": alias, "int_value": 9})
    assert stale == [("mains", 1, False), ("Hut/PLC/level", 3, False)]
    assert send(host, "DDATA", seq + 1, {"alias": 4, "int_value": 9}) == []
    assert [topic for topic, _ in host.rebirths] == ["spBv1.0/Water/NCMD/Hut"]


def test_a_death_counts_only_with_the_number_of_the_birth(host):
    assert send(host, "NDEATH", 0, birth_number(6)) == []
    assert len(host.unchanged(NOON)) == 2
    assert [good for *_, good in send(host, "NDEATH", 0, birth_number(7))] == [False, False]
    assert host.unchanged(NOON) == []
    with pytest.raises(ValueError, match="no live edge node"):
        host.command({"mains": 1}, NOON)


def test_a_devices_death_leaves_its_node_alive(host):
    assert send(host, "DDEATH", 0) == [("Hut/PLC/level", 3, False)]
    assert [each.tag for each in host.unchanged(NOON + timedelta(hours=9))] == ["mains"]


@pytest.mark.parametrize(("offset_ms", "passed"), [(-5000, 1), (5000, 0)])
def test_a_historical_value_never_replaces_the_live_one(host, offset_ms, passed):
    old = {"alias": 4, "int_value": 9, "is_historical": True, "timestamp": NOON_MS + offset_ms}
    assert len(send(host, "DDATA", 0, old)) == passed
    assert host.live["Hut/PLC/level"].value == 3


@pytest.mark.parametrize(("quality", "good"), [(192, True), (0, False), (500, False)])
def test_quality(host, quality, good):
    properties = {"keys": [b"Quality"], "values": [{"type": 3, "int_value": quality}]}
    assert (
        send(host, "DDATA", 0, {"alias": 4, "int_value": 1, "properties": properties})[0][2] is good
    )


def test_a_value_that_its_tag_cannot_hold_is_not_sent(host):
    for values in ({"Hut/PLC/level": 40_000}, {"mains": 0.8}):
        with pytest.raises(ValueError, match="cannot hold"):
            host.command(values, NOON)


@given(st.sampled_from([1, 2, 3, 4]), st.integers(-128, 127))
def test_signed_values_come_back_as_they_went(datatype, value):
    metric = wire.Payload().metrics.add()
    wire.set_value(metric, datatype, value)
    assert wire.value_of(metric, datatype) == value


@given(st.lists(st.tuples(st.sampled_from(["NBIRTH", "DBIRTH", "DDATA", "NDEATH"]), st.binary())))
def test_any_bytes_are_read_or_refused(messages):
    host = Host("Water", {"level"})
    for kind, data in messages:
        with suppress(InputError):
            assert all(
                each.tag == "level"
                for each in host.receive(f"spBv1.0/Water/{kind}/Hut", data, NOON)
            )
