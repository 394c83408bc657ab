"""`standpipe simulate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from standpipe.cli.common import AsJson, SitePath, finish

if TYPE_CHECKING:
    from rich.console import RenderableType

    from standpipe.api.simulate import Simulation

_YEAR_S = 365 * 86_400


def _span(value: float | None) -> float | None:
    if value is not None and not 0 < value <= _YEAR_S:
        raise typer.BadParameter("give a number of seconds above 0, and at most a year")
    return value


def seconds(name: str, meaning: str) -> object:
    return typer.Option(name, metavar="S", help=meaning, callback=_span)


def simulate(
    site: SitePath,
    duration_s: Annotated[float | None, seconds("--duration", "Stop after this long.")] = None,
    scan_s: Annotated[float, seconds("--scan", "The time between readings.")] = 10,
    fire_every_s: Annotated[
        float | None, seconds("--fire-every", "Raise a fire at a random customer this often.")
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Run the site's model as it is, with no noise.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Picks the plant's errors and noise.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Stand in for a site's plant and SCADA, against its broker."""
    from standpipe.api.simulate import simulate as run_simulation
    from standpipe.connect.logs import configure_logs
    from standpipe.report.simulate import commentary

    configure_logs("warning")
    result = run_simulation(
        site,
        duration_s=duration_s,
        scan_s=scan_s,
        fire_every_s=fire_every_s,
        exact=exact,
        seed=seed,
        tell=(lambda line: None) if as_json else commentary(),
    )
    finish(result, as_json, _totals)


def _totals(result: "Simulation") -> "RenderableType":
    from standpipe.report.style import facts

    return facts(
        f"Simulated {(result.end - result.start).total_seconds():,.0f} s",
        [
            ("Readings sent", f"{result.readings_sent:,}"),
            ("Setpoints obeyed", f"{result.setpoints_obeyed:,}"),
            ("Setpoints ignored", f"{result.setpoints_ignored:,}"),
            ("Pumping", f"{result.energy_kwh:,.1f} kWh, costing {result.cost:,.2f}"),
        ],
    )
