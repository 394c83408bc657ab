"""What the twin has learnt, as JSON that outlives a restart."""

from dataclasses import dataclass
from typing import Literal

from pydantic import ValidationError

from standpipe.formats.documents import from_json
from standpipe.model.problems import InputError, Problem
from standpipe.twin.forecast import ForecastMemory
from standpipe.twin.watch.excess import Learnt


@dataclass(frozen=True)
class Checkpoint:
    version: Literal[1]
    zones: list[str]
    """Their names. What follows by zone is of no use if they have changed."""
    forecast: ForecastMemory
    forecast_zones: list[bool]
    habits: list[Learnt]
    reversed_meters: list[str]


def parse_checkpoint(text: str) -> Checkpoint:
    try:
        return from_json(Checkpoint, text)
    except ValidationError:
        what = "is damaged, or was written by another release"
        raise InputError(
            Problem("the twin's checkpoint", what, "The twin learns afresh.")
        ) from None
