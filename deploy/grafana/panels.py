"""The few kinds of panel that the dashboards are made of. A row is 24 wide."""

from grafana_foundation_sdk.builders import (
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    timeseries,
)
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model

Panel = stat.Panel | timeseries.Panel | statetimeline.Panel
State = tuple[str, str]
"""A word and its colour."""

_SOURCE = style.DataSourceRef(type_val="prometheus", uid="${source}")
_TAG = "standpipe"


def board(uid: str, title: str, last: str, *panels: Panel) -> model.Dashboard:
    sites = (
        dashboard.QueryVariable("site")
        .label("Site")
        .datasource(_SOURCE)
        .query('label_values(up{job="standpipe"}, site)')
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )
    others = dashboard.DashboardLink("Standpipe").type(model.DashboardLinkType.DASHBOARDS)
    # The SDK's default hides the links in a menu, and its type allows no way out.
    others.build().placement = None  # type: ignore[assignment]
    built = (
        dashboard.Dashboard(f"Standpipe: {title}")
        .uid(f"standpipe-{uid}")
        .tags([_TAG])
        .time(f"now-{last}", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.tags([_TAG]).include_vars(True))
        .with_variable(dashboard.DatasourceVariable("source").label("Source").type("prometheus"))
        .with_variable(sites)
    )
    for number, panel in enumerate(panels, start=1):
        built.with_panel(panel.id(number).datasource(_SOURCE))
    return built.build()


def figure(
    title: str, query: str, unit: str = "none", colours: dict[float | None, str] | None = None
) -> stat.Panel:
    """The present value, in the colour of the last step that it has reached."""
    return (
        stat.Panel()
        .title(title)
        .span(4)
        .height(4)
        .unit(unit)
        # Over a range, a daemon that has died would go on showing its last good value.
        .with_target(prometheus.Dataquery().ref_id("A").expr(query).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .graph_mode(style.BigValueGraphMode.NONE)
        .thresholds(_thresholds(colours or {None: "text"}))
        .no_value("Unknown")
    )


def flag(title: str, query: str, off: State, on: State) -> stat.Panel:
    return figure(title, query).mappings(_words(off, on))


def timeline(title: str, queries: dict[str, str], off: State, on: State) -> statetimeline.Panel:
    panel = statetimeline.Panel().title(title).span(12).height(8).mappings(_words(off, on))
    for target in _targets(queries):
        panel.with_target(target)
    return panel


def lines(title: str, queries: dict[str, str], unit: str = "none") -> timeseries.Panel:
    """`queries` are by their legend."""
    legend = common.VizLegendOptions().show_legend(True).placement(style.LegendPlacement.BOTTOM)
    panel = timeseries.Panel().title(title).span(12).height(8).unit(unit).legend(legend)
    for target in _targets(queries):
        panel.with_target(target)
    return panel


def steps(title: str, queries: dict[str, str], unit: str = "none") -> timeseries.Panel:
    return lines(title, queries, unit).line_interpolation(style.LineInterpolation.STEP_AFTER)


def bars(title: str, queries: dict[str, str]) -> timeseries.Panel:
    """For `counted` queries."""
    stacked = common.StackingConfig().mode(style.StackingMode.NORMAL)
    panel = _per_step(lines(title, queries)).draw_style(style.GraphDrawStyle.BARS)
    return panel.stacking(stacked).fill_opacity(80).decimals(0)


def times(title: str, queries: dict[str, str]) -> timeseries.Panel:
    """For `mean_time` queries."""
    return _per_step(lines(title, queries, "s")).draw_style(style.GraphDrawStyle.POINTS)


def _per_step(panel: timeseries.Panel) -> timeseries.Panel:
    return panel.interval("1m").max_data_points(200).min(0)  # a step must span several scrapes


def _targets(queries: dict[str, str]) -> list[prometheus.Dataquery]:
    return [
        prometheus.Dataquery().ref_id(chr(ord("A") + at)).expr(query).legend_format(legend).range()
        for at, (legend, query) in enumerate(queries.items())
    ]


def _thresholds(colours: dict[float | None, str]) -> dashboard.ThresholdsConfig:
    levels = [model.Threshold(value, colour) for value, colour in colours.items()]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(levels)


def _words(off: State, on: State) -> list[model.ValueMapping]:
    return [
        model.ValueMap({"0": model.ValueMappingResult(*off), "1": model.ValueMappingResult(*on)})
    ]
