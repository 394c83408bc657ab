"""Never two controllers on one site."""

import asyncio
import json
import threading
from contextlib import contextmanager
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standpipe.connect.lease import Lease
from standpipe.model.settings.control_room import LeaseSettings
from tests.support.daemon import control_room, now
from tests.support.hamlet import CALM, SCAN, alarm, write_hamlet
from tests.support.waiting import eventually

LEASES = "/apis/coordination.k8s.io/v1/namespaces/water/leases"


class ApiStandIn(BaseHTTPRequestHandler):
    """One Lease, with the API server's optimistic locking."""

    def answer(self):
        server = self.server
        sent = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        server.is_answering.wait()
        with server.turn:
            version = server.lease and server.lease["metadata"]["resourceVersion"]
            expected_path = LEASES if self.command == "POST" else f"{LEASES}/hamlet"
            if (
                self.headers["Authorization"] != "Bearer account-token"
                or self.path != expected_path
            ):
                code = 403
            elif self.command == "GET":
                code = 200 if version else 404
            elif sent["metadata"].get("resourceVersion") != version:
                code = 409
            else:
                sent["metadata"]["resourceVersion"] = str(int(version or 0) + 1)
                code, server.lease = 200, sent
            self.send_response(code)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(server.lease).encode())

    do_GET = do_POST = do_PUT = answer  # noqa: N815

    def log_message(self, *_):
        pass


@contextmanager
def api_stand_in(folder):
    """The server, and lease settings that point at it."""
    (folder / "token").write_text("account-token\n")
    (folder / "namespace").write_text("water")
    with ThreadingHTTPServer(("127.0.0.1", 0), ApiStandIn) as server:
        server.lease, server.turn, server.is_answering = None, threading.Lock(), threading.Event()
        server.handle_error = lambda *_: None  # clients hang up on it while it is silent
        server.is_answering.set()
        threading.Thread(target=server.serve_forever).start()
        url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield (
                server,
                {"name": "hamlet", "duration_s": 3, "api_url": url, "account_folder": folder},
            )
        finally:
            server.is_answering.set()
            server.shutdown()


async def test_of_two_rivals_one_holds_the_lease_and_the_other_only_after_it(tmp_path):
    with api_stand_in(tmp_path) as (_, settings):
        rivals = [Lease(LeaseSettings(**settings), name) for name in "ab"]
        tasks = {rival: asyncio.create_task(rival.run()) for rival in rivals}
        holders = []
        while len(holders) < 2:
            await asyncio.sleep(0.01)
            held = [rival for rival in rivals if rival.is_held]
            assert len(held) <= 1
            if held and held[0] not in holders:
                holders += held
                tasks[held[0]].cancel()
        await asyncio.wait(tasks.values())


def test_the_guard_refuses_once_the_lease_lapses(tmp_path):
    with api_stand_in(tmp_path) as (server, lease):
        settings = CALM | {f"lease__{key}": value for key, value in lease.items()}
        with control_room(write_hamlet(tmp_path), tmp_path, **settings) as (daemon, bus, _):
            bus.send("telemetry", SCAN)
            bus.first("status", in_control=True)
            mark = bus.mark()
            server.is_answering.clear()
            assert "lease" in bus.first("event", mark, kind="standing_down")["message"]
            bus.send("alarm/fire", alarm("a"))
            bus.first("plan/fire/a", final=True)
            bus.first("event", kind="setpoint_refused", details={"check": "authority"})
            assert not bus.all("setpoint")
            assert daemon.metric("in_control") == 0

            server.is_answering.set()
            setpoint = bus.first("setpoint/PRV/1", reason="fire")
            assert setpoint["sender"] == server.lease["spec"]["holderIdentity"]


def test_a_daemon_that_sees_anothers_setpoint_stands_down_until_it_expires(tmp_path):
    with control_room(write_hamlet(tmp_path), tmp_path, **CALM) as (daemon, bus, _):
        bus.send("telemetry", SCAN)
        daemon.act("PUT", "overrides/PRV2", json={"value": 23}).raise_for_status()
        own = bus.first("setpoint/PRV2")
        expires = now() + timedelta(seconds=5)
        bus.send("setpoint/PRV2", own | {"sender": "another", "expires": expires.isoformat()})
        assert "another controller" in bus.first("event", kind="standing_down")["message"]
        bus.send("alarm/fire", alarm("a"))
        assert bus.first("setpoint/PRV/1")["issued"] > expires.isoformat()
        eventually(lambda: len(bus.all("event", kind="in_control")) == 1)
        assert len(bus.all("event", kind="standing_down")) == 1
