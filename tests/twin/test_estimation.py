"""The estimate against a simulated truth, and against EPANET."""

import pickle
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from standpipe.formats.site_file import load_site
from standpipe.hydraulics.kernel import Kernel, lacks
from standpipe.hydraulics.snapshot import Snapshot
from standpipe.model.network import NodeKind
from standpipe.model.operations import Operations
from standpipe.model.problems import InputError
from standpipe.model.reading import Reading
from standpipe.model.setpoint import Setpoint
from standpipe.twin import robust
from standpipe.twin.twin import Twin
from standpipe_sim.plant import EXACT
from tests.support.cases import case_site
from tests.support.site_files import MODEL, write_site
from tests.support.under_way import burning

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)


def changed(name, change):
    return lambda readings: [
        r._replace(value=change(r.value)) if r.tag == name else r for r in readings
    ]


def test_one_set_of_readings_finds_the_plant(watch, town):
    loop = watch(town, mismatch=replace(EXACT, zone_demand=0.3), seed=3)
    state, truth = loop.step().state, loop.plant.solution
    assert state.trust > 0.95
    assert state.measured_at == loop.plant.time
    assert np.abs(state.solution.head_m - truth.head_m).max() < 0.2
    assert state.conditions.demand_lps.sum() == pytest.approx(truth.supplied_lps.sum(), rel=0.01)


def test_epanet_reproduces_the_estimate(loop):
    state = loop.run(3).state
    solution = Snapshot(state.network).solve(state.conditions)
    assert np.abs(solution.head_m - state.solution.head_m).max() < 0.02


@pytest.mark.parametrize("case", ["vanzyl", "micropolis", "dtown"])
def test_without_readings_the_state_is_the_models_and_is_not_trusted(case):
    site = case_site(case)
    state = Twin(site).step(NOON, [], Operations()).state
    assert (state.measured_at, state.trust, state.outlook) == (None, 0, None)
    assert state.solution.converged
    modelled_lps = site.network.demand_lps(site.model_time_s(NOON))
    assert state.conditions.demand_lps == pytest.approx(modelled_lps, abs=1e-6)


def test_levels_and_pump_states_alone_are_enough():
    site = case_site("vanzyl")
    values = dict(zip(site.tags, [3.1, 7.2, 1, 0, 1], strict=True))
    state = (
        Twin(site).step(NOON, [Reading(*item, NOON) for item in values.items()], Operations()).state
    )
    assert state.trust > 0.95
    for name, tag in site.tags.items():
        found = state.solution.pressure_m if tag.kind == "level" else state.conditions.setting
        assert found[tag.element] == pytest.approx(values[name], abs=0.005)


def test_a_faulty_outlet_sensor_does_not_drag_its_zone(loop):
    step = loop.step(change=changed("PRV-West.outlet", lambda value: value - 15))
    assert step.estimates["PRV-West.outlet"].status == "rejected"
    assert np.abs(step.state.solution.head_m - loop.plant.solution.head_m).mean() < 0.5


def test_missing_sensors_widen_the_uncertainty(watch, town):
    name = "Hill-1.pressure"
    few = watch(town).step(change=lambda readings: [r for r in readings if "running" in r.tag])
    assert few.estimates[name].status == "missing"
    assert few.estimates[name].uncertainty > 2 * watch(town).step().estimates[name].uncertainty


def test_one_lively_tag_does_not_hide_that_the_rest_are_silent(loop):
    heard_at = loop.step().state.time
    state = loop.run(5, 10, change=lambda readings: readings[:1]).state
    assert state.measured_at == heard_at
    assert state.trust < 0.1


def test_trust_falls_when_most_sensors_contradict_the_model(loop):
    random, tags = np.random.default_rng(0), loop.site.tags

    def scramble(readings):
        return [
            r._replace(value=random.uniform(0, 120))
            if tags[r.tag].kind in ("pressure", "flow")
            else r
            for r in readings
        ]

    assert max(loop.step(change=scramble).state.trust for _ in range(3)) < 0.5


def test_a_known_fire_is_neither_demand_nor_a_reason_for_distrust(loop):
    before = loop.run(2).state
    hydrants = list(loop.site.hydrants.values())[10:12]
    loop.operations = burning(*hydrants)
    assert loop.step(1).state.solution.hydrant_lps.sum() < 1
    loop.plant.open_hydrants([each.id for each in hydrants])
    state, drawn_lps = loop.run(3, 1).state, loop.plant.solution.hydrant_lps.sum()
    assert drawn_lps > 15
    assert state.solution.hydrant_lps.sum() == pytest.approx(drawn_lps, rel=0.1)
    assert state.conditions.demand_lps.sum() == pytest.approx(
        before.conditions.demand_lps.sum(), rel=0.1
    )
    assert state.trust > 0.9


def test_withheld_readings_have_no_say(loop, town):
    withheld = ["Hill-2.pressure", "Valley-main.flow", "PRV-West.setting"]
    without = replace(town, tags={n: tag for n, tag in town.tags.items() if n not in withheld})
    twins = Twin(town, None, withheld), Twin(without)
    for _ in range(4):
        loop.plant.advance(loop.plant.time + timedelta(minutes=5))
        readings = [
            r._replace(value=1.0) if r.tag in withheld else r for r in loop.plant.readings()
        ]
        first, second = (twin.step(loop.plant.time, readings, Operations()).state for twin in twins)
    assert first.solution.head_m == pytest.approx(second.solution.head_m, abs=1e-9)
    assert first.trust == pytest.approx(second.trust)


