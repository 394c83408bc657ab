"""The options that all studies take, and the way that each is run and reported."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from standpipe.cli.batch import progress_bar
from standpipe.cli.common import finish

if TYPE_CHECKING:
    from standpipe.report.risk.common import Report, Result

At = Annotated[
    str | None,
    typer.Option(metavar="HH:MM", help="The local time.", show_default="when demand is highest"),
]
CsvPath = Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Write a table.")]
GeoJsonPath = Annotated[Path | None, typer.Option("--geojson", metavar="FILE", help="Write a map.")]
ToConsole = Annotated[bool, typer.Option("--console", help="Save it for the daemon's console.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
ResumePath = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Where finished work is kept, in case the run is interrupted.",
        show_default="in the site's storage folder",
    ),
]


@dataclass(frozen=True)
class Outputs:
    plot: Path | None
    csv: Path | None
    geojson: Path | None
    as_json: bool
    console: bool = False


def run_and_report(
    name: str,
    study: "Callable[..., Result]",
    report: "Report[Result]",
    site_path: Path,
    outputs: Outputs,
    resume: Path | None,
) -> None:
    from standpipe.formats.output import check_writable, make_folder
    from standpipe.formats.records import check_mappable, write_features
    from standpipe.formats.saved_studies import save_study
    from standpipe.formats.site_file import load_site
    from standpipe.service.store.database import journal_path

    for path in filter(None, (outputs.csv, outputs.geojson, resume)):
        check_writable(path)
    with progress_bar("Reading the site") as progress:
        site = load_site(site_path)
        if outputs.geojson:
            check_mappable(site, outputs.geojson)
        storage = journal_path(site).parent
        if outputs.console:
            make_folder(storage)
            check_writable(storage / name)
        resume = resume or storage / f"risk-{name}.resume"
        result = study(site, resume=resume, progress=progress)
        if outputs.console:
            save_study(storage, site.network, result)
        if outputs.csv:
            report.write_csv(result, outputs.csv)
        if outputs.geojson:
            write_features(outputs.geojson, site, report.features(site, result))
        if outputs.plot:
            report.plot(site, result, outputs.plot)
    finish(result, outputs.as_json, partial(report.tables, site))
