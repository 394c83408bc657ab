"""The journal's SQLite file."""

import json
import os
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote
from zlib import crc32

from standpipe.model.journal import JournalEntry
from standpipe.model.problems import InputError, Problem
from standpipe.model.site import Site

FORMAT_VERSION = 2
_APPLICATION_ID = 0x53504950  # "SPIP"
_PRUNE_BATCH = 2000
_FORMAT_1 = f"""
    BEGIN;
    CREATE TABLE entries (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, kind TEXT NOT NULL,
        subject TEXT NOT NULL, actor TEXT NOT NULL, body TEXT NOT NULL, basis TEXT
    );
    CREATE INDEX entries_by_time ON entries (time);
    CREATE TABLE bases (digest TEXT PRIMARY KEY, last_used REAL NOT NULL, body BLOB NOT NULL);
    CREATE TABLE memory (key TEXT PRIMARY KEY, body TEXT NOT NULL);
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = 1;
    COMMIT;
"""
_TO_FORMAT_2 = """
    BEGIN;
    ALTER TABLE memory ADD COLUMN checksum INTEGER;
    UPDATE memory SET checksum = checksum(CAST(key AS BLOB), CAST(body AS BLOB));
    PRAGMA user_version = 2;
    COMMIT;
"""


class DamagedJournalError(Exception):
    """The file is not a sound journal."""


@dataclass(frozen=True)
class Batch:
    """What is written in one transaction."""

    rows: Sequence[tuple[float, str, str, str, str, str | None]]
    bases: Mapping[str, tuple[float, bytes]]
    memory: Mapping[str, str]


def journal_path(site: Site) -> Path:
    state_home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    own_folder = state_home / "standpipe" / quote(site.name, safe="").replace(".", "%2E")
    return (site.settings.storage.folder or own_folder) / "journal.sqlite"


class Store:
    def __init__(self, path: Path, *, writable: bool) -> None:
        uri = f"{path.resolve().as_uri()}?mode={'rwc' if writable else 'ro'}"
        self._db = sqlite3.connect(uri, uri=True, check_same_thread=False)
        try:
            self._check_format(path, writable)
        except BaseException:
            self._db.close()
            raise

    def close(self) -> None:
        self._db.close()

    def write(self, batch: Batch) -> None:
        with self._db as db:
            db.executemany("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?)", batch.rows)
            db.executemany(
                "INSERT INTO bases VALUES (?, ?, ?)"
                " ON CONFLICT (digest) DO UPDATE SET last_used = excluded.last_used",
                [(digest, *basis) for digest, basis in batch.bases.items()],
            )
            db.executemany(
                "INSERT OR REPLACE INTO memory VALUES (?, ?, ?)",
                [
                    (k, body, _checksum(k.encode(), body.encode()))
                    for k, body in batch.memory.items()
                ],
            )

    def memory(self) -> tuple[dict[str, str], dict[int, tuple[str, str]]]:
        """The sound rows by key, and the key and text of each other one by its number."""
        sound, damaged = {}, {}
        query = "SELECT rowid, CAST(key AS BLOB), CAST(body AS BLOB), checksum FROM memory"
        for number, key, body, checksum in self._db.execute(query).fetchall():
            name, text = (bytes(each or b"").decode(errors="replace") for each in (key, body))
            if checksum == _checksum(name.encode(), text.encode()):
                sound[name] = text
            else:
                damaged[number] = name, text
        return sound, damaged

    def retire(self, damaged: Mapping[int, tuple[str, str]]) -> None:
        """Move these rows to the entries, as `unreadable`."""
        with self._db as db:
            for number, (name, text) in damaged.items():
                entry = time.time(), "unreadable", name, "daemon", json.dumps({"text": text}), None
                db.execute("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?)", entry)
                db.execute("DELETE FROM memory WHERE rowid = ?", [number])

    def basis(self, digest: str) -> bytes | None:
        row = self._db.execute("SELECT body FROM bases WHERE digest = ?", [digest]).fetchone()
        return None if row is None else bytes(row[0])

    def entries(
        self,
        *,
        number: int | None = None,
        kind: str | None = None,
        kinds: Sequence[str] | None = None,
        before: int | None = None,
        since: datetime | None = None,
        last: int | None = None,
    ) -> Iterator[JournalEntry]:
        """Oldest first."""
        wanted = {
            "id": number,
            "kind": kind,
            "kinds": kinds and json.dumps(kinds),
            "before": before,
        }
        rows = self._db.execute(
            "SELECT * FROM (SELECT * FROM entries"
            " WHERE (:id IS NULL OR id = :id) AND (:kind IS NULL OR kind = :kind)"
            " AND (:kinds IS NULL OR kind IN (SELECT value FROM json_each(:kinds)))"
            " AND (:before IS NULL OR id < :before)"
            " AND (:since IS NULL OR time >= :since) ORDER BY id DESC LIMIT :last) ORDER BY id",
            wanted | {"since": since and since.timestamp(), "last": last or -1},
        )
        for entry_id, time_s, entry_kind, subject, actor, body, basis in rows:
            when = datetime.fromtimestamp(time_s, UTC)
            yield JournalEntry(entry_id, when, entry_kind, subject, actor, json.loads(body), basis)

    def prune(self, before: datetime, max_bytes: float) -> bool:
        """Drop a batch of entries that are too old or too many, and say if more may be due."""
        until_s = float("inf") if self._used_bytes() > max_bytes else before.timestamp()
        with self._db as db:
            dropped = db.execute(
                "DELETE FROM entries WHERE id IN"
                " (SELECT id FROM entries WHERE time < ? ORDER BY time LIMIT ?)",
                [until_s, _PRUNE_BATCH],
            ).rowcount
            db.execute(
                "DELETE FROM bases WHERE last_used < coalesce((SELECT min(time) FROM entries), ?)",
                [float("inf")],
            )
        return dropped == _PRUNE_BATCH

    def _used_bytes(self) -> int:
        pages = self._pragma("page_count") - self._pragma("freelist_count")
        return int(pages * self._pragma("page_size"))

    def _pragma(self, statement: str) -> Any:
        return self._db.execute(f"PRAGMA {statement}").fetchone()[0]

    def _check_format(self, path: Path, writable: bool) -> None:
        try:
            owner, version = self._pragma("application_id"), self._pragma("user_version")
            is_new = writable and not owner and not self._pragma("schema_version")
            if owner == _APPLICATION_ID and version > FORMAT_VERSION:
                what = f"has format {version}, and this release reads up to {FORMAT_VERSION}"
                raise InputError(Problem(str(path), what, "Run the newer release that wrote it."))
            if not is_new and owner != _APPLICATION_ID:
                raise DamagedJournalError("it is not a Standpipe journal")
            if writable and (finding := self._pragma("quick_check(1)")) != "ok":
                raise DamagedJournalError(finding)
        except sqlite3.DatabaseError as error:
            if is_damage(error):
                raise DamagedJournalError(str(error)) from None
            raise
        if writable:
            self._pragma("journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")
        if is_new:
            self._db.executescript(_FORMAT_1)
        if writable and version < FORMAT_VERSION:
            self._db.create_function("checksum", 2, _checksum)
            self._db.executescript(_TO_FORMAT_2)
        self.is_new = is_new


def _checksum(key: bytes, body: bytes) -> int:
    return crc32(body, crc32(key))


def is_damage(error: Exception) -> bool:
    """Whether the file is at fault, rather than the disk or its permissions."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
