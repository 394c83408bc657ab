"""`standpipe run` as a process of its own, with a broker and a listener beside it."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from standpipe.formats.site_file import load_site
from tests.support.listener import Listener
from tests.support.mosquitto import Mosquitto, free_port
from tests.support.waiting import eventually

OPERATOR_TOKEN = "operator-token-for-tests"
VIEWER_TOKEN = "viewer-token-for-tests"


class DaemonProcess:
    """Keywords are settings, as `control__mode="control"`."""

    def __init__(self, site_file, folder, broker_url, **settings):
        self.site_file, self.site, self.storage = site_file, load_site(site_file), folder / "state"
        self._log = folder / "daemon.log"
        port = free_port()
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=30)
        defaults = {
            "mqtt__url": broker_url,
            "http__port": port,
            "storage__folder": self.storage,
            "control__mode": "control",
            "http__users__duty__role": "operator",
            "http__users__duty__token": OPERATOR_TOKEN,
            "http__users__wall__token": VIEWER_TOKEN,
        }
        named = {f"STANDPIPE_{k.upper()}": str(v) for k, v in (defaults | settings).items()}
        self.environment = os.environ | named

    def start(self):
        with self._log.open("a") as log:
            command = [sys.executable, "-m", "standpipe", "run", self.site_file]
            self.process = subprocess.Popen(command, env=self.environment, stderr=log)

    def wait_until_ready(self):
        def is_ready():
            assert self.process.poll() is None, self.log
            with suppress(httpx.TransportError):
                return self.http.get("/readyz").is_success

        eventually(is_ready, "/readyz")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, error, *_):
        self.kill()
        self.http.close()
        if error not in (None, SystemExit):
            print(self.log[-20_000:])

    @property
    def log(self):
        return self._log.read_text()

    def logged(self, event):
        lines = [json.loads(line) for line in self.log.splitlines(True) if line.endswith("\n")]
        return [line for line in lines if line["event"] == event]

    def workers(self):
        children = psutil.Process(self.process.pid).children()
        return {child.cmdline()[-1]: child for child in children if child.cmdline()}

    def get(self, path):
        return self.http.get(f"/api/v1/{path}").raise_for_status().json()

    def act(self, method, path, token=OPERATOR_TOKEN, **options):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return self.http.request(method, f"/api/v1/{path}", headers=headers, **options)

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return sum(
            sample.value
            for sample in samples
            if sample.name == f"standpipe_{name}" and labels.items() <= sample.labels.items()
        )


@contextmanager
def control_room(site_file, folder, also=(), **settings):
    """A ready daemon, a listener on its topics, and their broker."""
    with (
        Mosquitto(folder) as broker,
        DaemonProcess(site_file, folder, broker.url, **settings) as daemon,
        Listener(broker.port, daemon.site.name, also=also) as bus,
    ):
        daemon.wait_until_ready()
        yield daemon, bus, broker


def now():
    return datetime.now(UTC)


def telemetry(readings):
    """One scan, stamped with the present time."""
    time = now().isoformat()
    return [{"tag": each.tag, "value": each.value, "time": time} for each in readings]
