"""One line of the daemon's journal."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class JournalEntry:
    id: int
    time: datetime
    kind: str
    subject: str
    actor: str
    """An operator's name, or `daemon`, or the topic that a message came on."""
    body: dict[str, Any]
    basis: str | None
    """The digest of the stored state and request behind it."""
