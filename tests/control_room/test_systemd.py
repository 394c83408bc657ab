"""Notify, watchdog and reload, on a real socket."""

import asyncio
import signal
import socketserver
import threading
import uuid

from standpipe.connect.clock import Clock
from standpipe.connect.systemd import notify
from standpipe.formats.site_file import load_site
from standpipe.service.context import ServiceContext
from standpipe.service.daemon import Daemon
from tests.support.daemon import DaemonProcess
from tests.support.hamlet import CALM, SCAN, write_hamlet
from tests.support.listener import Listener
from tests.support.mosquitto import Mosquitto
from tests.support.waiting import eventually


class Systemd(socketserver.UnixDatagramServer):
    def __init__(self):
        self.name, self.heard = f"standpipe-{uuid.uuid4()}", []
        super().__init__(
            f"\0{self.name}", lambda got, *_: self.heard.extend(got[0].decode().split("\n"))
        )
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def wait_for(self, field):
        eventually(lambda: field in self.heard, field)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def test_ready_watchdog_reload_and_stop(tmp_path):
    site_file, broker = write_hamlet(tmp_path), Mosquitto(tmp_path)
    daemon = DaemonProcess(site_file, tmp_path, broker.url, **CALM)
    with Systemd() as systemd:
        daemon.environment["NOTIFY_SOCKET"] = f"@{systemd.name}"
        with daemon:
            systemd.wait_for("READY=1")
            assert len(daemon.logged("worker warm")) == 4
            systemd.wait_for("STATUS=control; no broker; fires open: 0")
            systemd.wait_for("WATCHDOG=1")
            with broker, Listener(broker.port, "hamlet") as bus:
                daemon.wait_until_ready()
                bus.send("telemetry", SCAN)
                bus.first("event", kind="state_trusted")
                check_reloads(daemon, bus, site_file)
                assert daemon.stop() == 0
                systemd.wait_for("STOPPING=1")


async def test_the_watchdog_is_not_fed_while_the_controller_makes_no_progress(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("STANDPIPE_STORAGE__FOLDER", str(tmp_path))
    daemon = Daemon(ServiceContext(load_site(write_hamlet(tmp_path)), Clock()))
    with Systemd() as systemd:
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{systemd.name}")
        daemon._controller.ticked_s -= 3600
        daemon.tell_systemd()
        notify(STATUS="between")
        running = asyncio.create_task(daemon._controller.run())
        await daemon.context.until(lambda _: daemon.is_alive)
        daemon.tell_systemd()
        await asyncio.to_thread(systemd.wait_for, "WATCHDOG=1")
        assert systemd.heard == ["STATUS=between", "WATCHDOG=1"]
    running.cancel()
    await daemon.context.journal.close()


def check_reloads(daemon, bus, site_file):
    sound = site_file.read_text()
    daemon.act("PUT", "overrides/PRV/1", json={"value": 25}).raise_for_status()
    before = bus.first("setpoint/PRV/1")

    site_file.write_text(sound.replace("max_m", "most_m"))
    daemon.process.send_signal(signal.SIGHUP)
    assert "most_m" in bus.first("event", kind="reload_refused")["message"]
    assert "0 to 40 m" in daemon.act("PUT", "overrides/PRV/1", json={"value": 99}).text

    mark = bus.mark()
    site_file.write_text(sound.replace("max_m = 40", "max_m = 30"))
    daemon.process.send_signal(signal.SIGHUP)
    bus.first("event", kind="reloaded")
    bus.first("event", mark, kind="state_trusted")
    assert bus.first("setpoint/PRV/1", mark, value=25)["seq"] > before["seq"]
    assert "0 to 30 m" in daemon.act("PUT", "overrides/PRV/1", json={"value": 99}).text
