"""What a start makes of the folder that the last daemon left, and a standby of its takeover."""

import sqlite3
import sys
import threading
from contextlib import asynccontextmanager, contextmanager, nullcontext, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import mkdtemp
from types import SimpleNamespace

import httpx
import pytest

from standpipe.connect.link import Delivery
from standpipe.formats.documents import to_json
from standpipe.model.response import Action
from standpipe.service.context import ServiceContext
from standpipe.service.control.authority import hear_setpoint
from standpipe.service.control.controller import Tick
from standpipe.service.control.operator import LockSet, Overridden, Resumed
from standpipe.service.daemon import Daemon
from standpipe.service.incidents import failures, responses
from standpipe.service.incidents.course import Course
from standpipe.service.picture import Picture
from standpipe.service.store import database, journal
from standpipe.web.access import Access
from standpipe.web.app import make_app
from tests.support.daemon import OPERATOR_TOKEN
from tests.support.scene import NOON, HandClock, Scene, deliver
from tests.support.town import with_settings

KILLED = datetime(2026, 12, 25, 0, 3, 30, tzinfo=UTC)
OUTAGE = {"id": "b", "kind": "outage", "link": "Lane", "repair_h": 8}
JOURNAL = "journal.sqlite"


def files_in(folder):
    """As a kill would leave them. SQLite makes the shared memory's file anew."""
    files = {}
    for file in folder.glob("*"):
        with suppress(FileNotFoundError):
            files[file.name] = file.read_bytes()
    return {name: data for name, data in files.items() if not name.endswith("-shm")}


def left_by(context):
    return files_in(context.journal.path.parent)


@pytest.fixture
def start(hamlet, tmp_path):
    """A daemon's context, on a folder of its own with these files."""

    @asynccontextmanager
    async def started(files, now=KILLED, watch=nullcontext):
        folder = Path(mkdtemp(dir=tmp_path))
        for name, data in files.items():
            (folder / name).write_bytes(data)
        site = with_settings(hamlet, storage={"folder": folder}, control={"mode": "control"})
        with watch(folder):
            context = ServiceContext(site, HandClock(now))
            try:
                yield context
            finally:
                await context.journal.close()

    return started


@pytest.fixture
def killed():
    """In format 1, with a fire's setpoint in force, a failure and a lock-out."""
    return files_in(Path(__file__).parents[1] / "stored/killed-1")


@pytest.fixture
async def stopped(start, killed):
    """The same in the present format, after a clean stop."""
    async with start(killed) as context:
        await context.act(LockSet("duty", "PRV2", True))
    return left_by(context)


def cut_to_nothing(files):
    return files | {JOURNAL: b""}


def deleted(files):
    return {name: data for name, data in files.items() if name != JOURNAL}


def overwritten(files):
    return files | {JOURNAL: b"rubbish " * 999}


def with_a_bad_byte(files):
    """In the row of the fires, and such that it still reads as JSON."""
    sound = b'"reminders":0'
    assert sound in files[JOURNAL]
    return files | {JOURNAL: files[JOURNAL].replace(sound, b'"reminders":7')}


LOSSES = {
    cut_to_nothing: "missing or empty",
    deleted: "missing or empty",
    overwritten: "was damaged",
    with_a_bad_byte: 'row "incidents" is damaged',
}


async def check_loss_is_told(context, said):
    await context.journal.commit()
    events = [each.body for each in await context.journal.entries("event", 99)]
    (event,) = (each for each in events if each["kind"] == "journal_damaged")
    status = Daemon(context).status
    assert (event["severity"], event["message"], status.stopped) == ("critical", status.loss, True)
    assert said in status.loss


@pytest.mark.parametrize("damage", LOSSES)
async def test_a_loss_is_told_and_stops_control_until_an_operator_resumes(start, stopped, damage):
    async with start(damage(stopped)) as context:
        await check_loss_is_told(context, LOSSES[damage])
        files = left_by(context)
    async with start(files) as context:
        await check_loss_is_told(context, LOSSES[damage])
        await context.act(Resumed("duty"))
        files = left_by(context)
    async with start(files) as context:
        assert (context.picture.loss, context.picture.supervisor.stopped) == (None, False)


async def test_the_setpoint_of_a_fire_that_is_lost_is_handed_back_and_the_rest_is_kept(
    start, stopped
):
    async with start(with_a_bad_byte(stopped)) as context:
        scene = Scene(context.picture)
    (last,) = (each for each in scene.obey() if each.link == "PRV/1")
    assert (last.reason, last.expires) == ("fire", KILLED + timedelta(seconds=2))
    assert scene.picture.supervisor.latest("fire/open") is None
    assert list(scene.picture.failures.open) == ["outage"]
    assert scene.picture.supervisor.locked == {"Pump#1", "PRV2"}
    scene.apply(Resumed("duty"))
    scene.go_to(3)
    assert "PRV/1" not in [each.link for each in scene.obey()]


async def test_an_older_copy_of_the_journal_is_a_loss(start, stopped):
    async with start(stopped) as context:
        await context.act(LockSet("duty", "Gate", True))
    async with start(left_by(context) | {JOURNAL: stopped[JOURNAL]}) as context:
        await check_loss_is_told(context, "older copy")


