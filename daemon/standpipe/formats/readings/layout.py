"""Which columns of a table of readings hold the times, the tags and the values."""

import re
from dataclasses import dataclass

import numpy as np

from standpipe.formats.tables import Table, name_key
from standpipe.formats.text import quoted
from standpipe.formats.times import read_written
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.site import ReadingsSettings

_TIME_NAMES = ("datetime", "timestamp", "date", "time", "ts", "zeit", "datum", "fecha")
_TAG_NAMES = ("tag", "tag name", "tag id", "point", "sensor", "sensor id", "channel", "name", "id")
_VALUE_NAMES = ("value", "val", "reading", "measured", "measurement", "mean", "average", "avg")
_UNIT_NAMES = ("unit", "units", "uom")
_QUALITY_NAMES = ("quality", "qual")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?", re.IGNORECASE)
_SAMPLE_ROWS = 500


@dataclass(frozen=True)
class Layout:
    time: tuple[int, ...]
    """One column, or the date's and the time of day's."""
    values: tuple[int, ...]
    """In the wide layout, one for each tag."""
    tag: int | None = None
    unit: int | None = None
    quality: int | None = None


def column_names(settings: ReadingsSettings) -> list[str]:
    """The names by which the header is known."""
    chosen = (settings.time_column, settings.tag_column, settings.value_column)
    return [*filter(None, chosen), *_TIME_NAMES, *_TAG_NAMES, *_VALUE_NAMES]


def find_layout(table: Table, settings: ReadingsSettings) -> Layout:
    sample = table.take(slice(_SAMPLE_ROWS))
    time = _time_columns(sample, settings)
    unit, quality = table.find(_UNIT_NAMES), table.find(_QUALITY_NAMES)
    others = [n for n, name in enumerate(table.header) if name and n not in (*time, unit, quality)]
    numeric = [column for column in others if np.isfinite(sample.numbers(column)[0]).any()]
    value = _column(table, settings.value_column, _VALUE_NAMES)
    tag = _column(table, settings.tag_column, _TAG_NAMES)
    looks_long = value is not None or _times_repeat(sample, time)
    worded = [n for n in others if n not in numeric and n != value and all(sample.texts(n))]
    if tag is None and looks_long and worded:
        like_ids = [n for n in worded if name_key(table.header[n]).endswith(_TAG_NAMES)]
        tag = _only(table, like_ids or worded, "tag")
    is_sure = settings.tag_column or looks_long or (tag in worded and len(numeric) == 1)
    if tag is None or not is_sure:
        values = [value] if value is not None and settings.value_column else others
        return Layout(time, tuple(values), quality=quality)
    if value is None:
        value = _only(table, [column for column in numeric if column != tag], "value")
    return Layout(time, (value,), tag, unit, quality)


def _time_columns(sample: Table, settings: ReadingsSettings) -> tuple[int, ...]:
    columns = range(len(sample.header))
    first_row: list[str] = sample.cells[0].tolist()
    clocks = [n for n in columns if _TIME_OF_DAY.fullmatch(first_row[n])]
    dates = [n for n in columns if _is_time(first_row[n], settings)]
    named = [n for n in columns if n not in clocks and name_key(sample.header[n]) in _TIME_NAMES]
    hinted = [n for n in dates if any(name in name_key(sample.header[n]) for name in _TIME_NAMES)]
    written = [n for n in dates if n == 0 or not first_row[n].replace(".", "", 1).isdigit()]
    if settings.time_column:
        named = [sample.require([settings.time_column])]
        named = dates[:1] if named[0] in clocks and dates else named
    if not (found := named or hinted or written):
        raise InputError(Problem(sample.where, "has no column of times", _remedy("time")))
    column = found[0]
    if _is_time(sample.header[column], settings):
        raise InputError(Problem(sample.where, "has no header", "Add a row of column names."))
    is_date_alone = ":" not in first_row[column].removesuffix("T00:00:00")
    return (column, clocks[0]) if clocks and is_date_alone else (column,)


def _is_time(text: str, settings: ReadingsSettings) -> bool:
    formats = {None, settings.time_format}
    return any(read_written(text, order, form) for order in ("dmy", "mdy") for form in formats)


def _column(table: Table, chosen: str | None, usual: tuple[str, ...]) -> int | None:
    return table.require([chosen]) if chosen else table.find(usual)


def _times_repeat(sample: Table, time: tuple[int, ...]) -> bool:
    return 2 * len(set(zip(*map(sample.texts, time), strict=True))) <= len(sample)


def _only(table: Table, columns: list[int], role: str) -> int:
    if len(columns) != 1:
        names = " or ".join(quoted(table.header[column]) for column in columns[:6])
        what = f"could have its {role}s in {names}" if columns else f"has no column of {role}s"
        raise InputError(Problem(table.where, what, _remedy(role)))
    return columns[0]


def _remedy(role: str) -> str:
    return f'Name the column "{role}", or set readings.{role}_column.'
