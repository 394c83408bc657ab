"""The readings in one table."""

from collections import Counter
from datetime import UTC, tzinfo

import numpy as np

from standpipe.formats.readings.layout import Layout, find_layout
from standpipe.formats.tables import Table
from standpipe.formats.tables.time_column import TimeColumn, read_instants, settle
from standpipe.formats.text import quoted
from standpipe.formats.unit_names import find_unit, split_brackets
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.problems import InputError, Problem
from standpipe.model.recording import Recording
from standpipe.model.settings.site import ReadingsSettings
from standpipe.model.units import PLAIN

_STATES = dict.fromkeys(("on", "true", "open", "run", "running", "yes"), 1.0) | dict.fromkeys(
    ("off", "false", "closed", "shut", "stop", "stopped", "no"), 0.0
)
_GOOD_QUALITIES = ("", "ok", "true", "valid", "192", "192.0")


def table_recording(table: Table, settings: ReadingsSettings, timezone: tzinfo | None) -> Recording:
    if not len(table):
        raise InputError(Problem(table.where, "has a header and no readings", "Export it again."))
    layout = find_layout(table, settings)
    if not layout.values:
        raise InputError(Problem(table.where, "has times and no values", "Export it again."))
    values, refused = map(
        np.column_stack, zip(*(_values(table, n) for n in layout.values), strict=True)
    )
    has_value = np.isfinite(values).any(axis=1)
    if not has_value.any():
        raise InputError(Problem(table.where, "has no value that is a number", "Export it again."))
    names, tag = _tags(table, layout)
    unreadable = Counter(names[number] for number in tag[refused].tolist())
    time_s, zone = _times(table, layout, settings, timezone, tag[:, 0], has_value)
    rows, columns = np.nonzero(np.isfinite(values))
    qualities, quality = table.distinct(layout.quality)
    good = np.array([_is_good(text.lower()) for text in qualities])[quality]
    return Recording(
        tuple(names),
        time_s[rows],
        tag[rows, columns],
        values[rows, columns],
        good[rows],
        zone,
        unreadable,
    )


def _values(table: Table, column: int) -> tuple[Floats, Bools]:
    values, refused = table.numbers(column)
    if refused.any():
        words = table.cells[refused, column].tolist()
        values[refused] = [_STATES.get(word.lower(), np.nan) for word in words]
    return values, refused & np.isnan(values)


def _tags(table: Table, layout: Layout) -> tuple[list[str], Ints]:
    """The tags' names, and the tag of each cell of values."""
    if layout.tag is None:
        names = [table.header[column] for column in layout.values]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            what = f"has two columns called {quoted(repeated[0])}"
            raise InputError(Problem(table.where, what, "Remove or rename one."))
        return names, np.broadcast_to(np.arange(len(names)), (len(table), len(names)))
    (tags, tag), (units, unit) = table.distinct(layout.tag), table.distinct(layout.unit)
    column_unit = split_brackets(table.header[layout.values[0]])[1]
    units = [text or (column_unit if find_unit(column_unit) else "") for text in units]
    # An unknown unit stays in the name too, so that its values cannot pass for the tag's own.
    suffixes = ["" if find_unit(text) == PLAIN else f" ({text})" for text in units]
    pairs, codes = np.unique(tag * len(units) + unit, return_inverse=True)
    return [tags[n // len(units)] + suffixes[n % len(units)] for n in pairs], codes[:, None]


def _times(
    table: Table,
    layout: Layout,
    settings: ReadingsSettings,
    timezone: tzinfo | None,
    series: Ints,
    has_value: Bools,
) -> tuple[Floats, tzinfo]:
    cells = table.texts(layout.time[0])
    if len(layout.time) == 2:
        pairs = zip(cells, table.texts(layout.time[1]), strict=True)
        cells = [f"{date.removesuffix('T00:00:00')} {clock}" for date, clock in pairs]
    header = " ".join(table.header[column] for column in layout.time)
    rows = np.flatnonzero(has_value | np.array([cell[:1].isdigit() for cell in cells]))
    column = TimeColumn(
        [cells[row] for row in rows],
        header,
        lambda n: table.place(rows[n]),
        settings,
        "readings",
        timezone,
    )
    time_s = np.full(len(table), np.nan)
    instants = read_instants(column)
    time_s[rows] = settle(column, instants, series[rows], has_value[rows])
    return time_s, instants.zone or UTC


def _is_good(quality: str) -> bool:
    return quality in _GOOD_QUALITIES or quality.startswith("good")
