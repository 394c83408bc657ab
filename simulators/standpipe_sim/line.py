"""One thing that happened."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Subject = Literal[
    "plant", "daemon", "twin", "market", "pumps", "valves", "fire", "failure", "warning"
]


@dataclass(frozen=True)
class Line:
    time: datetime
    """On the simulated clock, in the site's zone."""
    subject: Subject
    text: str
    chart: tuple[str, ...] = ()
    """Rows for a fixed-width font."""


Tell = Callable[[Line], None]
