"""Recorded readings: long, with a row for each reading, or wide, with a column for each tag."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np

from standpipe.formats.readings_layout import Layout, column_names, find_layout
from standpipe.formats.tables import Table, parse_tables, read_table_bytes
from standpipe.formats.tables.time_column import TimeColumn, read_instants, settle
from standpipe.formats.text import quoted
from standpipe.formats.unit_names import find_unit, split_brackets
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.problems import InputError, Problem, Problems
from standpipe.model.recording import Recording
from standpipe.model.settings.site import ReadingsSettings
from standpipe.model.site import Site, Tag
from standpipe.model.units import units_like

READINGS_LIMIT_MB = 100

_STATES = dict.fromkeys(("on", "true", "open", "run", "running", "yes"), 1.0) | dict.fromkeys(
    ("off", "false", "closed", "shut", "stop", "stopped", "no"), 0.0
)
_GOOD_QUALITIES = ("", "ok", "true", "valid", "192", "192.0")


def read_readings(
    paths: Sequence[Path],
    settings: ReadingsSettings,
    timezone: tzinfo | None,
    encoding: str | None = None,
) -> Recording:
    """All the files as one recording. A tag whose unit is given is named like `Flow (L/s)`."""
    problems, parts = Problems(), []
    for path in paths:
        with problems.collect():
            data = read_table_bytes(path, READINGS_LIMIT_MB, encoding)
            for table in parse_tables(data, path.name, column_names(settings), encoding):
                parts.append(_recording(table, settings, timezone))
    if not paths:
        problems.add("readings", "no file is given", "Name at least one.")
    problems.raise_any()
    return _joined(parts)


def read_site_readings(paths: Sequence[Path], site: Site) -> Recording:
    """As `read_readings`, with the site's tags under their own names and in their own units."""
    settings = site.settings
    recording = read_readings(paths, settings.readings, site.timezone, settings.site.encoding)
    counts = Counter(map(_folded, site.tags))
    by_folded = {
        _folded(name): tag for name, tag in site.tags.items() if counts[_folded(name)] == 1
    }
    known = {**by_folded, **site.tags}
    names, scale = zip(*(_match(name, known) for name in recording.tags), strict=True)
    unreadable: Counter[str] = Counter()
    for name, count in recording.unreadable.items():
        unreadable[_match(name, known)[0]] += count
    value = recording.value * np.array(scale)[recording.tag]
    return _joined([replace(recording, tags=names, value=value, unreadable=unreadable)])


def _match(name: str, tags: Mapping[str, Tag]) -> tuple[str, float]:
    """The tag that a name stands for, and the factor that puts its values in the tag's unit."""
    stem, remark = split_brackets(name)
    if tag := tags.get(name) or tags.get(_folded(name)):
        return tag.name, 1.0
    tag = tags.get(stem) or tags.get(_folded(stem))
    if tag is None or find_unit(remark) is None:
        return name, 1.0
    unit = find_unit(remark, units_like(tag.unit))
    if unit is None:
        what = f"is in {remark}, but the tag is a {tag.kind} in {tag.unit.symbol or 'no unit'}"
        raise InputError(Problem(f"readings of {quoted(stem)}", what, "Mend one or the other."))
    return tag.name, unit.size / tag.unit.size if unit.symbol else 1.0


def _folded(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def _recording(table: Table, settings: ReadingsSettings, timezone: tzinfo | None) -> Recording:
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
    units = [text or column_unit for text in units]
    suffixes = [
        f" ({text})" if (found := find_unit(text)) and found.symbol else "" for text in units
    ]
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


def _joined(parts: Sequence[Recording]) -> Recording:
    """In order of time, with tags of the same name as one, and none that has no readings."""
    names = list(dict.fromkeys(part.tags[n] for part in parts for n in np.unique(part.tag)))
    number = {name: position for position, name in enumerate(names)}
    tag = np.concatenate(
        [np.array([number.get(n, -1) for n in part.tags])[part.tag] for part in parts]
    )
    time_s = np.concatenate([part.time_s for part in parts])
    order = np.argsort(time_s, kind="stable")
    return Recording(
        tuple(names),
        time_s[order],
        tag[order],
        np.concatenate([part.value for part in parts])[order],
        np.concatenate([part.good for part in parts])[order],
        parts[0].timezone,
        dict(sum((Counter(part.unreadable) for part in parts), Counter())),
    )
