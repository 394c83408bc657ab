"""Prometheus scrapes the demo through its whole story, and then answers every query."""

import json
import math
import subprocess
import sys
import time
from string import Template
from types import SimpleNamespace

import httpx
import pytest

from tests.support.deployment import dashboards, panel_queries, rules, succeed
from tests.support.prometheus import Prometheus
from tests.support.waiting import eventually

pytestmark = pytest.mark.timeout(600)
STEP_S = 10


@pytest.fixture(scope="module")
def scraped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prometheus")
    command = [sys.executable, "-m", "standpipe", "demo", "--verbose"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with Prometheus(folder) as prometheus:
        with subprocess.Popen(command, cwd=folder, **output) as demo:
            try:
                start = time.time()
                port = json.loads(_line_with('"http_port"', demo))["http_port"]
                prometheus.scrape(port, "town")
                _line_with("That is the story", demo)
                over = f"timestamp(up == 1) > {time.time()}"
                end = float(eventually(lambda: prometheus.query(over), "a scrape")[0]["value"][1])
                text = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text
            finally:
                demo.terminate()
                demo.communicate()
        yield SimpleNamespace(prometheus=prometheus, start=start, end=end, exposition=text)


def _line_with(words, demo):
    for line in demo.stdout:
        print(line, end="")
        if words in line:
            return line
    pytest.fail(f"The demo ended without saying {words}")


def shown(scraped, target):
    """The series that a panel would get, with Grafana's variables filled in as it fills them."""
    span_s = math.ceil((scraped.end - scraped.start) / STEP_S) * STEP_S
    query = Template(target["expr"]).substitute(
        site="town",
        __interval=f"{STEP_S}s",
        __interval_ms=STEP_S * 1000,
        __rate_interval=f"{2 * STEP_S}s",
        __range=f"{span_s}s",
    )
    if target["instant"]:
        found = scraped.prometheus.query(query, time=scraped.end)
        return [(series["metric"], [float(series["value"][1])]) for series in found]
    span = {"start": scraped.end - span_s, "end": scraped.end, "step": 1}
    found = scraped.prometheus.get("query_range", query=query, **span)["result"]
    return [(each["metric"], [float(value) for _, value in each["values"]]) for each in found]


def test_every_dashboard_query_returns_numbers(scraped):
    empty = [
        where
        for where, target in panel_queries()
        if not any(math.isfinite(value) for _, values in shown(scraped, target) for value in values)
    ]
    assert empty == []


def test_the_dashboards_show_the_story(scraped):
    targets = dict(panel_queries())

    def peaks(where, label):
        return {labels[label]: max(values) for labels, values in shown(scraped, targets[where])}

    assert peaks("incidents, Open, A", "site") == {"town": 1}
    alarms = peaks("incidents, Alarms, A", "kind")
    assert alarms["fire_opened"] == alarms["fire_cleared"] == 1
    assert peaks("incidents, From alarm to first setpoint, A", "site")["town"] > 0
    setpoints = peaks("incidents, Setpoints, refreshes included, A", "reason")
    assert setpoints["fire"] > 0
    assert setpoints["pumps"] > 0
    assert all(0 < fill <= 1 for fill in peaks("operations, Tanks, A", "tank").values())
    assert len(peaks("twin, The ten worst residuals, A", "tag")) == 10


def test_the_site_menu_finds_the_demo(scraped):
    for dashboard in dashboards().values():
        [menu] = [each for each in dashboard["templating"]["list"] if each["name"] == "site"]
        selector, label = menu["query"].removeprefix("label_values(").rstrip(")").split(", ")
        assert scraped.prometheus.get(f"label/{label}/values", **{"match[]": selector}) == ["town"]


def test_every_rule_runs_and_the_fire_raised_its_alert(scraped):
    prometheus = scraped.prometheus
    span = {"start": scraped.start, "end": scraped.end, "step": 1}
    for rule in rules():
        prometheus.get("query_range", query=rule["expr"], **span)
    loaded = [rule for group in prometheus.get("rules")["groups"] for rule in group["rules"]]
    assert [rule["health"] for rule in loaded] == ["ok"] * len(rules())
    fired = prometheus.query('max_over_time(ALERTS{alertstate="firing"}[1h])', time=scraped.end)
    assert "StandpipeFireOpen" in {series["metric"]["alertname"] for series in fired}
    opened = 'max_over_time(site_kind:standpipe_events:increase10m{kind="fire_opened"}[1h])'
    assert prometheus.query(opened, time=scraped.end)[0]["value"][1] == "1"


def test_the_metrics_follow_the_conventions(scraped):
    assert "standpipe_solve_seconds_bucket" in scraped.exposition
    assert succeed("promtool", "check", "metrics", input=scraped.exposition) == ""
