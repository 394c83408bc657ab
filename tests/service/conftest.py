import pytest

from standpipe.formats.site_file import load_site
from tests.support.daemon import control_room
from tests.support.hamlet import CALM, SCAN, cleared, write_hamlet
from tests.support.listener import Listener
from tests.support.waiting import eventually


@pytest.fixture
def hamlet_file(tmp_path):
    return write_hamlet(tmp_path)


@pytest.fixture
def hamlet(hamlet_file, tmp_path, monkeypatch):
    monkeypatch.setenv("STANDPIPE_STORAGE__FOLDER", str(tmp_path / "state"))
    return load_site(hamlet_file)


@pytest.fixture(scope="module")
def shared_room(request, tmp_path_factory):
    """A start takes seconds, so a module's tests share a daemon. It may give `SETTINGS`."""
    folder, settings = tmp_path_factory.mktemp("room"), getattr(request.module, "SETTINGS", {})
    with control_room(write_hamlet(folder), folder, **CALM | settings) as room:
        yield room


@pytest.fixture
def room(shared_room):
    """A daemon in control of the hamlet with its twin locked on, a new listener, and the broker."""
    daemon, _, broker = shared_room
    with Listener(broker.port, "hamlet") as bus:
        bus.send("telemetry", SCAN)
        eventually(lambda: not daemon.get("state")["doubt"])
        yield daemon, bus, broker
        print(daemon.log[-10_000:])  # shown if the test failed
        if daemon.process.poll() is None:
            for incident in daemon.get("incidents"):
                bus.send("alarm/fire", cleared(incident["alarm"]["id"]))
            eventually(lambda: not daemon.get("incidents"))
