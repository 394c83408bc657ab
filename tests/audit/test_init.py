import pytest
from rich.console import Console

from standpipe.api.check import check
from standpipe.api.init import init
from standpipe.formats.site_file import load_site
from standpipe.report.check import check_table
from standpipe.report.init import starter_table
from tests.support.cases import WNTR_NETWORKS, case_site, shared
from tests.support.damage import refusal
from tests.support.site_files import MODEL, with_sections


@pytest.fixture
def model(tmp_path):
    path = tmp_path / 'old "town".inp'
    text = MODEL.replace("B 10 1", "B 10 1 ;Fire hydrant")
    path.write_text(with_sections("[PIPES]\nP4 A 007 300 100 100 0 Closed", text))
    return path


def test_it_proposes_what_the_model_suggests(model, tmp_path):
    starter = init(model, tmp_path / "new" / "site", timezone="Europe/London")
    site = load_site(starter.site_file)
    assert [(hydrant.id, hydrant.assumed) for hydrant in site.hydrants.values()] == [("B", True)]
    assert [(valve.id, valve.role) for valve in site.valves] == [("V", "prv"), ("P4", "manual")]
    assert list(site.tags) == ["T.level", "U.running", "V.outlet", "V.flow"]
    console = Console(record=True)
    console.print(starter_table(starter), check_table(check(site)))
    assert "ready to use" in console.export_text()


def test_tags_are_matched_only_where_their_names_tell(model, tmp_path):
    readings = tmp_path / "r.csv"
    readings.write_text("time,PT-007 (bar),T (ft),U running,P1,Flow P1 P2\n2026-01-05,1,1,ON,1,1")
    starter = init(model, tmp_path, [readings])
    tags = load_site(starter.site_file).tags.values()
    assert [(tag.name, tag.kind, tag.unit.symbol) for tag in tags] == [
        ("PT-007", "pressure", "bar"),
        ("T", "level", "ft"),
        ("U running", "status", ""),
    ]
    assert starter.unmatched_tags == ("P1", "Flow P1 P2")


def test_nothing_is_written_if_anything_would_be_overwritten(model, tmp_path):
    (tmp_path / "tags.csv").write_text("mine")
    assert "tags.csv: is already there" in refusal(init, model, tmp_path)
    assert set(tmp_path.iterdir()) == {model, tmp_path / "tags.csv"}
    assert (tmp_path / "tags.csv").read_text() == "mine"


def test_it_finds_the_tags_of_a_real_export(tmp_path):
    starter = init(shared("cases/ctown/ctown.inp"), tmp_path, [shared("cases/ctown/scada.csv")])
    assert load_site(starter.site_file).tags == case_site("ctown").tags


@pytest.mark.parametrize("name", ["Net1", "Net3", "ky4"])
def test_what_it_writes_passes_check(tmp_path, name):
    result = check(init(WNTR_NETWORKS / f"{name}.inp", tmp_path).site_file)
    assert result.problems == ()
    assert result.hydrants > 0
