"""Calibration against a plant whose faults are known, and its files."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from standpipe.formats.calibration import dump_calibration, parse_calibration
from standpipe.formats.model_export import export_model
from standpipe.hydraulics.describe import describe
from standpipe.hydraulics.normal_day import model_instant
from standpipe.model.calibration import Calibration, FlowTest, model_digest
from standpipe.model.deadline import Deadline
from standpipe.model.operations import Operations
from standpipe.model.problems import InputError
from standpipe.twin.calibration import calibrated, recalibrate, with_flow_tests
from standpipe.twin.twin import Twin
from standpipe_sim.plant import Mismatch
from tests.support.cases import case_site
from tests.support.under_way import failed

OFFSET_TAG, OFFSET_M = "Valley-3.pressure", 1.5


@pytest.fixture(scope="module")
def fitted(watch, town):
    """A day of a plant with rough pipes, leaks, worn pumps and one sensor that reads high."""
    links = town.network.links
    truth = Calibration(
        "",
        roughness={links.ids[n]: 0.85 * links.roughness[n] for n in np.flatnonzero(links.is_pipe)},
        pump_head_factors={links.ids[pump.link]: 0.95 for pump in town.network.pumps},
        sensor_offsets_m={OFFSET_TAG: OFFSET_M},
    )
    loop = watch(calibrated(town, truth), mismatch=Mismatch(0, 0.1, 0, 0.01, leakage=0.15))
    loop.twin = Twin(town)
    loop.run(56, 30)
    return loop, recalibrate(town, loop.twin.history(), None, Deadline())


def test_it_finds_what_is_wrong_with_the_model(fitted, town):
    loop, result = fitted
    assert result.improved
    assert result.error_after < result.error_before / 2
    calibration, network = result.calibration, town.network
    assert calibration.sensor_offsets_m[OFFSET_TAG] == pytest.approx(OFFSET_M, abs=0.2)
    assert min(calibration.pump_head_factors.values()) == pytest.approx(0.95, abs=0.02)
    ratios = [
        value / network.links.roughness[network.links.index[pipe]]
        for pipe, value in calibration.roughness.items()
    ]
    assert np.median(ratios) == pytest.approx(0.85, abs=0.07)

    site = calibrated(town, calibration)
    loop.twin.adopt(calibration, site)
    state, truth = loop.step().state, loop.plant.solution
    assert state.site is site
    assert np.abs(state.solution.head_m - truth.head_m).mean() < 0.1
    assert state.solution.leak_lps.sum() == pytest.approx(truth.leak_lps.sum(), rel=0.25)


def test_a_fit_that_is_no_better_is_not_adopted(fitted, town):
    loop, result = fitted
    hurried = recalibrate(town, loop.twin.history(), result.calibration, Deadline(0))
    assert not hurried.improved
    assert hurried.calibration is result.calibration


def test_nothing_is_learnt_while_a_failure_is_open(loop):
    loop.operations = failed("P500", loop.plant.time, "outage")
    assert loop.run(3, minutes=15).state.outlook is None
    assert not loop.twin.history().samples
    loop.operations = Operations()
    assert loop.step().state.outlook is not None
    assert loop.twin.history().samples


def test_too_little_history_gives_nothing(loop, town):
    loop.run(3, 15)
    result = recalibrate(town, loop.twin.history(), None, Deadline())
    assert not result.improved
    assert result.error_before is None
    assert not result.calibration.is_fitted


def test_a_flow_test_gives_the_hydrants_coefficient(fitted, town):
    loop, result = fitted
    hydrant = list(town.hydrants.values())[20]
    loop.step(15)
    history = loop.twin.history()
    loop.plant.open_hydrants([hydrant.id])
    loop.plant.advance(loop.plant.time + timedelta(minutes=5))
    test = FlowTest(hydrant.id, loop.plant.time, loop.plant.hydrant_flow_lps([hydrant.id]))
    loop.plant.close_hydrants([hydrant.id])
    found = with_flow_tests(town, history, result.calibration, [test]).hydrant_coefficients
    assert found == {hydrant.id: pytest.approx(hydrant.coefficient_lps_per_sqrt_m, rel=0.03)}
    with pytest.raises(InputError, match="more than the model can deliver"):
        with_flow_tests(town, history, result.calibration, [replace(test, flow_lps=900)])


def test_the_file_comes_back_as_it_was_written(fitted, town):
    calibration = fitted[1].calibration
    assert parse_calibration(dump_calibration(calibration), town) == calibration


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"model": "0123"}, "another model"),
        ({"version": 2}, "has version 2"),
        ({"roughness": {"nowhere": 100}}, 'no such "nowhere"'),
        ({"hydrant_coefficients": {"H1": float("nan")}}, "not possible"),
        ({"leakage": [1]}, "not a calibration file"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(town, change, complaint):
    sound = json.loads(dump_calibration(Calibration(model_digest(town.network))))
    with pytest.raises(InputError, match=complaint):
        parse_calibration(json.dumps(sound | change), town)


@pytest.mark.parametrize("case", ["micropolis", "ctown", "bwfl"])
def test_the_exported_model_is_the_calibrated_one(case):
    site = case_site(case)
    nodes, links = site.network.nodes, site.network.links
    customers = [nodes.ids[node] for node in np.flatnonzero(site.network.demand_lps(0) > 0)]
    calibration = Calibration(
        "",
        roughness={links.ids[n]: 0.9 * links.roughness[n] for n in np.flatnonzero(links.is_pipe)},
        leakage=dict.fromkeys(customers[::7], 0.002),
        demand_factors=dict.fromkeys(customers[::2], 1.2),
        pump_head_factors={links.ids[pump.link]: 0.97 for pump in site.network.pumps},
    )
    network = calibrated(site, calibration).network
    exported = describe("exported.inp", export_model(site.network, network))
    assert exported.links.roughness == pytest.approx(network.links.roughness, rel=1e-5)
    assert exported.nodes.emitter == pytest.approx(network.nodes.emitter, rel=1e-4)
    written, held = (model_instant(each, 0)[1] for each in (exported, network))
    assert written.supplied_lps == pytest.approx(held.supplied_lps, rel=1e-4)
    assert written.head_m[held.connected] == pytest.approx(held.head_m[held.connected], abs=0.02)
