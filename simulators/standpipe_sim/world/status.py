"""What the world reads in the daemon's `status` message, and in its events."""

import json
from dataclasses import dataclass

from standpipe.formats.documents import Value, from_json
from standpipe.model.event import Event


@dataclass(frozen=True)
class Status:
    online: bool = False
    ready: bool = False
    mode: str = ""
    trust: float | None = None
    http_port: int | None = None
    incidents: tuple[str, ...] = ()


def details(kind: type[Value], event: Event) -> Value:
    """Raises `ValueError` if they do not fit."""
    return from_json(kind, json.dumps(event.details))
