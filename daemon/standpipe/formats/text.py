"""Files to bytes within a size limit, and bytes to text whichever way they were saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from standpipe.model.problems import InputError, Problem

MEGABYTE = 1_000_000
DEFAULT_LIMIT_MB = 20

_STRAY_BYTES = "standpipe.cp1252"
_NOT_WESTERN = re.compile(r"[\x81\x8d\x8f\x90\x9d]|[^\x00-\x7f]{3}")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def read_bytes(path: Path, limit_mb: int = DEFAULT_LIMIT_MB) -> bytes:
    try:
        refuse_above(limit_mb, path.stat().st_size, path.name)
        with path.open("rb") as file:
            data = file.read(limit_mb * MEGABYTE + 1)  # a pipe has no size to ask for
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", error)
        raise InputError(
            Problem(str(path), f"cannot be read ({reason})", "Check the path.")
        ) from None
    refuse_above(limit_mb, len(data), path.name)
    return data


def refuse_above(limit_mb: int, size_bytes: int, where: str) -> None:
    if size_bytes > limit_mb * MEGABYTE:
        what = f"is larger than the limit of {limit_mb} MB for this kind of file"
        raise InputError(Problem(where, what, "Check that it is the right file, or cut it down."))


def read_text(path: Path, limit_mb: int = DEFAULT_LIMIT_MB, encoding: str | None = None) -> str:
    return with_plain_newlines(decode(read_bytes(path, limit_mb), encoding))


def with_plain_newlines(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def decode(data: bytes, encoding: str | None = None) -> str:
    """Unicode in any usual form; failing that `encoding`, or else the Western Windows code page.

    Accents are composed, so that a name is the same whichever system saved it.
    """
    text = _as_unicode(data)
    if text is None and encoding:
        text = data.decode(encoding, errors="replace")
    elif text is None:
        text = data.decode("utf-8-sig", errors=_STRAY_BYTES)
    return unicodedata.normalize("NFC", text)


def check_code_page(data: bytes, where: str, remedy: str) -> None:
    """Refuse text that is neither Unicode nor Western, since its names would come out garbled."""
    if _as_unicode(data) is not None:
        return
    text = with_plain_newlines(decode(data))
    if garbled := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, garbled.start()) + 1
        what = "is in a code page that cannot be told from its bytes"
        raise InputError(Problem(f"{where}, line {line}", what, remedy))


def printable(text: str) -> str:
    """Users' text on one line, with nothing that a terminal would obey."""
    return _CONTROLS.sub(" ", text)


def quoted(value: object, max_length: int = 60) -> str:
    """A user's value as a message shows it."""
    text = str(value)
    return f'"{printable(text if len(text) <= max_length else text[:max_length] + "…")}"'


def _as_unicode(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", errors="replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    opening = data[:200]
    for zeros, encoding in ((opening[1::2], "utf-16-le"), (opening[::2], "utf-16-be")):
        if zeros.count(0) > len(opening) / 4 + 1:
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return None


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", errors="ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_STRAY_BYTES, _as_western)
