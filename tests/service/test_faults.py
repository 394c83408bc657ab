"""What goes wrong around a daemon, and how it carries on."""

import itertools
import resource
from datetime import datetime, timedelta

import psutil

from tests.support.daemon import DaemonProcess, now
from tests.support.hamlet import SCAN, alarm
from tests.support.in_process import daemon_on_own_clock
from tests.support.program import standpipe
from tests.support.tariffs import cheap_between
from tests.support.waiting import eventually

FIRE_NUMBERS = itertools.count()


def start_fire(bus):
    name = str(next(FIRE_NUMBERS))
    bus.send("alarm/fire", alarm(name))
    plan = bus.first(f"plan/fire/{name}", final=True)
    assert plan["state"]["source"] == "telemetry"
    return bus.first("setpoint/PRV/1", reason="fire")


def test_the_broker_restarts(room):
    daemon, bus, broker = room
    start_fire(bus)
    broker.stop()
    eventually(lambda: daemon.http.get("/readyz").status_code == 503)
    assert daemon.http.get("/healthz").is_success
    issued = daemon.metric("setpoints_total")
    broker.start()
    daemon.wait_until_ready()
    eventually(lambda: daemon.metric("setpoints_total") > issued, "fresh setpoints")
    assert daemon.metric("broker_disconnections_total", link="alarms") == 1
    eventually(bus.subscribed.is_set)
    bus.send("alarm/fire", alarm("b", node="Green", flow_lps=5))
    bus.first("plan/fire/b", final=True)


def test_every_worker_is_killed(room):
    daemon, bus, _ = room
    for worker in daemon.workers().values():
        worker.kill()
    eventually(lambda: daemon.metric("worker_restarts_total", cause="crash") == 4)
    daemon.wait_until_ready()
    start_fire(bus)


def test_a_solver_hangs(room):
    daemon, bus, _ = room
    daemon.workers()["fire"].suspend()
    eventually(lambda: daemon.http.get("/readyz").status_code == 503)
    start_fire(bus)
    assert "took over" in bus.first("event", kind="plan_failed")["message"]
    assert daemon.metric("worker_restarts_total", worker="fire", cause="hang") == 1


def test_the_disk_is_full(room):
    daemon, bus, _ = room
    process = psutil.Process(daemon.process.pid)
    limits = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # no file can be written, nor the log
    start_fire(bus)
    assert daemon.metric("journal_writable") == 0
    assert daemon.act("DELETE", "locks/Gate").status_code == 507
    bus.send("tariff", cheap_between(now(), 0, 10))
    bus.first("event", kind="setpoint_refused", details={"check": "journal"})
    assert not bus.all("setpoint", reason="pumps")

    process.rlimit(resource.RLIMIT_FSIZE, limits)
    bus.first("setpoint", reason="pumps")
    assert daemon.metric("journal_writable") == 1
    assert {"alarm", "fire_plan", "setpoint"} <= {each["kind"] for each in daemon.get("journal")}


def test_the_journal_is_damaged(room):
    daemon, bus, _ = room
    before = start_fire(bus)
    mark = bus.mark()
    assert daemon.stop() == 0
    bus.first("status", mark, online=False)
    journal = daemon.storage / "journal.sqlite"
    damaged = journal.read_bytes()[:4096] + b"rubbish " * 2048
    journal.write_bytes(damaged)

    mark = bus.mark()
    daemon.start()
    daemon.wait_until_ready()
    bus.first("event", kind="journal_damaged")
    assert daemon.metric("journal_set_aside_total") == 1
    assert [file.read_bytes() for file in daemon.storage.glob("damaged-*.sqlite")] == [damaged]
    assert "damaged" in bus.first("status", mark, stopped=True)["loss"]
    daemon.act("POST", "resume").raise_for_status()
    bus.send("telemetry", SCAN)
    bus.send("alarm/fire", alarm("after"))
    assert bus.first("setpoint/PRV/1", mark)["seq"] > before["seq"]


def test_the_clock_jumps(hamlet_file, tmp_path):
    with daemon_on_own_clock(hamlet_file, tmp_path) as (daemon, bus, clock):
        bus.send("telemetry", SCAN)
        start_fire(bus)
        option = daemon.get("incidents")[0]["plan"]["options"][0]
        last = bus.first("setpoint/PRV/1", value=option["valves"]["PRV/1"])
        for count, hours in enumerate([5, -10], 1):
            mark = bus.mark()
            clock.start += timedelta(hours=hours)
            before, last = last, bus.first("setpoint/PRV/1", mark)
            life = datetime.fromisoformat(last["expires"]) - clock.now()
            assert (last["value"], last["reason"]) == (before["value"], "fire")
            assert last["seq"] > before["seq"]
            assert timedelta(0) < life <= timedelta(minutes=5)
            assert daemon.metric("clock_jumps_total") == count
            assert daemon.get("state")["doubt"]
            eventually(lambda: bus.send("telemetry", SCAN) or not daemon.get("state")["doubt"])


def test_a_second_daemon_cannot_share_a_journal(room, tmp_path):
    daemon, _, broker = room
    second = DaemonProcess(daemon.site_file, tmp_path, broker.url, storage__folder=daemon.storage)
    refused = standpipe("run", daemon.site_file, env=second.environment)
    assert refused.returncode == 2
    assert "in use by another daemon" in refused.stderr


def test_a_bad_site_file_stops_start_up_with_every_problem(hamlet_file):
    more = '[control]\nmod = "control"\n[mqtt]\nurl = "tcp://user:hunter2@127.0.0.1"\n'
    hamlet_file.write_text(hamlet_file.read_text().replace('"Gate"', '"Gaet"') + more)
    refused = standpipe("run", hamlet_file)
    assert refused.returncode == 2
    assert all(hint in refused.stderr for hint in ('"mode"', "mqtt.url", '"Gate"'))
    assert "hunter2" not in refused.stderr
    assert "Traceback" not in refused.stderr
