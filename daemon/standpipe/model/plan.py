"""What every plan has."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Source = Literal["model", "telemetry"]


@dataclass(frozen=True)
class StateStamp:
    """Which state a plan started from."""

    source: Source
    time: datetime
    age_s: float | None
    """Age of the readings behind the state when the plan was asked for; none for the model's."""
    trust: float | None


@dataclass(frozen=True)
class Conflict:
    """Harm that comes only from carrying out the plans of several incidents together."""

    incidents: tuple[str, ...]
    """Each as `fire/<id>` or `failure/<id>`."""
    message: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    state: StateStamp
    solve_s: float
    final: bool = True
    """False while a better plan may follow."""
    notes: tuple[str, ...] = ()
    """What the reader should know: a limit that was missed, or a fallback that was taken."""
    outdated_because: str | None = None
    """In the daemon: why its figures no longer hold."""
    conflicts: tuple[Conflict, ...] = ()
    """In the daemon: with the plans of other incidents."""
