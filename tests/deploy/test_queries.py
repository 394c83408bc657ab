"""A query that rightly finds nothing in a healthy daemon could hide a slip of the pen for ever."""

import re
from functools import cache

import pytest

from standpipe.connect.metrics import Metrics
from tests.support.deployment import DEPLOY, ROOT, dashboards, panel_queries, rules, succeed

SELECTOR = re.compile(r"(?<![\w:])(standpipe_\w+)(?:\{([^}]*)\})?")
RECORDED = re.compile(r"\w+:\w+:\w+")
MATCHER = re.compile(r'(\w+)\s*(?:=~|!=|=)\s*"([^"]*)"')
SCRAPE_LABELS = {"site", "job", "instance"}


@cache
def exported():
    """The labels of each series that the daemon can ever export."""
    metrics = Metrics()
    for metric in vars(metrics).values():
        if names := getattr(metric, "_labelnames", ()):
            metric.labels(*names)
    families = metrics.registry.collect()
    return {sample.name: set(sample.labels) for family in families for sample in family.samples}


@cache
def words_in_daemon():
    files = (ROOT / "daemon").rglob("*.py")
    return {word for file in files for word in re.findall(r'"(\w+)"', file.read_text())}


def slips(query, template=""):
    """The metrics, labels and label values in a query, and its legend, that do not exist."""
    names = {name for name, _ in SELECTOR.findall(query)}
    records = set(RECORDED.findall(query))
    known = SCRAPE_LABELS.union(*(exported().get(name, ()) for name in names))
    known |= {"kind"} if records else set()
    matchers = [pair for pair in MATCHER.findall(query) if pair[0] not in SCRAPE_LABELS]
    grouped = " ".join(re.findall(r"\b(?:by|on) \(([^)]*)\)", query))
    labels = {label for label, _ in matchers} | set(re.findall(r"\w+", grouped))
    labels |= set(re.findall(r"(?:\{\{|\$labels\.)(\w+)", template))
    values = {value for _, choices in matchers for value in choices.split("|")}
    return (
        (names - set(exported()))
        | (records - {rule.get("record") for rule in rules()})
        | (labels - known)
        | (values - words_in_daemon())
    )


def test_every_query_names_only_what_the_daemon_exports():
    found = {
        where: slips(target["expr"], target.get("legendFormat", ""))
        for where, target in panel_queries()
    }
    for rule in rules():
        summary = rule.get("annotations", {}).get("summary", "")
        found[rule.get("alert") or rule["record"]] = slips(rule["expr"], summary)
    assert {where: words for where, words in found.items() if words} == {}


@pytest.mark.parametrize(
    ("query", "legend", "slip"),
    [
        ("standpipe_reload_total or vector(0)", "", "standpipe_reload_total"),
        ("standpipe_reloads > 0", "", "standpipe_reloads"),
        ('standpipe_events_total{kinds="plan_failed"}', "", "kinds"),
        ('standpipe_events_total{kind=~"plan_failed|twin_faled"}', "", "twin_faled"),
        ("sum by (checks) (standpipe_guard_refusals_total)", "", "checks"),
        ("standpipe_queue_depth", "{{link}}", "link"),
        ("site_kind:standpipe_events:increase5m", "", "site_kind:standpipe_events:increase5m"),
    ],
)
def test_a_slip_is_found(query, legend, slip):
    assert slips(query, legend) == {slip}


def test_no_metric_has_a_label_that_the_scrape_would_rename():
    assert {name for name, labels in exported().items() if labels & SCRAPE_LABELS} == set()


def test_the_dashboards_are_what_the_code_builds(tmp_path):
    succeed("python", "-m", "deploy.grafana", tmp_path, cwd=ROOT)
    built, shipped = (
        {file.name: file.read_text() for file in folder.iterdir()}
        for folder in (tmp_path, DEPLOY / "grafana" / "dashboards")
    )
    assert built == shipped, "Run: python -m deploy.grafana"


def test_panels_fill_their_rows_without_overlap():
    for dashboard in dashboards().values():
        cells = [
            (box["y"] + down, box["x"] + across)
            for box in (panel["gridPos"] for panel in dashboard["panels"])
            for down in range(box["h"])
            for across in range(box["w"])
        ]
        assert sorted(cells) == [divmod(cell, 24) for cell in range(len(cells))]
