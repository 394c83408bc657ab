import json
from datetime import timedelta

from tests.support.daemon import now
from tests.support.hamlet import alarm, cleared
from tests.support.tariffs import cheap_between


def bad_messages():
    long_ago = now() - timedelta(days=400)
    gappy = cheap_between(now(), 0, 5)
    del gappy["periods"][3]
    return [
        ("telemetry", b"\xff{", "not JSON"),
        ("telemetry", b" " * 2**21, "too large"),
        ("telemetry", b"[" * 100_000, "nested"),
        ("telemetry", [0] * 10_001, "limit is 10,000"),
        ("telemetry/plc", {"tag": "towr", "value": 1}, 'Did you mean "tower"?'),
        ("telemetry", {"tag": "tower", "value": "high"}, "finite number"),
        ("telemetry", b'{"tag": "tower", "value": NaN}', "finite number"),
        ("telemetry", {"tag": "tower", "value": 1e12}, "tower"),
        ("telemetry", {"tag": "tower", "value": 3, "time": long_ago.isoformat()}, "out of date"),
        ("alarm/fire", b"fire!", "not JSON"),
        ("alarm/fire", b" " * 2**19, "too large"),
        ("alarm/fire", alarm("a", node="Chruch"), 'Did you mean "Church"?'),
        ("alarm/fire", alarm("a", flow_lps=-1), "flow_lps"),
        ("alarm/fire", alarm("a", time=long_ago.isoformat()), "out of date"),
        ("alarm/fire", cleared("never-raised"), "unknown fire"),
        ("tariff", b"{}", "tariff"),
        ("tariff", gappy, "gap"),
        ("tariff", cheap_between(long_ago, 0, 5), "out of date"),
    ]


def test_each_bad_message_is_counted_logged_and_published_and_the_daemon_goes_on(room):
    daemon, bus, _ = room
    messages = bad_messages()
    for topic, payload, reason in messages:
        mark = bus.mark()
        bus.send(topic, payload)
        rejection = bus.first("rejected", mark)
        assert reason in rejection["reason"]
        assert rejection["topic"] == f"standpipe/hamlet/{topic}"
    assert daemon.metric("rejected_total") == len(daemon.logged("rejected")) == len(messages)
    assert all(json.loads(line) for line in daemon.log.splitlines())
    assert not bus.all("plan")

    taken, mark = daemon.metric("readings_total"), bus.mark()
    mixed = [{"tag": "towr", "value": 1}, {"tag": "flow1"}, {"tag": "tower", "value": 3}]
    bus.send("telemetry", mixed)
    assert "reading 2" in bus.first("rejected", mark)["reason"]  # the unknown tag is named once
    assert daemon.metric("readings_total") == taken + 1

    bus.send("alarm/fire", alarm("sound"))
    bus.first("setpoint/PRV/1", reason="fire")


def test_alarms_beyond_the_limits_are_refused_but_clearing_never_is(room):
    daemon, bus, _ = room
    for number in range(21):
        bus.send("alarm/fire", alarm(str(number)))
    assert "20 fires are open" in bus.first("rejected")["reason"]
    mark = bus.mark()
    for flow_lps in range(1, 401):
        bus.send("alarm/fire", alarm("0", flow_lps=flow_lps / 10))
    assert "alarms have come in a minute" in bus.first("rejected", mark)["reason"]
    for number in range(20):
        bus.send("alarm/fire", cleared(str(number)))
    bus.first("status", mark, incidents=[])
    assert daemon.process.poll() is None