def test_stepping_again_with_nothing_new_changes_next_to_nothing(loop):
    first = loop.step().state
    for number in range(1, 20):
        last = loop.twin.step(first.time + timedelta(seconds=number / 2), [], Operations()).state
    assert last.solution.head_m == pytest.approx(first.solution.head_m, abs=0.03)


def test_what_was_learnt_outlives_a_restart(loop, town):
    outlook = loop.run(10, 60).state.outlook
    restarted = Twin(town)
    restarted.restore(loop.twin.checkpoint())
    assert restarted.checkpoint() == loop.twin.checkpoint()
    recalled = restarted.step(loop.plant.time, [], Operations()).state.outlook
    assert recalled.demand_lps == pytest.approx(outlook.demand_lps)
    assert len(pickle.loads(pickle.dumps(loop.twin.history())).samples) == 10
    with pytest.raises(InputError, match="damaged"):
        restarted.restore('{"version": 2}')


def test_weighing_is_least_squares_until_a_reading_stands_out():
    random = np.random.default_rng(1)
    jacobian = random.normal(size=(20, 3))
    covariance = 100 * jacobian @ jacobian.T + np.eye(20)
    sound = jacobian @ [5.0, -3.0, 1.0] + random.uniform(-1, 1, 20)
    nobody = np.zeros(20, dtype=bool)
    assert robust.weigh(covariance, sound, nobody).precision == pytest.approx(
        np.linalg.inv(covariance)
    )
    spoilt = sound + np.isin(np.arange(20), [2, 7, 11]) * np.linspace(30, 3e4, 20)
    is_rejected = robust.weigh(covariance, spoilt, nobody).is_rejected
    assert np.flatnonzero(is_rejected).tolist() == [2, 7, 11]


def test_a_full_tank_is_told_from_a_nearly_full_one(watch, town):
    loop = watch(town, hour=1)
    now, links = loop.plant.time, town.network.links
    for pump in town.network.pumps:
        until = now + timedelta(days=1)
        loop.plant.obey(Setpoint(links.ids[pump.link], "pump", 1, "", 0, "operator", 1, now, until))
    loop.step(5 * 60)
    assert all(loop.plant.levels_m[t.node] > t.max_level_m - 0.01 for t in town.network.tanks)
    assert min(loop.step(15).state.trust for _ in range(8)) > 0.98


def test_pump_states_do_not_make_up_for_silent_levels():
    site = case_site("vanzyl")
    readings = [Reading(name, 1, NOON) for name, tag in site.tags.items() if tag.kind != "level"]
    assert Twin(site).step(NOON, readings, Operations()).state.trust == 0


def small_site(folder, model, **elements):
    rows = "".join(f"{name},{kind},{element},m\n" for name, (kind, element) in elements.items())
    return load_site(write_site(folder, model=model, tags="tag,kind,element,unit\n" + rows))


def test_a_valve_that_the_kernel_lacks_is_solved_by_epanet(tmp_path):
    model = MODEL.replace("PRV 30", "GPV loss").replace(
        "[CURVES]", "[CURVES]\nloss 1 9\nloss 3 8\nloss 9 30"
    )
    site = small_site(tmp_path, model, before=("pressure", "B"), after=("pressure", "007"))
    assert lacks(site.network)
    conditions = Twin(site).step(NOON, [], Operations()).state.conditions
    higher = replace(
        conditions,
        fixed_head_m=conditions.fixed_head_m + (site.network.nodes.kind == NodeKind.RESERVOIR),
    )
    truth = Snapshot(site.network).solve(higher)
    readings = [
        Reading(name, truth.pressure_m[tag.element], NOON) for name, tag in site.tags.items()
    ]
    state = Twin(site).step(NOON, readings, Operations()).state
    assert state.trust > 0.9
    assert state.solution.head_m == pytest.approx(truth.head_m, abs=0.1)


def test_pressure_at_a_node_that_the_state_cuts_off_is_not_explained(tmp_path):
    model = MODEL.replace("[CURVES]", "[STATUS]\nP3 Closed\n[CURVES]")
    site = small_site(tmp_path, model, fed=("pressure", "A"), beyond=("pressure", "007"))
    step = Twin(site).step(
        NOON, [Reading("fed", 60, NOON), Reading("beyond", 30, NOON)], Operations()
    )
    assert step.estimates["beyond"] == (30, None, None, "rejected")
    assert step.state.trust <= 0.5


def test_a_model_that_does_not_balance_is_told_once_and_recovers(loop, monkeypatch):
    loop.step()
    solve = Kernel.solve
    with monkeypatch.context() as patch:
        patch.setattr(Kernel, "solve", lambda *given: replace(solve(*given), converged=False))
        step = loop.run(10)
    assert step.state.trust == 0
    assert all(each.estimated is each.uncertainty is None for each in step.estimates.values())
    assert [event.kind for event in loop.events] == ["model_unsolved"]
    assert loop.step().state.trust > 0.95
