"""From EPANET's report on a model that it refused, to the lines at fault."""

import re
from collections import defaultdict
from collections.abc import Iterator

from standpipe.formats.model_lines import NODE_SECTIONS, ModelLine, model_lines
from standpipe.formats.text import printable
from standpipe.hydraulics.project import EpanetError
from standpipe.model.problems import Problem

_REPORTED = re.compile(r"^ *(?:Input )?Error (\d+): (.*?)(?:(:|ignored\.) *\n(.*))?$", re.MULTILINE)
_SUMMARIES = ("110", "200", "233")
_DUPLICATE = "215"
_SECTIONS_OF = {"curve": ("[CURVES]",), "pattern": ("[PATTERNS]",), "pump": ("[PUMPS]",)}
_MEND = "Mend it in the model."
_REMEDIES = {
    "202": "Write a number there, with a decimal point.",
    "203": "Define the node above this line, or mend its id.",
    "204": "Define the link above this line, or mend its id.",
    _DUPLICATE: "Give each node, and each link, an id of its own.",
    "234": "Join it to a pipe, or remove it.",
    "252": "An id has at most 31 bytes, and no space or semicolon.",
    "299": "Remove the section, which EPANET 2.3 does not have.",
}


def refusal_causes(error: EpanetError, lines: list[ModelLine], name: str) -> Iterator[Problem]:
    """The report quotes each line that was refused, or else ends a message with the id at fault."""
    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for line in lines:
        alike[line.section, *line.words].append(line.number)
    reported = [entry for entry in _REPORTED.findall(error.report) if entry[0] not in _SUMMARIES]
    for code, message, _, quote in reported:
        cause = " ".join(printable(message).split()).removesuffix(": section contents")
        if quoted_line := next(model_lines(quote), None):
            section = [*re.findall(r"\[\S*", cause), "[RULES]"][0].upper()
            numbers = alike[section, *quoted_line.words]
            # Of identical lines, the first is no duplicate.
            number = numbers.pop(code == _DUPLICATE and len(numbers) > 1) if numbers else None
        else:
            number = _definition(cause.split(), lines)
        place = f"{name}, line {number}" if number else name
        yield Problem(place, cause, _REMEDIES.get(code, _MEND))
    if not reported:
        yield Problem(name, str(error), _MEND)


def _definition(words: list[str], lines: list[ModelLine]) -> int | None:
    kinds = (_SECTIONS_OF[word] for word in reversed(words[:-1]) if word in _SECTIONS_OF)
    sections = next(kinds, NODE_SECTIONS)
    defining = (line for line in lines if line.section in sections)
    return next((line.number for line in defining if line.words[:1] == words[-1:]), None)
