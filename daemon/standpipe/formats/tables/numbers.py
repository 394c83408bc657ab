"""Columns of numbers, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from standpipe.formats.text import plain_forms, quoted
from standpipe.model.arrays import Bools, Floats
from standpipe.model.problems import InputError, Problem

DecimalMark = Literal[".", ","]

_NO_VALUE = frozenset(("", "-", "--", "nan", "na", "n/a", "#n/a", "n/e", "null", "none"))
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MARKS: tuple[DecimalMark, ...] = (".", ",")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?(e[-+]?\d+)?", re.IGNORECASE
    )
    for mark, other in (_MARKS, _MARKS[::-1])
}


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark of those cells that can only be read one way, if they agree. 1,234 cannot tell."""
    telling = [cell for cell in cells if not _EITHER_WAY.fullmatch(cell)]
    marks = [
        mark
        for mark in _MARKS
        if any(mark in cell and math.isfinite(_number(cell, mark)) for cell in telling)
    ]
    return marks[0] if len(marks) == 1 else None


def is_number(cell: str) -> bool:
    return any(math.isfinite(_number(cell, mark)) for mark in _MARKS)


def read_numbers(
    cells: NDArray[Any], table_mark: DecimalMark | None, where: str
) -> tuple[Floats, Bools]:
    """The numbers, NaN where there is none, and which cells hold something that is not one."""
    if table_mark != "," and not (np.strings.find(cells, "_") >= 0).any():
        with suppress(ValueError), np.errstate(over="ignore"):
            values = np.where(cells == "", "nan", cells).astype(np.float64)
            return np.where(np.isinf(values), np.nan, values), np.isinf(values)
    texts = cells.tolist()
    plain = {text: plain_forms(text).replace("−", "-") for text in set(texts)}
    mark = decimal_mark(plain.values()) or table_mark
    for text in plain.values() if mark is None else ():
        if "," in text and _EITHER_WAY.fullmatch(text):
            what = f"the comma in {quoted(text)} could mark decimals or thousands"
            remedy = "Write the numbers with a decimal point and nothing between thousands."
            raise InputError(Problem(where, what, remedy))
    number = {text: _either(cell, mark or ".") for text, cell in plain.items()}
    values = np.array([number[text] for text in texts], dtype=np.float64)
    filled = np.array([text.lower() not in _NO_VALUE for text in texts], dtype=bool)
    return values, filled & np.isnan(values)


def _either(cell: str, mark: DecimalMark) -> float:
    """By the column's mark, or else by the only one that makes it a number."""
    value = _number(cell, mark)
    return _number(cell, "," if mark == "." else ".") if math.isnan(value) else value


def _number(cell: str, mark: DecimalMark) -> float:
    if _NUMBER[mark].fullmatch(cell):
        with suppress(ValueError):
            value = float(re.sub(rf"[^-+\deE{mark}]", "", cell).replace(",", "."))
            return value if math.isfinite(value) else math.nan
    return math.nan
