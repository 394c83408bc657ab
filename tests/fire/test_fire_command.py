"""`standpipe fire` as a user runs it."""

import json

import pytest
from typer.testing import CliRunner

from standpipe import plan_fire
from standpipe.cli.app import app
from standpipe.formats.documents import from_json, to_json
from standpipe.model.fire import FirePlan
from standpipe.model.problems import InputError
from tests.support.program import standpipe
from tests.support.village import write_village

ALARM = {"id": "[b]$1$", "time": "2026-01-05T09:00:00Z", "node": "L22", "flow_lps": 22}
UNMAPPED = """
[JUNCTIONS]
A 0 1
B 0 1
C 0 1
[RESERVOIRS]
R 40
[PIPES]
P1 R A 100 200 100
P2 A B 70 200 100
P3 B C 250 200 100
P4 B C 300 200 100
[OPTIONS]
Units LPS
"""


@pytest.fixture
def files(tmp_path):
    def write(**change):
        (tmp_path / "alarm.json").write_text(json.dumps(ALARM | change))
        return str(write_village(tmp_path, tank=True)), str(tmp_path / "alarm.json")

    return write


def test_the_table_and_the_plot_with_bounds(files, tmp_path):
    picture = tmp_path / "front.svg"
    flags = ["--bounds", "--bounds-time-limit", "1", "--plot", str(picture)]
    run = CliRunner().invoke(app, ["fire", *files(), *flags])

    assert run.exit_code == 0, run.output
    for expected in ("[b]$1$: 22.0 L/s", "Recommended", "Standard", "Tower is empty in", "Bounds"):
        assert expected in run.output
    assert "No plan here meets the flow" in picture.read_text()


def test_an_unmet_flow_prints_the_best_plan_and_exits_with_1(files):
    arguments = files(flow_lps=900, candidates=["HL22", "HU00"])
    run = CliRunner().invoke(app, ["fire", *arguments, "--json"])
    plan = json.loads(run.stdout)
    assert run.exit_code == 1
    assert {"alarm", "recommended", "final", "options", "solve_s", "state"} <= plan.keys()
    assert plan["options"][plan["recommended"]]["meets_flow"] is False


def test_bad_input_exits_with_2_and_a_remedy(files):
    run = standpipe("fire", *files(node="L2Z"), "--json")
    assert (run.returncode, run.stdout) == (2, "")
    assert "Did you mean" in run.stderr
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize(
    ("alarm", "options", "said"),
    [
        (ALARM, {"weight": 2}, "from 0 to 1"),
        (ALARM, {"method": "best"}, "front, heuristic, standard"),
        (ALARM, {"time_limit_s": float("nan")}, "above 0"),
        ({"id": "a", "status": "cleared"}, {}, "nothing to plan"),
        ("missing.json", {}, "cannot be read"),
    ],
)
def test_bad_requests_are_refused(files, alarm, options, said):
    with pytest.raises(InputError, match=said):
        plan_fire(files()[0], alarm, **options)


def test_a_plan_survives_json(files):
    plan = plan_fire(*files())
    assert from_json(FirePlan, to_json(plan)) == plan


def test_a_bare_model_with_no_map_still_gets_a_plan(tmp_path):
    model = tmp_path / "bare.inp"
    model.write_text(UNMAPPED)
    plan = plan_fire(model, {"id": "a", "node": "B", "flow_lps": 80})

    found = [(hydrant.id, hydrant.distance_m) for hydrant in plan.options[0].hydrants]
    assert found == [("B", 0), ("A", 70), ("C", 250)]
    assert "along the pipes" in plan.notes[0]
    assert "junctions stand in" in plan.notes[1]
    with pytest.raises(InputError, match="has no coordinates"):
        plan_fire(model, {"id": "a", "x": 1, "y": 1, "flow_lps": 80})
