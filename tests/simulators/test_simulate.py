import json
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import psutil

from standpipe_sim.broker import embedded_broker
from standpipe_sim.town import generate_town
from tests.support.mosquitto import Mosquitto
from tests.support.program import standpipe


def town_on(folder, broker_url):
    site_file = generate_town(folder / "town", junctions=150)
    site_file.write_text(f'{site_file.read_text()}\n[mqtt]\nurl = "{broker_url}"\n')
    return site_file


def test_it_runs_for_its_duration_and_gives_totals(tmp_path):
    with Mosquitto(tmp_path) as broker:
        done = standpipe("simulate", town_on(tmp_path, broker.url), "--duration", 1, "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["readings_sent"] >= 20


def test_it_clears_its_own_fire_when_told_to_stop(tmp_path):
    with Mosquitto(tmp_path) as broker:
        site_file = town_on(tmp_path, broker.url)
        listen = ["mosquitto_sub", "-L", f"{broker.url}/standpipe/town/alarm/fire", "-C", "2"]
        command = [sys.executable, "-m", "standpipe", "simulate", site_file, "--fire-every", "4"]
        with (
            subprocess.Popen([*listen, "-W", "120"], stdout=subprocess.PIPE) as listener,
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulation,
        ):
            assert any("A fire starts" in line for line in simulation.stdout)
            simulation.send_signal(signal.SIGTERM)
            assert "Readings sent" in simulation.stdout.read()
            raised, cleared = map(json.loads, listener.stdout)
    assert simulation.returncode == 0
    assert cleared.pop("time") > raised["time"]
    assert cleared == {"id": raised["id"], "status": "cleared"}


def test_a_missing_broker_is_named_but_its_password_is_not(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        done = standpipe("simulate", town_on(tmp_path, f"mqtt://plant:hunter2@{address}"))
    assert done.returncode == 2
    assert f"cannot connect to a broker at {address}" in done.stderr
    assert "hunter2" not in done.stderr
    assert "Traceback" not in done.stderr


def test_a_senseless_duration_is_refused():
    done = standpipe("simulate", "unread.toml", "--duration", "nan")
    assert done.returncode == 2
    assert "above 0" in done.stderr


def test_the_embedded_broker_listens_on_loopback_only_and_ends_with_its_block():
    others = set(psutil.Process().children())
    with embedded_broker() as url:
        (broker,) = set(psutil.Process().children()) - others
        listening = [c.laddr for c in broker.net_connections() if c.status == psutil.CONN_LISTEN]
        assert listening == [("127.0.0.1", urlsplit(url).port)]
    assert not broker.is_running()
