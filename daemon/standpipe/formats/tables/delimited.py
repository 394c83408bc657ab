"""The rows of CSV and its relatives."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from standpipe.model.problems import InputError, Problem

_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 60
_LINE = re.compile(r".*\n|.+")


def find_delimiter(text: str) -> str:
    """The one that Excel's `sep=` line names, or that splits the most lines alike."""
    if declared := re.match(r'"?sep=([\t;,|])', text, re.IGNORECASE):
        return declared[1]
    sample = list(islice(filter(str.strip, _lines(text)), _SAMPLE_LINES))

    def lines_alike(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            widths.update(map(len, csv.reader(sample, delimiter=delimiter, skipinitialspace=True)))
        return max((count for width, count in widths.items() if width > 1), default=0)

    alike = {delimiter: lines_alike(delimiter) for delimiter in _DELIMITERS}
    # Commas are also found in numbers and titles, so they must do clearly better to win.
    return next(d for d in _DELIMITERS if alike[d] >= 0.8 * max(alike.values()))


def delimited_rows(text: str, delimiter: str, where: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the line on which it starts."""
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(_holds_rows(cell, delimiter, row) for cell in row):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        what = "has a quotation mark that is not closed, or a cell that is far too long"
        raise InputError(Problem(f"{where}, line {line}", what, "Mend it there.")) from None


def _holds_rows(cell: str, delimiter: str, row: list[str]) -> bool:
    """Whether a cell of several lines has swallowed the rows after it."""
    later_lines = cell.split("\n")[1:]
    return any(text.count(delimiter) >= max(len(row) - 1, 1) for text in later_lines)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(text))
