"""Recorded readings, kept in columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from itertools import pairwise

import numpy as np

from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.reading import Reading


@dataclass(frozen=True, eq=False)
class Recording:
    """One entry in each array for each reading, in order of time."""

    tags: tuple[str, ...]
    time_s: Floats
    """Since 1970."""
    tag: Ints
    """A position in `tags`."""
    value: Floats
    """In the tag's own unit, and always finite."""
    good: Bools
    timezone: tzinfo = UTC
    """The zone in which the times were written."""
    unreadable: Mapping[str, int] = field(default_factory=dict)
    """By tag, the number of cells that were left out for holding something other than a number."""

    def __len__(self) -> int:
        return len(self.time_s)

    def __iter__(self) -> Iterator[Reading]:
        return (reading for _, readings in self.batches() for reading in readings)

    def batches(self) -> Iterator[tuple[datetime, list[Reading]]]:
        """Each time, with the readings that were taken at it."""
        starts = np.flatnonzero(np.diff(self.time_s, prepend=-np.inf)).tolist()
        for start, end in pairwise([*starts, len(self)]):
            time = datetime.fromtimestamp(self.time_s[start], UTC)
            columns = (column[start:end].tolist() for column in (self.tag, self.value, self.good))
            entries = zip(*columns, strict=True)
            yield time, [Reading(self.tags[tag], value, time, good) for tag, value, good in entries]

    def series(self, name: str) -> tuple[Floats, Floats]:
        """The times and values of one tag's good readings."""
        chosen = self.good & (self.tag == (self.tags.index(name) if name in self.tags else -1))
        return self.time_s[chosen], self.value[chosen]
