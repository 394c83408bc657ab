"""`standpipe check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from standpipe.cli.common import EXIT_BAD_INPUT, AsJson, SitePath, finish, working


def check(
    site: SitePath,
    readings: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Recorded readings to compare with the model."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Read everything that a site names, and list all its problems at once."""
    from standpipe.api.check import check as look_over
    from standpipe.report.check import check_table

    with working("Reading the site"):
        result = look_over(site, readings or ())
    finish(result, as_json, check_table)
    if result.problems:
        print(*result.problems, sep="\n", file=sys.stderr)
        raise typer.Exit(EXIT_BAD_INPUT)
