"""Read settings, and say what is wrong with them without ever quoting a value: some are secret."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from standpipe.formats.settings_file.environment import environment_settings, variable_behind
from standpipe.formats.settings_file.walk import all_keys, keys_at, with_paths_from
from standpipe.formats.text import (
    check_code_page,
    decode,
    printable,
    read_bytes,
    with_plain_newlines,
)
from standpipe.model.problems import InputError, Problem, Problems, did_you_mean
from standpipe.model.settings import Settings

SITE_FILE_LIMIT_MB = 1

_LOOKS_LIKE_MODEL = re.compile(r"^\s*\[(JUNCTIONS|PIPES)\]", re.IGNORECASE | re.MULTILINE)
_SHAPES = {
    "model_type": "should be a table of keys",
    "dict_type": "should be a table, such as { J1 = 20 }",
    "tuple_type": "should be a list; a list of tables is written with [[double brackets]]",
    "path_type": "should be a path in quotation marks",
}

Document = dict[str, Any]


def read_settings(path: Path, problems: Problems) -> Settings | None:
    """The settings of a site file or a bare model, with absolute paths.

    A key that is wrong goes to `problems` and is left at its default, so that the files which the
    others name can still be checked. None if too little is left.
    """
    document = None
    with problems.collect():
        document = _merged(_document(path), environment_settings(problems))
    is_first_round = True
    while document is not None:
        try:
            return with_paths_from(path.absolute().parent, Settings.model_validate(document))
        except ValidationError as refusal:
            errors = refusal.errors(include_input=False, include_url=False)
        if is_first_round:
            problems.found += [_problem(error, path.name) for error in errors]
        is_first_round = False
        document = _without(document, [error["loc"] for error in errors])
    return None


def _document(path: Path) -> Document:
    if path.is_dir() and (path / "site.toml").is_file():
        raise InputError(Problem(str(path), "is a folder", "Name the site.toml in it."))
    bare_model = {"site": {"name": path.stem, "model": path.name}}
    if path.suffix.lower() in (".inp", ".net"):
        return bare_model
    data = read_bytes(path, SITE_FILE_LIMIT_MB)
    text = with_plain_newlines(decode(data)).replace("\xa0", " ")
    if path.suffix.lower() != ".toml" and _LOOKS_LIKE_MODEL.search(text):
        return bare_model
    check_code_page(data, path.name, remedy="Save the file as UTF-8.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, _, position = str(error).partition(" (at ")
        place = f"{path.name}, {position.rstrip(')')}" if position else path.name
        remedy = "Put text in straight quotation marks, and write paths with forward slashes."
        raise InputError(Problem(place, f"is not TOML ({cause})", remedy)) from None


def _merged(document: Document, overrides: Document) -> Document:
    merged = dict(document)
    for key, value in overrides.items():
        both_are_tables = isinstance(value, dict) and isinstance(document.get(key), dict)
        merged[key] = _merged(document[key], value) if both_are_tables else value
    return merged


def _problem(error: ErrorDetails, file_name: str) -> Problem:
    location = error["loc"]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location)
    place = variable_behind(location) or f"{file_name}, {printable(key[1:])}"
    if error["type"] == "extra_forbidden":
        name, known = str(location[-1]), keys_at(location[:-1])
        elsewhere = [other for other in all_keys() if other.endswith(f".{name}")]
        remedy = did_you_mean(name, known, f"Use one of: {', '.join(known)}.")
        return Problem(
            place, "is not a setting", f'Did you mean "{elsewhere[0]}"?' if elsewhere else remedy
        )
    if error["type"] == "missing":
        return Problem(place, "is missing", "Add it.")
    message = re.sub(r"^(Input|Value error,|String) ", "", error["msg"])
    return Problem(place, _SHAPES.get(error["type"], printable(message).rstrip(".")))


def _without(document: Document, locations: list[tuple[int | str, ...]]) -> Document | None:
    """The document less what is at these places, or None if the model would go with it."""
    if any(place in (("site",), ("site", "model"), ()) for place in locations):
        return None
    if ("site", "name") in locations:
        return _merged(document, {"site": {"name": "unnamed"}})
    # From the last, so that a removal from a list leaves the earlier places as they are.
    removed = [_remove(document, location) for location in reversed(locations)]
    return document if any(removed) else None


def _remove(holder: Any, location: tuple[int | str, ...]) -> bool:
    """Remove the deepest thing that there is on the way to a place."""
    if not location or not isinstance(holder, dict | list):
        return False
    step: Any = location[0]
    if step not in (holder if isinstance(holder, dict) else range(len(holder))):
        return False
    if not _remove(holder[step], location[1:]):
        del holder[step]
    return True
