"""The lines of an EPANET file, for what EPANET does not tell: where things are written."""

import re
from collections.abc import Iterator
from typing import NamedTuple

NODE_SECTIONS = ("[JUNCTIONS]", "[RESERVOIRS]", "[TANKS]")

_WORD = re.compile(r'"([^"]*)"?|([^ \t]+)')


class ModelLine(NamedTuple):
    number: int
    """From 1."""
    section: str
    """In capitals and brackets, such as `[PIPES]`."""
    words: list[str]
    comment: str


def model_lines(inp: str, section: str | None = None) -> Iterator[ModelLine]:
    """The lines that hold data or open a section; or only the data of one section."""
    current = ""
    for number, line in enumerate(inp.split("\n"), start=1):
        data, _, comment = line.strip().partition(";")
        if is_heading := data.startswith("["):
            current = data.split()[0].upper()
        if current == "[END]":
            return
        if data and (section is None or (section == current and not is_heading)):
            words = [in_quotes or plain for in_quotes, plain in _WORD.findall(data)]
            yield ModelLine(number, current, words, comment.strip())


def with_lines(inp: str, replacements: dict[int, str]) -> str:
    """The text with some lines replaced, so that the others keep their numbers."""
    lines = inp.split("\n")
    for number, line in replacements.items():
        lines[number - 1] = line
    return "\n".join(lines)
