"""Read the daemon's journal."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from standpipe.formats.documents import to_json
from standpipe.formats.output import write_csv, write_file
from standpipe.formats.site_file import SiteSource, as_site
from standpipe.model.journal import JournalEntry
from standpipe.model.problems import InputError, Problem
from standpipe.model.site import Site
from standpipe.service.store.database import DamagedJournalError, Store, journal_path


@dataclass(frozen=True)
class Journal:
    entries: tuple[JournalEntry, ...]
    """Oldest first."""


def journal(
    site: SiteSource,
    *,
    kind: str | None = None,
    since: datetime | None = None,
    last: int | None = None,
) -> Journal:
    """Safe to call while the daemon runs."""
    with open_journal(as_site(site)) as store:
        return Journal(tuple(store.entries(kind=kind, since=since, last=last)))


def export_journal(entries: Iterable[JournalEntry], path: Path) -> None:
    """As CSV if the name ends in `.csv`, and otherwise as one JSON document a line."""
    if path.suffix.lower() == ".csv":
        rows = ((e.id, e.time, e.kind, e.subject, e.actor, json.dumps(e.body)) for e in entries)
        write_csv(path, ["id", "time", "kind", "subject", "actor", "body"], rows)
    else:
        write_file(path, "".join(f"{to_json(entry)}\n" for entry in entries))


@contextmanager
def open_journal(site: Site) -> Iterator[Store]:
    path = journal_path(site)
    if not path.exists():
        remedy = "Run the daemon first, or set storage.folder as it has it."
        raise InputError(Problem(str(path), "does not exist", remedy))
    try:
        with closing(Store(path, writable=False)) as store:
            yield store
    except (DamagedJournalError, sqlite3.Error) as error:
        raise InputError(Problem(str(path), f"cannot be read ({error})")) from None
