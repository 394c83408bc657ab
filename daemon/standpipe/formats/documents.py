"""Typed values to JSON and back."""

from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

Value = TypeVar("Value")


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_json(value: object, indent: int | None = None) -> str:
    """The JSON of a plan, event or other frozen value. NaN and infinity become null."""
    kind: type = type(value)
    return _adapter(kind).dump_json(value, indent=indent).decode()


def from_json(kind: type[Value], text: str | bytes) -> Value:
    """Read back what `to_json` wrote."""
    key: type = kind
    value: Value = _adapter(key).validate_json(text)
    return value
