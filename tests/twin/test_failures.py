"""The estimate while a reported failure is open."""

from dataclasses import replace

import numpy as np
import pytest

from standpipe.model.operations import Command, Operations
from standpipe.model.response import Progress
from standpipe_sim.plant import EXACT
from tests.support.under_way import P11_VALVES, closing, failed


@pytest.mark.parametrize("reported_lps", [40, 20, None])
@pytest.mark.parametrize("late_steps", [0, 6])
def test_a_reported_burst_leaks_and_is_not_taken_for_demand(watch, town, reported_lps, late_steps):
    loop = watch(town, mismatch=EXACT)
    loop.run(3)
    loop.plant.fail(failed("P11", loop.plant.time, flow_lps=40).failures[0].failure)
    for _ in range(late_steps):
        loop.step()
    loop.operations = failed("P11", loop.plant.time, flow_lps=reported_lps)
    state, truth = loop.run(6).state, loop.plant.solution

    assert state.solution.leak_lps.sum() == pytest.approx(truth.leak_lps.sum(), rel=0.05)
    assert state.conditions.demand_lps.sum() == pytest.approx(truth.supplied_lps.sum(), rel=0.03)
    assert state.trust > 0.9
    assert (state.network, state.operations) == (town.network, Operations())


@pytest.mark.parametrize("link", ["P11", "Valley-main", "PRV-West"])
def test_what_crews_and_outages_shut_is_shut_and_dry_mains_cost_no_trust(watch, town, link):
    loop = watch(town, mismatch=EXACT)
    loop.run(3)
    kind, valves = ("burst", P11_VALVES) if link == "P11" else ("outage", ())
    loop.operations = failed(link, loop.plant.time, kind, progress=Progress(closing(*valves)))
    loop.plant.fail(loop.operations.failures[0].failure)
    for valve in valves:
        loop.plant.turn(valve, "closed")
    step, truth = loop.run(30, 15), loop.plant.solution
    state = step.state

    assert not state.solution.is_open[town.network.links.index[link]]
    assert np.array_equal(state.solution.connected, truth.connected)
    assert np.abs(state.solution.head_m - truth.head_m)[truth.connected].max() < 0.5
    assert state.solution.leak_lps.sum() < 0.01
    asked_lps = loop.plant.conditions.demand_lps.sum()
    assert state.conditions.demand_lps.sum() == pytest.approx(asked_lps, rel=0.05)
    assert state.trust > 0.9
    assert not step.suspect_tags

    loop.plant.repair(link)
    for valve in valves:
        loop.plant.restore(valve)
    loop.operations = Operations()
    assert loop.run(2).state.trust > 0.9


def test_the_usual_conditions_never_take_up_a_setpoint(watch, town):
    loop = watch(town, mismatch=replace(EXACT, zone_demand=0.1))
    link = town.network.links.index["PRV-West"]
    loop.operations = Operations(setpoints={"PRV-West": Command(34.0, loop.plant.time, "fire")})
    loop.plant.turn("PRV-West", 34.0)
    step = loop.run(3)
    assert step.state.conditions.setting[link] == pytest.approx(34, abs=0.3)
    assert step.usual.setting[link] == pytest.approx(25.7)
