"""Something that an operator should hear of: an anomaly or a decision."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

Severity = Literal["info", "warning", "critical"]
Detail = str | int | float | bool | list[str] | None


@dataclass(frozen=True)
class Event:
    kind: str
    time: datetime
    severity: Severity
    subject: str
    """The id of the tag, link, zone or incident that it is about."""
    message: str
    details: Mapping[str, Detail] = field(default_factory=dict)
