"""Go through the settings by their types, so that a new key needs no code here."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

from standpipe.model.settings import Settings
from standpipe.model.settings.ids import Names, Part
from standpipe.model.settings.section import Section

Value = TypeVar("Value")


def with_paths_from(folder: Path, value: Value) -> Value:
    """Settings in which every path is absolute."""
    changed: Any = value
    if isinstance(value, Path):
        home_relative = value.parts[:1] == ("~",)
        changed = value.expanduser() if home_relative else folder / value
    elif isinstance(value, Section):
        changed = value.model_copy(update=with_paths_from(folder, _given(value)))
    elif isinstance(value, dict):
        changed = {key: with_paths_from(folder, item) for key, item in value.items()}
    elif isinstance(value, tuple):
        changed = tuple(with_paths_from(folder, item) for item in value)
    result: Value = changed
    return result


def named_parts(value: object, hint: Any = None, key: str = "") -> Iterator[tuple[str, Part, str]]:
    """Each setting that names a part of the site: its dotted key, the kind of part, and the id."""
    arguments = get_args(hint)
    if isinstance(value, Section):
        for name, own_hint in _hints(type(value)).items():
            yield from named_parts(getattr(value, name), own_hint, f"{key}.{name}".lstrip("."))
    elif get_origin(hint) is Annotated and isinstance(value, str):
        yield from ((key, mark.part, value) for mark in arguments if isinstance(mark, Names))
    elif get_origin(hint) is dict and isinstance(value, Mapping):
        for name, item in value.items():
            yield from named_parts(name, arguments[0], key)
            yield from named_parts(item, arguments[1], key)
    elif get_origin(hint) is tuple and isinstance(value, tuple):
        for item in value:
            yield from named_parts(item, arguments[0], key)
    else:
        for argument in arguments:
            yield from named_parts(value, argument, key)


def keys_at(location: Sequence[int | str]) -> list[str]:
    """The keys of the table at a place in the site file."""
    section: type[Section] = Settings
    for step in location:
        section = _section_in(_hints(section).get(str(step))) or section
    return list(section.model_fields)


def all_keys() -> list[str]:
    return [f"{name}.{key}" for name in Settings.model_fields for key in keys_at([name])]


def _given(section: Section) -> dict[str, Any]:
    return {name: getattr(section, name) for name in section.model_fields_set}


@cache
def _hints(section: type) -> dict[str, Any]:
    hints = get_type_hints(section, include_extras=True)
    return {name: hints[name] for name in section.model_fields}  # type: ignore[attr-defined]


def _section_in(hint: Any) -> type[Section] | None:
    if get_origin(hint) is None and isinstance(hint, type) and issubclass(hint, Section):
        return hint
    return next(filter(None, map(_section_in, get_args(hint))), None)
