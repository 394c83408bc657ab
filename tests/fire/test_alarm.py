"""Alarms as JSON and as CAP."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from standpipe.formats.alarm import parse_alarm
from standpipe.formats.site_file import load_site
from standpipe.model.fire import FireAlarm, FireCleared
from standpipe.model.problems import InputError
from tests.support.cases import shared
from tests.support.village import NOW, write_village

GOOD = {"id": "a", "node": "U11", "flow_lps": 20}
METRES_PER_DEGREE = 111_319.49  # on the equator


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """On the equator, at longitude 0."""
    path = write_village(tmp_path_factory.mktemp("village"), settings="default_flow_lps = 18")
    where = '[site]\ncrs = "EPSG:3857"\ntimezone = "Europe/Paris"'
    path.write_text(path.read_text().replace("[site]", where))
    return load_site(path)


def parse(site, message):
    text = message if isinstance(message, str) else json.dumps(message)
    return parse_alarm(text.encode(), site, NOW, "alarm")


def cap(kind="Alert", name="m1", status="Actual", references="", info=None):
    if info is None:
        info = "<category>Fire</category><area><circle>0,0.001 0.1</circle></area>"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        f'<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>{name}</identifier>'
        f"<sender>brigade</sender><sent>2026-01-05T10:00:00+02:00</sent><status>{status}</status>"
        f"<msgType>{kind}</msgType><references>{references}</references><info>{info}</info></alert>"
    )


def test_defaults_and_keys_of_the_senders_own(site):
    xy = tuple(site.network.nodes.xy[site.network.nodes.index["U11"]])
    alarm = parse(site, GOOD | {"crew": 7, "messages": [{}], "senders": 1, "candidates": None})
    assert alarm == FireAlarm("a", NOW, xy, 20, max_hydrants=3, candidates=None, node="U11")


def test_every_field(site):
    fields = {"x": 10, "y": 20, "time": "2026-01-05 12:30", "max_hydrants": 2}
    alarm = parse(site, {"id": 7, "flow_lps": "9.5", "candidates": ["HU00", "HU00"]} | fields)
    at = datetime(2026, 1, 5, 11, 30, tzinfo=UTC)
    assert alarm == FireAlarm("7", at, (10, 20), 9.5, 2, ("HU00",))


def test_latitude_and_longitude(site):
    alarm = parse(site, {"id": "a", "flow_lps": 9, "lat": 0, "lon": 0.002})
    assert alarm.xy == pytest.approx((0.002 * METRES_PER_DEGREE, 0), abs=0.01)


def test_clearing_needs_only_the_id(site):
    assert parse(site, {"id": "a", "status": "cleared"}) == FireCleared("a")


@pytest.mark.parametrize(("time", "read"), [(NOW.isoformat(), NOW), ("teatime", None), ([], None)])
def test_an_all_clear_is_not_refused_for_its_time(site, time, read):
    assert parse(site, {"id": "a", "status": "cleared", "time": time}).time == read


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"node": "u11"}, 'Did you mean "U11"'),
        ({"candidates": ["HU0O"]}, 'no hydrant "HU0O". Did you mean'),
        ({"node": None}, "does not say where"),
        ({"node": None, "x": 1}, "does not say where"),
        ({"node": None, "x": 90_000, "y": 0}, "km from the nearest node"),
        ({"node": None, "x": 1e308, "y": -1e308}, "km from the nearest node"),
        ({"node": None, "lat": 95, "lon": 0}, "lat"),
        ({"flow_lps": None}, "flow_lps: is missing"),
        ({"flow_lps": 0}, "greater than 0"),
        ({"flow_lps": 1e9}, "less than or equal"),
        ({"flow_lps": float("nan")}, "finite"),
        ({"flow_lps": True}, "should be a number"),
        ({"max_hydrants": 0}, "max_hydrants"),
        ({"max_hydrants": 2.5}, "max_hydrants"),
        ({"id": ""}, "id"),
        ({"id": "x" * 1000}, "at most 256"),
        ({"id": "a\nb"}, "printable"),
        ({"candidates": ["HU00"] * 1000}, "at most 100"),
        ({"status": "over"}, "'active' or 'cleared'"),
        ({"time": "teatime"}, "time"),
    ],
)
def test_bad_fields_are_refused_with_the_reason(site, change, said):
    with pytest.raises(InputError, match=said):
        parse(site, GOOD | change)


def test_all_problems_come_at_once(site):
    with pytest.raises(InputError) as refusal:
        parse(site, GOOD | {"node": "Nowhere", "time": "teatime", "candidates": ["H?"]})
    assert len(refusal.value.problems) == 3


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(st.characters(), max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)
KEYS = [*GOOD, "time", "x", "y", "lat", "lon", "max_hydrants", "candidates", "status"]


@given(st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=3))
def test_any_values_are_read_or_refused(site, change):
    try:
        alarm = parse(site, GOOD | change)
    except InputError as error:
        refusal = str(error)
        assert refusal.startswith("alarm")
    else:
        assert alarm.flow_lps > 0


def test_a_cap_alert_takes_the_sites_flow(site):
    alarm = parse(site, cap())
    assert (alarm.id, alarm.flow_lps, alarm.time.hour) == ("m1", 18, 8)
    assert alarm.xy == pytest.approx((0.001 * METRES_PER_DEGREE, 0), abs=0.01)


def test_a_cap_polygon_and_a_stated_flow(site):
    info = (
        "<category>Fire</category><parameter><valueName>flow_lps</valueName><value>33</value>"
        "</parameter><area><polygon>0,0 0,0.002 0.002,0.002 0.002,0 0,0</polygon></area>"
    )
    alarm = parse(site, cap(info=info))
    assert alarm.flow_lps == 33
    assert alarm.xy == pytest.approx((0.001 * METRES_PER_DEGREE,) * 2, abs=0.01)


@pytest.mark.parametrize(
    ("hours", "read"), [([9], 9), ([11, 9], 11), ([9, None], None), (["teatime"], None)]
)
def test_a_cap_alert_expires_when_the_last_of_its_infos_does(site, hours, read):
    fire = "<category>Fire</category><area><circle>0,0.001 0.1</circle></area>"
    ends = [f"<expires>2026-01-05T{h:02}:00:00+00:00</expires>" if h else "" for h in hours]
    alarm = parse(site, cap(info="</info><info>".join(fire + end for end in ends)))
    assert alarm.expires == (read and datetime(2026, 1, 5, read, tzinfo=UTC))


def test_cap_updates_and_cancels_keep_the_incidents_id(site):
    earlier = "brigade,m2,2026-01-05T09:30:00+02:00 brigade,m1,2026-01-05T09:00:00+02:00"
    assert parse(site, cap("Update", "m3", references=earlier)).id == "m1"
    cancel = parse(site, cap("Cancel", "m3", references=earlier, info=""))
    sent = datetime(2026, 1, 5, 8, tzinfo=UTC)
    assert cancel == FireCleared("m1", ("m1", "m2", "m3"), ("brigade",) * 3, sent)
    all_clear = "<category>Fire</category><responseType>AllClear</responseType>"
    assert parse(site, cap("Update", "m3", references=earlier, info=all_clear)) == cancel


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (cap(status="Test"), 'status "Test"'),
        (cap(status="Exercise"), 'status "Exercise"'),
        (cap("Ack"), 'type "Ack"'),
        (cap("Cancel"), "which alert it follows"),
        (cap(info="<category>Met</category>"), "other than a fire"),
        (cap(info="<category>Fire</category>"), "no readable circle"),
        (cap(info="<category>Fire</category><area><circle>a,b 1</circle></area>"), "no readable"),
        (cap()[:-5], "is not XML"),
        ('<!DOCTYPE a [<!ENTITY e "e">]><alert>&e;</alert>', "entities"),
        ("<html/>", "not a CAP alert"),
        ("[1]", "not a JSON object"),
        ("", "not JSON"),
    ],
)
def test_other_messages_are_refused_with_the_reason(site, text, said):
    with pytest.raises(InputError, match=said):
        parse(site, text)


def test_a_real_alert_is_read_and_found_to_be_far_away(site):
    with pytest.raises(InputError, match="km from the nearest node"):
        parse(site, shared("inputs/alerts/structure-fire.cap.xml").read_text())
