"""The journal's file, and the command that reads it."""

import csv
import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from standpipe.connect.clock import ScaledClock
from standpipe.connect.metrics import Metrics
from standpipe.model.problems import InputError
from standpipe.service.store.database import FORMAT_VERSION, journal_path
from standpipe.service.store.journal import Journal
from tests.support.hamlet import alarm
from tests.support.program import standpipe

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)


def test_list_export_and_rerun_while_the_daemon_runs(room, tmp_path):
    daemon, bus, _ = room
    name = "=1+1 [red]"
    bus.send("alarm/fire", alarm(name))
    published = bus.first("plan/fire", final=True)

    def journal(*arguments):
        return standpipe("journal", daemon.site_file, *arguments, env=daemon.environment)

    assert "[red]" in journal().stdout
    (entry,) = json.loads(journal("--kind", "fire_plan", "--last", 1, "--json").stdout)["entries"]
    assert entry["body"] == published
    again = json.loads(journal("--rerun", entry["id"], "--json").stdout)
    assert again["same"]
    assert again["plan"]["options"] == published["options"]
    assert "is not a plan" in journal("--rerun", 1).stderr

    journal("--kind", "alarm", "--out", tmp_path / "out.csv").check_returncode()
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert row["subject"] == f"'{name}"
    assert json.loads(row["body"])["id"] == name


async def test_old_entries_and_their_states_are_dropped_but_memory_stays(hamlet):
    clock = ScaledClock(NOON)
    journal = Journal(hamlet, clock, Metrics())
    journal.remember("kept", lambda: "for ever")
    for day in range(0, 120, 20):
        clock.start = NOON + timedelta(days=day)
        journal.note("event", str(day), {}, "test", basis=lambda day=day: bytes([day]))
    await journal.commit()
    await journal.prune()
    assert [each.subject for each in await journal.entries(None, 9)] == [
        "20",
        "40",
        "60",
        "80",
        "100",
    ]
    await journal.close()
    with closing(sqlite3.connect(journal.path)) as database:
        assert database.execute("SELECT count(*) FROM bases").fetchone() == (5,)
    reopened = Journal(hamlet, clock, Metrics())
    assert json.loads(reopened.rows["kept"]) == "for ever"
    await reopened.close()


async def test_a_journal_from_a_newer_release_is_refused_and_left_alone(hamlet):
    await Journal(hamlet, ScaledClock(NOON), Metrics()).close()
    with closing(sqlite3.connect(journal_path(hamlet))) as database:
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = journal_path(hamlet).read_bytes()
    with pytest.raises(InputError, match="newer release"):
        Journal(hamlet, ScaledClock(NOON), Metrics())
    assert journal_path(hamlet).read_bytes() == before


async def test_a_file_that_is_no_journal_is_kept_aside(hamlet):
    journal_path(hamlet).parent.mkdir()
    journal_path(hamlet).write_text("rubbish " * 99)
    journal = Journal(hamlet, ScaledClock(NOON), Metrics())
    await journal.close()
    assert [file.read_text() for file in journal.path.parent.glob("damaged-*")] == ["rubbish " * 99]
    assert len(journal.losses) == 1
