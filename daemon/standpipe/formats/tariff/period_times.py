"""When each row of a table of prices starts and ends."""

import re
from dataclasses import replace
from datetime import tzinfo
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np

from standpipe.formats.tables import Table
from standpipe.formats.tables.time_column import Instants, TimeColumn, read_instants, settle
from standpipe.model.arrays import Bools, Floats
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.tariff import TariffSettings

START_NAMES = (
    *("start", "valid_from", "period from", "from", "start time", "start_timestamp", "starts at"),
    *("start date", "delivery start", "period start", "interval start", "MTU", "datetime"),
    *("timestamp", "date", "time"),
)
END_NAMES = (
    *("end", "valid_to", "period to", "to", "till", "until", "end time", "end_timestamp"),
    *("ends at", "end date", "delivery end", "period end", "interval end"),
)

_BOTH_IN_ONE_CELL = re.compile(r" [-–] ")
_MIN_EQUAL_STEPS = 4


def period_times(
    table: Table, priced: Bools, settings: TariffSettings, timezone: tzinfo | None, currency: str
) -> tuple[Floats, Floats]:
    """Starts and ends. A row may lack its price only in the hour that the clocks skip."""
    count = len(table)
    column = _time_column(table, settings, timezone)
    instants = _british_winter(column) if timezone is None and currency == "GBP" else None
    instants = instants or read_instants(column)
    missing = ~priced & (instants.first_s[:count] <= instants.second_s[:count])
    if missing.any():
        place = table.place(int(np.argmax(missing)))
        raise InputError(Problem(place, "a gap has no price", "Add the missing price."))
    starts_s = settle(column, instants, np.zeros(count, dtype=np.int64), priced)
    if len(column.cells) > count:
        return starts_s, _stated_ends(starts_s, instants, priced)
    return starts_s, _implied_ends(starts_s, table, priced)


def _time_column(table: Table, settings: TariffSettings, timezone: tzinfo | None) -> TimeColumn:
    """All the starts, followed by all the ends if the table has them."""
    start, end = table.require(START_NAMES), table.find(END_NAMES)
    cells = table.texts(start)
    if end is not None:
        cells += table.texts(end)
    elif _BOTH_IN_ONE_CELL.search(cells[0]):
        halves = [[*_BOTH_IN_ONE_CELL.split(cell, maxsplit=1), ""] for cell in cells]
        cells = [pair[side] for side in (0, 1) for pair in halves]
    date, clock = table.find(["date"]), table.find(["time"])
    if start == date and clock is not None and end is None:
        cells = [f"{day} {time}" for day, time in zip(cells, table.texts(clock), strict=False)]
    elif date not in (None, start) and re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cells[0]):
        days = table.texts(date)
        cells = [f"{day} {time}" for day, time in zip(days, cells, strict=False)]

    def place(row: int) -> str:
        return table.place(row % len(table))

    return TimeColumn(cells, table.header[start], place, settings, "tariff", timezone)


def _british_winter(column: TimeColumn) -> Instants | None:
    """Prices in pence are in UTC or in British time, and in winter those are the same."""
    british = read_instants(replace(column, default_zone=ZoneInfo("Europe/London")))
    return british if np.array_equal(british.first_s, british.wall_s) else None


def _stated_ends(starts_s: Floats, instants: Instants, priced: Bools) -> Floats:
    """At a clock change an end can be read in several ways. The next period's start tells which."""
    count = len(starts_s)
    by_length_s = starts_s + instants.wall_s[count:] - instants.wall_s[:count]
    first_s, second_s = instants.first_s[count:], instants.second_s[count:]
    at_change = (first_s != second_s) | (instants.first_s != instants.second_s)[:count]
    ends_s = first_s.copy()
    known_s = set(starts_s[priced].tolist())
    for row in np.flatnonzero(at_change).tolist():
        later_s = [s for s in (first_s[row], second_s[row], by_length_s[row]) if s > starts_s[row]]
        ends_s[row] = min([s for s in later_s if s in known_s] or later_s or [first_s[row]])
    return ends_s


def _implied_ends(starts_s: Floats, table: Table, priced: Bools) -> Floats:
    """Each period lasts until the next, as long as their pace shows that none is missing."""
    edges_s = np.unique(starts_s[priced])
    remedy = 'Add the missing prices, or a column "end".'
    if len(edges_s) < 2:
        raise InputError(Problem(table.where, "does not say when its price ends", remedy))
    runs = [(step_s, len(list(run))) for step_s, run in groupby(np.diff(edges_s))]
    shortest_s, position = min(step_s for step_s, _ in runs), 0
    for step_s, length in runs:
        if step_s > shortest_s and length < _MIN_EQUAL_STEPS:
            place = table.place(int(np.argmax(starts_s == edges_s[position])))
            raise InputError(Problem(place, "is followed by a gap, or a longer period", remedy))
        position += length
    edges_s = np.append(edges_s, edges_s[-1] + runs[-1][0])
    return edges_s.take(np.searchsorted(edges_s, starts_s, side="right"), mode="clip")
