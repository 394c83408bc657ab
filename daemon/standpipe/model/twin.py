"""What one step of the twin gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from standpipe.model.event import Event
from standpipe.model.instant import Conditions
from standpipe.model.problems import Problem
from standpipe.model.state import State

TagStatus = Literal["used", "withheld", "rejected", "missing"]


class TagEstimate(NamedTuple):
    """What an instrument reads and what the twin expects it to, in the tag's own unit."""

    measured: float | None
    estimated: float | None
    """None where the model cannot say, as at a node that is cut off."""
    uncertainty: float | None
    """One standard deviation of a sound reading about `estimated`."""
    status: TagStatus


@dataclass(frozen=True, eq=False)
class TwinStep:
    state: State
    events: tuple[Event, ...]
    """Only those that are new."""
    refused: tuple[Problem, ...]
    """Readings that no instrument could have taken."""
    estimates: Mapping[str, TagEstimate]
    """By tag."""
    suspect_tags: frozenset[str]
    not_following: frozenset[str]
    """Ids of the links that are not where their setpoints put them."""
    usual: Conditions
    """What the model's own settings and controls give at this time, with no setpoint in it."""
