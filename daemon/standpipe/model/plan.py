"""What every plan has."""

from dataclasses import dataclass

from standpipe.model.state import StateStamp


@dataclass(frozen=True, kw_only=True)
class Plan:
    state: StateStamp
    solve_s: float
    final: bool = True
    """False while a better plan may follow."""
    notes: tuple[str, ...] = ()
    """What the reader should know: a limit that was missed, or a fallback that was taken."""
