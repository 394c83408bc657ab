"""EPANET input files, read by EPANET itself once they are decoded."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from standpipe.formats.model_lines import NODE_SECTIONS, ModelLine, model_lines, with_lines
from standpipe.formats.model_refusal import refusal_causes
from standpipe.formats.text import quoted, read_text
from standpipe.hydraulics.describe import describe
from standpipe.hydraulics.project import EpanetError
from standpipe.model.network import Network
from standpipe.model.problems import InputError, Problem

MODEL_LIMIT_MB = 100

_MAX_PROBLEMS = 50
_MAX_LINE_BYTES = 1022
_MAX_WORD_BYTES = 150  # EPANET's messages overflow their buffer on words that are much longer
_FREE_TEXT = ("", "[TITLE]", "[LABELS]", "[BACKDROP]")
_FIRST_NUMBER = dict.fromkeys(NODE_SECTIONS, 1) | {
    "[PATTERNS]": 1,
    "[CURVES]": 1,
    "[DEMANDS]": 1,
    "[EMITTERS]": 1,
    "[PIPES]": 3,
    "[VALVES]": 3,
}
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)


def read_network(path: Path, encoding: str | None = None) -> Network:
    return parse_network(read_text(path, MODEL_LIMIT_MB, encoding), path.name)


def parse_network(text: str, name: str) -> Network:
    """The network of a model's text, or every cause of its refusal with its line."""
    text = text.replace("\0", "").replace("\xa0", " ")
    lines = list(model_lines(text))
    if not any(line.section in NODE_SECTIONS for line in lines):
        what = "is not an EPANET model, since it has no [JUNCTIONS]"
        raise InputError(Problem(name, what, "Export the network as an EPANET .inp file."))
    inp = _without_hazards(text, lines)
    if problems := list(islice(_unreadable(inp, lines, name), _MAX_PROBLEMS)):
        raise InputError(*problems)
    try:
        return describe(name, inp)
    except EpanetError as error:
        raise InputError(*islice(refusal_causes(error, lines, name), _MAX_PROBLEMS)) from None


def _without_hazards(text: str, lines: list[ModelLine]) -> str:
    """Leave out what makes EPANET use other files, and remarks that it would take for data."""
    blanked = {
        line.number: ""
        for line in lines
        if (line.section, line.words[0][:4].upper())
        in (("[OPTIONS]", "HYDR"), ("[REPORT]", "FILE"))
    }
    shortened = {
        number: line.partition(";")[0]
        for number, line in enumerate(text.split("\n"), start=1)
        if len(line.encode(errors="replace")) > _MAX_LINE_BYTES
    }
    return with_lines(text, shortened | blanked)


def _unreadable(inp: str, lines: list[ModelLine], name: str) -> Iterator[Problem]:
    """What EPANET would misread or crash on, without a word."""
    texts = inp.split("\n")
    for line in lines:
        place, size = f"{name}, line {line.number}", len(texts[line.number - 1].encode())
        if line.section in _FREE_TEXT:
            continue
        if size > _MAX_LINE_BYTES:
            yield Problem(place, f"is longer than EPANET's {_MAX_LINE_BYTES} bytes", "Split it.")
        elif size > _MAX_WORD_BYTES and max(len(w.encode()) for w in line.words) > _MAX_WORD_BYTES:
            yield Problem(place, "has a word that is far too long", "Shorten it.")
        elif line.section in _FIRST_NUMBER:
            for word in filter(_NOT_FINITE.fullmatch, line.words[_FIRST_NUMBER[line.section] :]):
                yield Problem(place, f"{quoted(word)} is not a number", "Write a number there.")
