"""Find the table among titles, remarks and empty rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from statistics import median_high
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from standpipe.formats.tables.delimited import delimited_rows, find_delimiter
from standpipe.formats.tables.numbers import is_number
from standpipe.formats.tables.table import Table, name_key
from standpipe.formats.tables.workbook import is_workbook, sheets
from standpipe.formats.text import (
    check_code_page,
    decode,
    printable,
    quoted,
    read_bytes,
    with_plain_newlines,
)
from standpipe.formats.times import read_written
from standpipe.formats.unit_names import find_unit, split_brackets
from standpipe.model.arrays import Ints
from standpipe.model.problems import InputError, Problem

MAX_CELLS = 30_000_000
MAX_COLUMNS = 5_000

_HEADER_SEARCH_ROWS = 40
_CHUNK_ROWS = 2_000
_TOTALS = ("total", "totals", "grandtotal", "sum", "subtotal")
_LIKE_A_UNIT = re.compile(r"[(\[].*[)\]]|[^\d/]+/\D+|[$€£]")
_NO_ROW = re.compile(r"```\w*|sep=.?|\x1a", re.IGNORECASE)

Row = tuple[int, list[str]]
IsKnown = Callable[[str], bool]


def read_table_bytes(path: Path, limit_mb: int, encoding: str | None) -> bytes:
    """A file whose names must match those in others, so that its code page has to be sure."""
    data = read_bytes(path, limit_mb)
    if encoding is None and not is_workbook(data):
        remedy = 'Save the file as UTF-8, or set site.encoding, such as "cp1251" or "gbk".'
        check_code_page(data, path.name, remedy)
    return data


def parse_table(
    data: bytes, where: str, names: Iterable[str], encoding: str | None = None
) -> Table:
    """The table whose header has the most of these column names."""
    first, *others = parse_tables(data, where, names, encoding)
    if others:
        what = f"could be the table, and so could {others[0].where}"
        raise InputError(Problem(first.where, what, "Hide or remove all such sheets but one."))
    return first


def parse_tables(
    data: bytes, where: str, names: Iterable[str], encoding: str | None = None
) -> list[Table]:
    """As `parse_table`, but a workbook gives every sheet that fits equally well."""
    keys = set(map(name_key, names))

    def is_known(name: str) -> bool:
        return name_key(split_brackets(name)[0]) in keys

    if is_workbook(data):
        found = [
            _table(rows, f"{where}, sheet {quoted(title)}", is_known, None)
            for title, rows in sheets(data, where).items()
        ]
    else:
        text = with_plain_newlines(decode(data, encoding)).replace("\xa0", " ")
        text = re.sub("[\x00\u200b\ufeff]", "", text)
        delimiter = find_delimiter(text)
        found = [_table(delimited_rows(text, delimiter, where), where, is_known, delimiter)]
    fit = {table: sum(map(is_known, table.header)) for table in found if table is not None}
    if not fit:
        raise InputError(Problem(where, "is empty", "Export it again."))
    best = [table for table in fit if fit[table] == max(fit.values())]
    return best if fit[best[0]] else [max(best, key=len)]


def records_table(records: Sequence[Mapping[str, Any]], where: str, line_word: str) -> Table:
    """JSON objects as a table, so that they are read by the same rules. Nested parts are left."""
    names = list(dict.fromkeys(name for record in records for name in record))
    _refuse_too_many(len(records), len(names), where)
    rows = [[_scalar_text(record.get(name)) for name in names] for record in records]
    cells = _trimmed(rows).reshape(len(records), len(names))
    return Table(where, tuple(map(printable, names)), cells, np.arange(len(rows)) + 1, line_word)


def _table(
    all_rows: Iterator[Row], where: str, is_known: IsKnown, delimiter: str | None
) -> Table | None:
    rows = (row for row in all_rows if not _is_empty(row[1]))
    top = [
        (line, [cell.strip() for cell in row]) for line, row in islice(rows, _HEADER_SEARCH_ROWS)
    ]
    if not top:
        return None
    _refuse_too_many(0, max(len(_filled(row)) for _, row in top), where)
    start = _header_position([row for _, row in top], is_known)
    names, body = top[start][1], top[start + 1 :]
    header = [" ".join(name.split()) for name in names]
    if body and _is_row_of_units(body[0][1]):
        for column, unit in enumerate(body.pop(0)[1][: len(header)]):
            if name_key(unit) or "%" in unit:
                header[column] += f" ({unit.strip('()[]')})"
    cells, lines = _gather(chain(body, rows), len(header), where, delimiter is not None)
    table = Table(where, tuple(header), cells, lines, "line" if delimiter else "row", delimiter)
    is_record = (cells != np.array(names, dtype=cells.dtype)).any(axis=1)  # joined exports
    if len(table) and name_key(next(iter(_filled(cells[-1].tolist())), "")) in _TOTALS:
        is_record[-1] = False
    return table if is_record.all() else table.take(is_record)


def _header_position(rows: list[list[str]], is_known: IsKnown) -> int:
    """The first of the wide rows with the most known names, or failing that the most words."""
    usual_width = median_high(len(_filled(row)) for row in rows)

    def likeness(position: int) -> tuple[bool, int, int]:
        cells = _filled(rows[position])
        words = [cell for cell in cells if not _is_value(cell)]
        return 2 * len(cells) >= usual_width, sum(map(is_known, words)), len(words)

    return max(range(len(rows)), key=likeness)


def _gather(
    rows: Iterator[Row], width: int, where: str, refuse_extra: bool
) -> tuple[NDArray[Any], Ints]:
    """The cells in one compact array, built a chunk at a time to keep memory low."""
    chunks = [_trimmed([]).reshape(0, width)]
    lines: list[int] = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        _refuse_too_many(len(lines) + len(chunk), width, where)
        for line, row in chunk:
            if len(row) != width:
                if refuse_extra and _filled(row[width:]):
                    what = f"has {len(row)} cells, but the header has {width}"
                    remedy = "Put quotation marks round any text or number that holds a separator."
                    raise InputError(Problem(f"{where}, line {line}", what, remedy))
                row[:] = (row + [""] * width)[:width]
            lines.append(line)
        chunks.append(_trimmed([row for _, row in chunk]))
    return np.concatenate(chunks), np.array(lines, dtype=np.int64)


def _trimmed(rows: list[list[str]]) -> NDArray[Any]:
    return np.strings.strip(np.array(rows, dtype=StringDType()))


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]


def _is_empty(row: list[str]) -> bool:
    text = "".join(row).strip()
    return not text or _NO_ROW.fullmatch(text) is not None


def _is_value(cell: str) -> bool:
    return is_number(cell) or read_written(cell, "dmy") is not None


def _is_row_of_units(row: list[str]) -> bool:
    return all(
        (find_unit(cell) or _LIKE_A_UNIT.fullmatch(cell)) and not _is_value(cell)
        for cell in _filled(row)
    )


def _scalar_text(value: object) -> str:
    return printable(str(value)) if isinstance(value, str | int | float) else ""


def _refuse_too_many(rows: int, columns: int, where: str) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        what = f"has more than the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
        raise InputError(Problem(where, what, "Split it into several files."))
