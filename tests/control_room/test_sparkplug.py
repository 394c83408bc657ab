"""npm's sparkplug-client as an edge node, through Mosquitto."""

import json
import shutil
import subprocess
import threading
from pathlib import Path

import pytest

from tests.support.daemon import DaemonProcess
from tests.support.hamlet import CALM, alarm, write_hamlet
from tests.support.listener import Listener
from tests.support.mosquitto import Mosquitto, find_program
from tests.support.waiting import eventually

GATEWAY = """
[gateways.hut]
format = "sparkplug"
group = "Water"

[gateways.hut.writes."PRV/1"]
tag = "Hut/PLC/target"
life_tag = "life"
unit = "bar"
elevation_m = 58
"""
STATE = "spBv1.0/STATE/standpipe"
BIRTHS = [
    {"name": "tower", "type": "Float", "value": 3},
    {"name": "running", "type": "Boolean", "value": True},
    {"name": "outlet1", "type": "Double", "value": 22},
    {"name": "outlet2", "type": "Int16", "value": 22},
    {"name": "flow1", "type": "UInt32", "value": 8},
    {"name": "flow2", "type": "Int32", "value": 3},
    {"name": "target", "type": "Float", "value": 0},
    {"name": "life", "type": "Int32", "value": 0},
    {"name": "label", "type": "String", "value": "of no interest"},
]


class EdgeNode:
    def __init__(self, folder, url):
        command = [find_program("node"), folder / "edge_node.js", url, json.dumps(BIRTHS)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process, self._said = subprocess.Popen(command, text=True, **pipes), []
        lines = map(json.loads, self._process.stdout)
        threading.Thread(target=lambda: [*map(self._said.append, lines)], daemon=True).start()

    def __enter__(self):
        eventually(lambda: self.said("born"), "a birth")
        return self

    def __exit__(self, *_):
        self._process.kill()  # so that the broker sends its will
        self._process.wait()

    def tell(self, **order):
        print(json.dumps(order), file=self._process.stdin, flush=True)

    def said(self, key, value=True):
        return [each for each in self._said if each.get(key) == value]


@pytest.fixture
def edge_folder(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "edge_node", tmp_path / "edge")
    install = [find_program("npm"), "install", "--prefer-offline", "--ignore-scripts", "--no-audit"]
    subprocess.run(install, cwd=folder, check=True, capture_output=True)
    return folder


def test_an_edge_node_feeds_the_twin_takes_a_setpoint_dies_and_is_born_again(tmp_path, edge_folder):
    site_file = write_hamlet(tmp_path, GATEWAY)
    settings = CALM | {"control__urgent_prv_m_per_s": 2}

    def measured(tag):
        return daemon.get("state")["tags"][tag]["measured"]

    with (
        Mosquitto(tmp_path) as broker,
        Listener(broker.port, "hamlet", also=[STATE]) as bus,
        EdgeNode(edge_folder, broker.url) as early_bird,
        DaemonProcess(site_file, tmp_path, broker.url, **settings) as daemon,
    ):
        daemon.wait_until_ready()
        birth = bus.first(STATE, online=True)
        bus.first("event", kind="state_trusted")  # from births that it had to ask for
        early_bird.tell(name="flow2", value=-1)
        eventually(lambda: measured("flow2") == -1)
        early_bird.tell(name="flow2", value=3, skip=True)
        eventually(lambda: len(early_bird.said("born")) == 3 and measured("flow2") == 3)

        bus.send("alarm/fire", alarm("a"))
        plan = bus.first("plan/fire/a", final=True)
        outlet_m = plan["options"][plan["recommended"]]["valves"]["PRV/1"]
        gauge_bar = pytest.approx((outlet_m + 60 - 58) * 0.098, abs=0.005)
        eventually(
            lambda: gauge_bar in [each["value"] for each in early_bird.said("name", "target")]
        )
        steps_bar = [each["value"] for each in early_bird.said("name", "target")]
        assert len(steps_bar) > 2
        assert steps_bar[0] < 2.5
        assert 280 < early_bird.said("name", "life")[-1]["value"] <= 300
        assert {each["device"] for each in early_bird.said("name", "target")} == {"PLC"}

        mark = bus.mark()
        early_bird.__exit__()
        bus.first("event", mark, kind="state_doubted")
        with EdgeNode(edge_folder, broker.url) as successor:
            bus.first("event", mark, kind="state_trusted")
            successor.tell(deaf=True)
            mark = bus.mark()
            daemon.act("PUT", "overrides/PRV/1", json={"value": 24}).raise_for_status()
            bus.first("event", mark, kind="write_unconfirmed")

        daemon.kill()
        assert bus.first(STATE, online=False)["timestamp"] == birth["timestamp"]
