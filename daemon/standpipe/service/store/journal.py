"""The running daemon's journal: writes off the event loop, and outlasts a failing disk."""

import asyncio
import fcntl
import hashlib
import secrets
import sqlite3
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import structlog

from standpipe.connect.clock import Clock
from standpipe.connect.metrics import Metrics
from standpipe.connect.tasks import real_s
from standpipe.formats.documents import to_json
from standpipe.model.journal import JournalEntry
from standpipe.model.problems import InputError, Problem
from standpipe.model.site import Site
from standpipe.service.store.database import (
    Batch,
    DamagedJournalError,
    Store,
    is_damage,
    journal_path,
)

log = structlog.get_logger()

Value = TypeVar("Value")
_COUNT = "commits"
_MAX_UNWRITTEN = 2000
_RETRY_S = 2.0  # each try encodes the whole backlog, and setpoints wait for it


@dataclass(frozen=True)
class _Note:
    time: datetime
    kind: str
    subject: str
    actor: str
    body: object
    basis: Callable[[], bytes] | None


class Journal:
    """`note` and `remember` only queue. `commit` writes all that is queued as one transaction.

    The commits are counted, in the file and in the name of an empty file beside it, which can be
    changed on a full disk. If the name is ahead at a start, something has been lost.
    """

    def __init__(self, site: Site, clock: Clock, metrics: Metrics) -> None:
        self._clock, self._metrics, self._storage = clock, metrics, site.settings.storage
        self.path = journal_path(site)
        self.writable = True
        self.written = 0
        """How many entries this daemon has written."""
        self.set_aside: list[str] = []
        """What became of damaged files, until the daemon has announced it."""
        self._notes: deque[_Note] = deque(maxlen=_MAX_UNWRITTEN)
        self._changed: dict[str, Callable[[], object]] = {}
        self._marker: Path
        self._retry_at_s = 0.0
        self._turn = asyncio.Lock()
        self._thread = ThreadPoolExecutor(1, "journal")
        try:
            was_used = self._claim_folder()
            self._store = self._open()
            self.identity = self._identify()
            self.rows, damaged = self._store.memory()
            """What was remembered, as JSON by key."""
            self._count = int(self.rows.get(_COUNT, 0))
            self.losses = self._find_losses([key for key, _ in damaged.values()], was_used)
            self._store.retire(damaged)  # only now that the loss is marked
        except (OSError, sqlite3.Error) as error:
            remedy = "Set storage.folder to a writable place with room."
            raise InputError(
                Problem(str(self.path), f"cannot be opened ({error})", remedy)
            ) from None
        metrics.journal_writable.set_function(lambda: self.writable)
        metrics.queue_depth.labels("journal").set_function(lambda: len(self._notes))

    def note(
        self,
        kind: str,
        subject: str,
        body: object,
        actor: str,
        basis: Callable[[], bytes] | None = None,
    ) -> None:
        if len(self._notes) == _MAX_UNWRITTEN:
            self._metrics.dropped.labels("journal").inc()
        self._notes.append(_Note(self._clock.now(), kind, subject, actor, body, basis))

    def remember(self, key: str, make: Callable[[], object]) -> None:
        """Keep a value for the next start."""
        self._changed[key] = make

    async def commit(self) -> bool:
        """Whether all that was queued is now on disk. If not, it stays queued."""
        async with self._turn:
            notes, changed = list(self._notes), self._changed
            if not (notes or changed) or real_s() < self._retry_at_s:
                return self.writable
            self._notes.clear()
            self._changed = {}
            try:
                await asyncio.shield(self._in_thread(partial(self._write, notes, changed)))
            except (OSError, sqlite3.Error) as error:
                if self.writable:
                    log.error("the journal cannot be written", reason=str(error))
                self._notes = deque([*notes, *self._notes], maxlen=_MAX_UNWRITTEN)
                self._changed = changed | self._changed
                self.writable, self._retry_at_s = False, real_s() + _RETRY_S
            else:
                self.writable = True
                self.written += len(notes)
            return self.writable

    async def entries(self, kind: str | None, last: int, **filters: Any) -> list[JournalEntry]:
        def read() -> list[JournalEntry]:  # on a connection of its own, so as not to hold up writes
            store = Store(self.path, writable=False)
            try:
                return list(store.entries(kind=kind, last=last, **filters))
            finally:
                store.close()

        return await asyncio.to_thread(read)

    async def prune(self) -> None:
        before = self._clock.now() - timedelta(days=self._storage.keep_days)
        max_bytes = self._storage.max_size_mb * 2**20
        try:
            while await self._in_thread(lambda: self._store.prune(before, max_bytes)):
                pass
        except sqlite3.Error as error:
            log.error("the journal cannot be pruned", reason=str(error))

    async def close(self) -> None:
        self._retry_at_s = 0.0
        await self.commit()
        await self._in_thread(self._store.close)
        self._thread.shutdown()
        self._claim.close()

    def _in_thread(self, work: Callable[[], Value]) -> asyncio.Future[Value]:
        return asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _write(self, notes: list[_Note], changed: dict[str, Callable[[], object]]) -> None:
        texts = {key: to_json(make()) for key, make in changed.items()}
        memory = {key: text for key, text in texts.items() if self.rows.get(key, "null") != text}
        if not (notes or memory):
            return
        memory[_COUNT] = str(self._count + 1)
        rows, bases = [], {}
        for note in notes:
            digest, time_s = None, note.time.timestamp()
            if note.basis is not None:
                packed = note.basis()
                digest = hashlib.sha256(packed).hexdigest()[:20]
                bases[digest] = (time_s, packed)
            rows.append((time_s, note.kind, note.subject, note.actor, to_json(note.body), digest))
        try:
            self._store_or_start_afresh(Batch(rows, bases, memory))
        finally:
            self._mark(self._count + 1)
        self._count += 1
        self.rows |= memory

    def _store_or_start_afresh(self, batch: Batch) -> None:
        try:
            self._store.write(batch)
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
            self._move_aside(str(error))
            self._store.close()
            self._store = self._open()
            self._store.write(replace(batch, memory={**self.rows, **batch.memory}))

    def _mark(self, count: int) -> None:
        with suppress(OSError):
            self._marker = self._marker.rename(self.path.with_name(f"{_COUNT}-{count}"))

    def _find_losses(self, damaged: list[str], was_used: bool) -> list[str]:
        names = self.path.parent.glob(f"{_COUNT}-*")
        markers = {int(n): each for each in names if (n := each.name.split("-", 1)[1]).isdecimal()}
        expected = max(markers, default=self._count)
        self._marker = markers.pop(expected, self.path.with_name(f"{_COUNT}-{expected}"))
        self._marker.touch()
        for older in markers.values():
            older.unlink()
        losses, self.set_aside = self.set_aside, []
        losses += [f'Its row "{key}" is damaged.' for key in damaged]
        if not losses and self._store.is_new and was_used:
            losses.append("Its file was missing or empty.")
        if not losses and expected > self._count:
            losses.append("Its last changes were not saved, or its file is an older copy.")
        if losses:  # so that a start which dies before it has saved the news finds the loss again
            self._count = max(expected, self._count + 1)
            self._mark(self._count)
        return losses

    def _claim_folder(self) -> bool:
        """Lock the folder, and say whether a daemon has run in it."""
        self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._claim = self.path.with_name("daemon.lock").open("a+")
        try:
            fcntl.flock(self._claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._claim.close()
            what, remedy = "is in use by another daemon", "Stop that one first."
            raise InputError(Problem(str(self.path.parent), what, remedy)) from None
        return self._claim.tell() > 0

    def _identify(self) -> str:
        """It is kept in the lock's file, and written only once there is a journal."""
        self._claim.seek(0)
        if not self._claim.read().strip():
            print(secrets.token_hex(4), file=self._claim, flush=True)
        self._claim.seek(0)
        return self._claim.read().strip()

    def _open(self) -> Store:
        try:
            return Store(self.path, writable=True)
        except DamagedJournalError as damage:
            self._move_aside(str(damage))
            return Store(self.path, writable=True)

    def _move_aside(self, damage: str) -> None:
        aside = self.path.with_name(f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}.sqlite")
        for suffix in ("", "-wal", "-shm"):
            if (file := self.path.with_name(self.path.name + suffix)).exists():
                file.rename(aside.with_name(aside.name + suffix))
        self._metrics.journal_set_aside.inc()
        self.set_aside.append(f"The journal was damaged ({damage}). It is kept as {aside}.")
