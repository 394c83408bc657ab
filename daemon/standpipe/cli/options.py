"""Options of the commands that read tables without a site file."""

from typing import Annotated

import typer

TimeFormat = Annotated[
    str | None,
    typer.Option(metavar="FORMAT", help="How times are written, such as '%d/%m/%Y %H:%M'."),
]