@pytest.mark.parametrize("gets_room", [False, True])
async def test_on_a_full_disk_an_act_says_that_it_is_not_saved(start, monkeypatch, gets_room):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    async with start({}) as context:
        users = {"duty": {"role": "operator", "token": OPERATOR_TOKEN}}
        access = Access(type(context.settings.http)(users=users))
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(make_app(Daemon(context), access)),
            base_url="http://127.0.0.1/api/v1",
            headers={"Authorization": f"Bearer {OPERATOR_TOKEN}"},
        ) as api:
            with monkeypatch.context() as full:
                full.setattr(database.Store, "write", fail)
                assert (await api.put("locks/Gate")).status_code == 507
                assert (await api.post("stop")).status_code == 507
            control = (await api.get("control")).json()
        assert (control["stopped"], control["locked"]) == (True, ["Gate"])
        files = left_by(context)
    async with start(left_by(context) if gets_room else files) as context:
        if gets_room:
            assert (context.picture.loss, context.picture.supervisor.locked) == (None, {"Gate"})
        else:
            await check_loss_is_told(context, "not saved")
        assert context.picture.supervisor.stopped


class Kills:
    """Keeps the files as they are before each line of the journal's code."""

    def __init__(self):
        self.left, self.acknowledged = [], set()

    @contextmanager
    def watch(self, folder):
        def trace(frame, *_):
            if frame.f_code.co_filename not in (journal.__file__, database.__file__):
                return None
            if (moment := (files_in(folder), {*self.acknowledged})) not in self.left[-1:]:
                self.left.append(moment)
            return trace

        before = sys.gettrace(), threading.gettrace()
        sys.settrace(trace)
        threading.settrace(trace)
        try:
            yield
        finally:
            sys.settrace(before[0])
            threading.settrace(before[1])


@pytest.mark.parametrize("folder", ["new", "killed", "stopped"])
async def test_a_kill_at_any_line_of_a_start_or_a_commit_is_no_loss(start, killed, stopped, folder):
    kills, files = Kills(), {"new": {}, "killed": killed, "stopped": stopped}[folder]
    async with start(files, watch=kills.watch) as context:
        for link in ("Gate", "PRV/1"):
            await context.act(LockSet("duty", link, True))
            kills.acknowledged.add(link)
    assert len(kills.left) >= 8
    for files, acknowledged in kills.left:
        async with start(files) as context:
            assert context.picture.loss is None
            assert context.picture.supervisor.locked >= acknowledged
            assert list(context.picture.fires.open) == ([] if folder == "new" else ["open"])


@pytest.mark.parametrize("damage", LOSSES)
async def test_a_kill_at_any_line_of_the_start_after_a_loss_does_not_hide_it(
    start, stopped, damage
):
    kills = Kills()
    async with start(damage(stopped), watch=kills.watch) as context:
        await context.journal.commit()
    for files, _ in kills.left:
        async with start(files) as context:
            assert context.picture.loss
            assert context.picture.supervisor.stopped


async def test_a_restart_resumes_the_failure_and_takes_its_retained_alarm_for_a_repeat(start):
    async with start({}, NOON) as context:
        await deliver(context, "failure", OUTAGE, retained=True)
        case = context.picture.failures["b"].having_done(Action("close_valve", "Back", 60))
        course = Course("plan", (Action("open_valve", "no longer remote", 0, remote=True),), "duty")
        change = SimpleNamespace(apply=lambda p: responses.keep(p, replace(case, course=course)))
        context.handle(change)
    async with start(left_by(context), NOON + timedelta(hours=1)) as context:
        assert await deliver(context, "failure", OUTAGE, retained=True) == []
        assert len(await context.journal.entries("failure", 9)) == 1
    case = context.picture.failures["b"]
    assert (case.failure.time, case.to_do, context.picture.failed) == (NOON, (), {"Lane", "Back"})


async def test_a_report_that_was_not_yet_made_is_made_after_a_restart(start):
    async with start({}, NOON) as context:
        await deliver(context, "failure", OUTAGE)
        context.handle(failures.FailureClosed("duty", "b"))
    async with start(left_by(context), NOON) as context:
        scene = Scene(context.picture)
    scene.answer(*responses.quick_tasks(scene.picture))
    assert scene.picture.last_report.failure.id == "b"


def override(picture):
    scene = Scene(picture)
    scene.apply(Overridden("duty", "PRV/1", 25, 60))
    (setpoint,) = scene.obey()
    return setpoint


@pytest.mark.parametrize(("is_heard", "ahead_s"), [(False, 0), (True, 0), (True, 600)])
async def test_a_standby_that_started_first_takes_over_with_a_higher_seq(start, is_heard, ahead_s):
    """The other daemon starts an hour later, and its clock may be ahead."""
    async with start({}, NOON) as standby:
        standby.lease, standby.clock.elapsed_s = SimpleNamespace(is_held=False), 3600
        last = override(Picture.of(standby.site, NOON + timedelta(seconds=3600 + ahead_s)))
        if is_heard:
            hear_setpoint(standby, Delivery("topic", to_json(last).encode(), False, lambda: None))
        standby.lease.is_held, standby.clock.elapsed_s = True, 3615
        standby.handle(Tick(standby.inhibit_reason))
    assert standby.inhibit_reason is None
    assert override(standby.picture).seq > last.seq
