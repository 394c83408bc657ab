"""Bursts, outages and crews' valves in the plant, against answers worked by hand."""

import math
from datetime import timedelta

import numpy as np
import pytest

from standpipe.model.instant import SupplyLaw
from standpipe.model.response import Failure
from standpipe.model.setpoint import Setpoint
from standpipe_sim.plant import EXACT, Plant
from tests.support.street import START, read, street_site
from tests.support.town import town_site


@pytest.fixture
def site(tmp_path):
    return street_site(tmp_path)


@pytest.fixture
def plant(site):
    return Plant(site, START, EXACT)


def burst(link, flow_lps=None, name="burst"):
    return Failure(name, START, "burst", link, 4, flow_lps)


def outage(link):
    return Failure(f"{link} out", START, "outage", link, 4)


def order(link, kind, value):
    return Setpoint(link, kind, value, "", 0, "operator", 1, START, START + timedelta(days=9))


def test_a_burst_leaks_its_reported_flow_and_follows_the_root_of_pressure(plant):
    plant.fail(burst("Street", 8))
    assert read(plant, "Feed") == [3 + 8]
    plant.turn("PRV", 36)
    assert read(plant, "Feed") == [3 + 8 * 6 / 4]
    plant.fail(burst("Street", 2))
    assert read(plant, "Feed") == [3 + 2 * 6 / 4]
    plant.repair("burst")
    assert read(plant, "Feed", "D") == [3, 36]


def test_a_burst_of_unknown_flow_is_a_hole_of_a_tenth_of_the_bore(plant):
    plant.fail(burst("Street"))
    hole_m2 = 0.1 * math.pi * 0.05**2
    assert read(plant, "Feed") == [3 + 1e3 * 0.6 * hole_m2 * math.sqrt(2 * 9.81 * 16)]


def test_a_burst_leaks_until_the_valve_that_feeds_it_is_shut(plant):
    plant.fail(burst("Main", 10))
    plant.turn("V-B", "closed")
    assert read(plant, "Feed", "B", "D") == [10, 0, 0]
    plant.turn("V-A", "closed")
    assert read(plant, "Feed") == [0]
    assert not plant.solution.leak_lps.any()
    plant.turn("V-A", "open")
    plant.restore("V-B")
    assert read(plant, "Feed", "B", "D") == [13, 64, 16]


@pytest.mark.parametrize(("link", "feed_lps", "b_m"), [("Feed", 0, 0), ("PRV", 1, 64)])
def test_an_outage_leaves_all_beyond_it_dry(plant, link, feed_lps, b_m):
    plant.obey(order("PRV", "prv", 20))
    plant.fail(outage(link))
    plant.open_hydrants(["D"])
    plant.advance(START + timedelta(hours=30))
    assert read(plant, "Feed", "B", "D") == [feed_lps, b_m, 0]
    assert plant.solution.converged
    assert plant.solution.supplied_lps.sum() == pytest.approx(feed_lps, abs=1e-3)
    assert plant.hydrant_flow_lps(["D"]) == 0
    plant.repair(f"{link} out")
    assert read(plant, "B", "D") == [64, 20]


def test_a_tank_gives_what_it_holds_by_the_law_asked_for_and_no_more(site):
    plant = Plant(site, START, EXACT, supply_law=SupplyLaw(0, 36))
    plant.fail(outage("Main"))
    plant.turn("Tie", "open")
    assert plant.solution.supplied_lps.sum() == pytest.approx(2 * math.sqrt(9 / 36), abs=1e-3)
    assert read(plant, "B", "D") == [0, 9]  # nothing passes back through the PRV
    # Area × dh/dt = -(2 L/s) √(h / 36), so it empties in 2 × area × 3,000 × (√9 - √8) = 7,277 s.
    plant.advance(START + timedelta(seconds=7_200))
    assert plant.solution.supplied_lps.any()
    plant.advance(START + timedelta(seconds=7_300))
    assert not plant.solution.supplied_lps.any()
    assert read(plant, "D") == [0]


def test_a_crews_hand_outranks_the_plc_until_it_is_taken_off(plant):
    plant.turn("PRV", "open")
    plant.obey(order("PRV", "prv", 20))
    assert read(plant, "D") == [64]
    plant.restore("PRV")
    assert read(plant, "D") == [20]


def test_what_the_plant_lacks_is_refused_and_changes_nothing(plant):
    with pytest.raises(ValueError, match='no link "Nowhere"'):
        plant.fail(burst("Nowhere"))
    with pytest.raises(ValueError, match='no valve "Feed"'):
        plant.turn("Feed", "closed")
    with pytest.raises(ValueError, match="cannot be set to 20"):
        plant.turn("V-A", 20)
    plant.repair("never raised")
    assert read(plant, "Feed", "D") == [3, 16]


def test_the_town_runs_dry_without_its_works_pumps_and_recovers():
    plant = Plant(town_site(1, 200), START, EXACT)
    plant.obey(order("Works-1", "pump", 1))
    for pump in ("Works-1", "Works-2"):
        plant.fail(outage(pump))
    plant.advance(START + timedelta(days=3))
    assert read(plant, "Works-1.running", "Works-2.running", "Valley-1.pressure") == [0, 0, 0]
    assert plant.solution.converged
    assert not plant.solution.supplied_lps.any()
    for pump in ("Works-1", "Works-2"):
        plant.repair(f"{pump} out")
    plant.advance(START + timedelta(days=4))
    assert np.allclose(plant.solution.supplied_lps, plant.conditions.demand_lps, atol=1e-3)
