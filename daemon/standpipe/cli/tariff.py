"""`standpipe tariff`."""

from pathlib import Path
from typing import Annotated

import typer

from standpipe.cli.common import AsJson, PlotPath, finish
from standpipe.cli.options import TimeFormat


def tariff(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Prices in JSON, XML, CSV or xlsx.")],
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="The zone to show, and of times that state none."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="The unit of prices that state none, such as EUR/MWh.")
    ] = None,
    series: Annotated[
        str | None, typer.Option(help="The column, market area or resolution to use.")
    ] = None,
    time_format: TimeFormat = None,
    as_json: AsJson = False,
    plot: PlotPath = None,
) -> None:
    """Show a tariff as it is understood."""
    from standpipe.api.tariff import tariff as read
    from standpipe.formats.times import parse_timezone
    from standpipe.report.tariff import plot_tariff, tariff_table

    prices = read(file, timezone, unit=unit, series=series, time_format=time_format)
    zone = parse_timezone(timezone or "UTC", "--timezone")
    if plot:
        plot_tariff(prices, zone, plot)
    finish(prices, as_json, lambda result: tariff_table(result, zone))
