import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import psutil
import pytest

STORY = (
    "Standpipe is ready, in control mode",
    "The twin estimates from live data",
    "A tariff arrives",
    "A new plan",
    "(starts|stops), as ordered",
    "A fire starts",
    "Gate opens up",
    "The crew opens .* as advised",
    "The fire is out",
    "Gate eases back",
    "That is the story",
)


@contextmanager
def demo(home, *arguments):
    """The demo in an empty folder, with the environment of a real site whose port is taken."""
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        environment = os.environ | {
            **dict.fromkeys(("HOME", "TMPDIR", "XDG_STATE_HOME"), str(home)),
            "STANDPIPE_HTTP__PORT": str(port),
            "STANDPIPE_MQTT__URL": f"mqtt://127.0.0.1:{port}",
        }
        with psutil.Popen(
            [sys.executable, "-m", "standpipe", "demo", *arguments],
            cwd=home,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                yield process
            finally:
                if process.poll() is None:
                    process.terminate()


def read_until(process, words):
    heard = ""
    for line in process.stdout:
        heard += line
        if words in line:
            return heard
    pytest.fail(heard)


def test_it_tells_the_whole_story_and_ctrl_c_leaves_nothing_behind(tmp_path):
    with demo(tmp_path) as process:
        told = read_until(process, STORY[-1])
        address, token = re.search(r"(http://\S+)/#token=(\S+)", told).groups()
        visitor = {"Authorization": f"Bearer {token}"}
        user = httpx.get(f"{address}/api/v1/user", headers=visitor, trust_env=False).json()
        family = [process, *process.children(recursive=True)]
        addresses = {c.laddr.ip for member in family for c in member.net_connections()}
        os.killpg(process.pid, signal.SIGINT)
        told += process.stdout.read()
        assert process.wait() == 0, told
    assert re.search(".*".join(STORY), " ".join(told.split())), told
    assert "Traceback" not in told
    assert user["role"] == "operator"
    assert addresses == {"127.0.0.1"}
    assert not psutil.wait_procs(family[1:], timeout=20)[1]
    assert not list(tmp_path.iterdir())


def test_sigterm_stops_it_while_it_is_still_starting(tmp_path):
    with demo(tmp_path, "--duration", "30") as process:
        read_until(process, "Starting.")
        process.terminate()
        assert "Stopped before the story's end" in process.stdout.read()
        assert process.wait() == 0
    assert not list(tmp_path.iterdir())
