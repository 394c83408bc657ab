"""A table of text, whose columns are found by name and read as what they should hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from standpipe.formats.output import FORMULA_STARTS
from standpipe.formats.tables.numbers import DecimalMark, decimal_mark, read_numbers
from standpipe.formats.text import plain_forms, quoted
from standpipe.formats.unit_names import Units, find_unit, split_brackets, unit_choices
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.problems import InputError, Problem, did_you_mean
from standpipe.model.units import Unit

_SAMPLE_CELLS = 5_000
_ESCAPED_FORMULAS = tuple(f"'{start}" for start in FORMULA_STARTS)


def name_key(name: str) -> str:
    """What is left of a name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, plain_forms(name).casefold()))


@dataclass(frozen=True, eq=False)
class Table:
    where: str
    header: tuple[str, ...]
    cells: NDArray[Any]
    """Trimmed text: a row for each record, a column for each name in the header."""
    lines: Ints
    """Where each row is in the file."""
    line_word: str = "line"
    delimiter: str | None = None

    def __len__(self) -> int:
        return len(self.cells)

    def place(self, row: int) -> str:
        return f"{self.where}, {self.line_word} {self.lines[row]}"

    def take(self, rows: Bools | slice) -> "Table":
        cells, lines = self.cells[rows], self.lines[rows]
        return Table(self.where, self.header, cells, lines, self.line_word, self.delimiter)

    def find(self, names: Sequence[str]) -> int | None:
        """The column with the earliest of these names, with or without a remark in brackets."""
        for key in map(name_key, names):
            for keys in self._keys:
                if key in keys:
                    return self._only([n for n, other in enumerate(keys) if other == key])
        return None

    def require(self, names: Sequence[str], remedy: str = "") -> int:
        column = self.find(names)
        if column is None:
            found = ", ".join(map(quoted, self.header[:12]))
            what = f"has no column {quoted(names[0])}, only {found}"
            remedy = remedy or did_you_mean(names[0], self.header, "Add it, or rename a column.")
            raise InputError(Problem(self.where, what, remedy))
        return column

    def find_measure(self, names: Sequence[str], units: Units) -> tuple[int, Unit | None] | None:
        """A column such as `static`, `static_psi` or `Static (psi)`, and the unit that it names."""
        keys = set(map(name_key, names))
        found: dict[int, Unit | None] = {}
        for column, name in enumerate(self.header):
            stem, remark = split_brackets(name)
            if name_key(stem) in keys:
                found[column] = find_unit(remark, units)
                if found[column] is None and name_key(remark):
                    what = f"column {quoted(name)} has a unit that does not fit"
                    raise InputError(Problem(self.where, what, unit_choices(units)))
            for cut in range(min(len(stem), 40)):
                if name_key(stem[:cut]) in keys and (unit := find_unit(stem[cut:], units)):
                    found[column] = unit
        if not found:
            return None
        column = self._only(list(found))
        return column, found[column]

    def texts(self, column: int | None) -> list[str]:
        """A column as text. One that is not there is empty."""
        if column is None:
            return [""] * len(self)
        cells: list[str] = self.cells[:, column].tolist()
        return [cell[1:] if cell.startswith(_ESCAPED_FORMULAS) else cell for cell in cells]

    def distinct(self, column: int | None) -> tuple[list[str], Ints]:
        """A column's different texts, and which of them each row has."""
        numbers: dict[str, int] = {}
        codes = [numbers.setdefault(text, len(numbers)) for text in self.texts(column)]
        return list(numbers), np.array(codes, dtype=np.int64)

    def numbers(self, column: int) -> tuple[Floats, Bools]:
        """A column's numbers, NaN where there is none, and which cells hold something else."""
        place = f"{self.where}, column {quoted(self.header[column])}"
        return read_numbers(self.cells[:, column], self._decimal_mark, place)

    def not_a_number(self, row: int, column: int) -> Problem:
        what = f"{quoted(self.cells[row, column])} in column {quoted(self.header[column])}"
        return Problem(self.place(row), f"{what} is not a number", "Write the number alone.")

    @cached_property
    def _keys(self) -> tuple[list[str], list[str]]:
        stems = [split_brackets(name)[0] for name in self.header]
        return list(map(name_key, self.header)), list(map(name_key, stems))

    @cached_property
    def _decimal_mark(self) -> DecimalMark | None:
        """The mark of the table as a whole, for columns that do not show their own."""
        if self.delimiter is None:
            return "."
        sample = self.cells[: _SAMPLE_CELLS // len(self.header) + 1].ravel().tolist()
        if mark := decimal_mark(sample):
            return mark
        return "," if self.delimiter == ";" and any("," in cell for cell in sample) else None

    def _only(self, columns: list[int]) -> int:
        if len(columns) > 1:
            names = " and ".join(quoted(self.header[column]) for column in columns[:2])
            what = f"has two columns for the same thing, {names}"
            raise InputError(Problem(self.where, what, "Remove or rename one."))
        return columns[0]
