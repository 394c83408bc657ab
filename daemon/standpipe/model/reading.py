"""One value from one instrument."""

from datetime import datetime
from typing import NamedTuple


class Reading(NamedTuple):
    tag: str
    value: float
    """In the tag's own unit."""
    time: datetime
    good: bool = True
    """False where the sender flagged its quality."""
