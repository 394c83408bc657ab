"""Bursts, actuators and limits, in the simulated town."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from benchmarks.bench_bursts import run
from standpipe.model.operations import Command, Operations
from standpipe.model.setpoint import Setpoint
from standpipe_sim.plant import EXACT
from tests.support.under_way import burning


def order(loop, link, kind, value, position):
    now, name = loop.plant.time, loop.site.network.links.ids[link]
    loop.plant.obey(
        Setpoint(name, kind, value, "", 60, "operator", 1, now, now + timedelta(days=1))
    )
    loop.operations = Operations(setpoints={name: Command(position, now + timedelta(minutes=2))})
    return name


def test_a_small_burst_is_raised_within_the_hour(town):
    result = run(town, seed=0, learning=timedelta(hours=12))
    assert result.minutes_to_raise <= 60
    assert 0.6 < result.size_ratio < 1.5
    assert result.false_events == 0


def test_a_fire_is_no_burst_but_a_burst_after_it_is_found(watch, town):
    loop = watch(town, hour=0, seed=2)
    loop.run(66, 10)
    hydrant = list(town.hydrants.values())[10]
    loop.operations = burning(hydrant)
    loop.plant.open_hydrants([hydrant.id])
    loop.run(4, 10)
    loop.operations = Operations()
    loop.step(10)
    loop.plant.close_hydrants([hydrant.id])
    loop.run(18, 10)
    assert not loop.told("probable_burst")
    began = loop.plant.time
    loop.plant.start_burst(hydrant.node, 12)
    loop.run(12)
    (event,) = loop.told("probable_burst")
    assert event.details["flow_lps"] == pytest.approx(12, rel=0.2)
    assert abs(datetime.fromisoformat(event.details["start"]) - began) <= timedelta(minutes=10)
    nodes, links = town.network.nodes, town.network.links
    named = nodes.xy[links.start[[links.index[pipe] for pipe in event.details["pipes"]]]]
    assert np.hypot(*(named - nodes.xy[hydrant.node]).T).min() < 300


@pytest.mark.parametrize("stuck", [False, True])
@pytest.mark.parametrize("role", ["prv", "boundary"])
@pytest.mark.parametrize("reports", [False, True])
def test_valves_are_read_back(loop, role, stuck, reports):
    def heard(readings):
        return [r for r in readings if reports or not r.tag.endswith((".setting", ".open"))]

    link = next(valve.link for valve in loop.site.valves if valve.role == role)
    setting_m = loop.step(change=heard).state.conditions.setting[link] + 6
    if stuck:
        loop.plant.stick(link)
    name = order(
        loop, link, *(("prv", setting_m, setting_m) if role == "prv" else ("valve", 1, "open"))
    )
    assert not loop.step(1, heard).not_following
    assert loop.run(3, 2, change=heard).not_following == ({name} if stuck else set())
    if stuck:
        loop.plant.release(link)
    assert not loop.run(3, 2, change=heard).not_following
    assert len(loop.told("actuator_not_following")) == stuck


def test_a_tripped_pump_is_judged_only_by_readings_taken_since(loop):
    link = loop.site.network.pumps[0].link
    loop.plant.trip(link)
    loop.step()
    name = order(loop, link, "pump", 1, 1.0)
    assert not loop.step(change=lambda readings: []).not_following
    assert loop.step().not_following == {name}


def test_an_emptying_tank_is_foretold(watch, town):
    loop = watch(town, mismatch=EXACT)
    pumps = [pump.link for pump in town.network.pumps]
    for link in pumps:
        loop.plant.trip(link)
    names = [town.network.links.ids[link] for link in pumps]
    loop.operations = Operations(setpoints=dict.fromkeys(names, Command(1.0, loop.plant.time)))
    while all(loop.plant.levels_m[t.node] > t.min_level_m + 0.02 for t in town.network.tanks):
        loop.step(15)
    first = next(event for event in loop.told("limit_ahead") if event.details["limit"] == "empty")
    assert first.details["in_s"] > 3600
    assert abs(datetime.fromisoformat(first.details["at"]) - loop.plant.time) <= timedelta(
        minutes=20
    )
