"""History, written through influxdb-client to a real VictoriaMetrics."""

import csv
import json
import subprocess
from contextlib import contextmanager, suppress
from datetime import timedelta

import httpx

from standpipe.connect.spool import Spool
from standpipe.formats.site_file import load_site
from standpipe_sim.plant import EXACT, Plant
from standpipe_sim.town import generate_town
from tests.support.daemon import control_room, now, telemetry
from tests.support.hamlet import CALM
from tests.support.mosquitto import find_program, free_port
from tests.support.waiting import eventually

ODD_TAG = 'a b,c=d "é"'


@contextmanager
def victoria_metrics(folder, port):
    """Gives a function from a series selector to its values, by time in milliseconds."""
    options = f"-httpListenAddr=127.0.0.1:{port}", f"-storageDataPath={folder / 'history'}"
    server = subprocess.Popen(
        [find_program("victoria-metrics"), *options], stderr=subprocess.DEVNULL
    )
    http = httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False)

    def stored(selector):
        with suppress(httpx.TransportError):
            http.get("/internal/force_flush")
            lines = http.get("/api/v1/export", params={"match[]": selector}).text.splitlines()
            series = map(json.loads, lines)
            return {t: v for s in series for t, v in zip(s["timestamps"], s["values"], strict=True)}

    try:
        yield stored
    finally:
        server.terminate()
        server.wait()
        http.close()


def test_every_point_arrives_even_from_while_the_server_was_stopped(tmp_path):
    site_file, port, sent = generate_town(tmp_path), free_port(), {}
    site = load_site(site_file)
    node, scan = site.network.nodes.ids[0], Plant(site, now(), EXACT).readings()
    with (tmp_path / "tags.csv").open("a", encoding="utf-8") as tags:
        csv.writer(tags).writerow([ODD_TAG, "pressure", node, "m"])
    start = now().replace(microsecond=0) - timedelta(minutes=5)

    def send_some():
        for _ in range(30):
            time, value = start + timedelta(seconds=len(sent)), 23 + len(sent) / 64
            sent[int(time.timestamp() * 1000)] = value
            bus.send("telemetry", {"tag": ODD_TAG, "value": value, "time": time.isoformat()})

    selector = f'reading_value{{site="{site.name}",tag={json.dumps(ODD_TAG, ensure_ascii=False)}}}'
    settings = CALM | {"influx__url": f"http://127.0.0.1:{port}", "influx__token": "a-secret"}
    with control_room(site_file, tmp_path, **settings) as (daemon, bus, _):
        with victoria_metrics(tmp_path, port) as stored:
            send_some()
            bus.send("telemetry", telemetry(scan))
            eventually(lambda: stored(selector) == sent, "the first points")

        send_some()
        bus.send("alarm/fire", {"id": "a", "node": node, "flow_lps": 10})
        bus.first("plan/fire/a")
        daemon.act("PUT", "overrides/BV-Bridge", json={"value": 0}).raise_for_status()
        setpoint = bus.first("setpoint/BV-Bridge", reason="operator")  # control does not wait
        eventually(lambda: daemon.metric("history_spool_bytes") and not daemon.metric("history_up"))
        assert daemon.stop() == 0
        daemon.start()
        daemon.wait_until_ready()
        send_some()

        with victoria_metrics(tmp_path, port) as stored:
            eventually(lambda: stored(selector) == sent, "all points")
            assert (
                setpoint["value"]
                in eventually(
                    lambda: stored('setpoint_value{link="BV-Bridge",reason="operator"}')
                ).values()
            )
            for name in (
                "estimate_value",
                "estimate_residual",
                "forecast_demand_lps",
                "fire_plan_flow_lps",
            ):
                eventually(lambda name=name: stored(name), name)
            eventually(lambda: daemon.metric("history_spool_bytes") == 0)
        assert "a-secret" not in daemon.log


def test_a_full_spool_drops_its_oldest(tmp_path):
    spool = Spool(tmp_path / "spool", limit_bytes=25)
    assert [spool.add(bytes([number]) * 10) for number in range(3)] == [0, 0, 1]
    assert Spool(tmp_path / "spool", limit_bytes=25).oldest() == b"\1" * 10
