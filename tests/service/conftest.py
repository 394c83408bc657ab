import pytest

from standpipe.formats.site_file import load_site
from tests.support.daemon import control_room
from tests.support.hamlet import CALM, SCAN, write_hamlet


@pytest.fixture
def hamlet_file(tmp_path):
    return write_hamlet(tmp_path)


@pytest.fixture
def hamlet(hamlet_file, tmp_path, monkeypatch):
    monkeypatch.setenv("STANDPIPE_STORAGE__FOLDER", str(tmp_path / "state"))
    return load_site(hamlet_file)


@pytest.fixture
def room(hamlet_file, tmp_path):
    """A daemon in control of the hamlet, with its twin locked on."""
    with control_room(hamlet_file, tmp_path, **CALM) as (daemon, bus, broker):
        bus.send("telemetry", SCAN)
        bus.first("event", kind="state_trusted")
        yield daemon, bus, broker
