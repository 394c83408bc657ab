"""What the world reads in the daemon's `status` message."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Status:
    online: bool = False
    ready: bool = False
    mode: str = ""
    trust: float | None = None
    http_port: int | None = None
    incidents: tuple[str, ...] = ()
