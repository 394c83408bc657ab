"""Passwords and tokens, which come from the environment or from files."""

from pathlib import Path

from pydantic import SecretStr

from standpipe.formats.text import read_text


def reveal(secret: SecretStr | None, file: Path | None) -> str | None:
    if file is not None:
        return read_text(file).strip()
    return None if secret is None else secret.get_secret_value()
