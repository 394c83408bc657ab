"""Orders that are harmless alone and harmful together."""

from dataclasses import replace

import pytest

from standpipe.hydraulics.normal_day import model_state
from standpipe.hydraulics.operations import apply_operations
from standpipe.model.deadline import Deadline
from standpipe.model.fire import FireAlarm, FireOption, FireUnderWay, HydrantDraw
from standpipe.model.operations import FailureUnderWay, Operations
from standpipe.model.response import Action, Failure, Progress
from standpipe.response.conflicts import find_conflicts
from standpipe.response.planner import first_response_plan
from tests.support.failures import NOON, site_of, street
from tests.support.town import town_site

# R feeds the customers at A through three valves side by side. V4 leads to those at B.
THREE_FEEDS = """\
[JUNCTIONS]
S 0 0
A 0 1
B 0 1
[RESERVOIRS]
R 50
[PIPES]
P R S 10 400 140
[VALVES]
V1 S A 100 TCV 0 1
V2 S A 100 TCV 0 1
V3 S A 100 TCV 0 1
V4 S B 100 TCV 0 1
[OPTIONS]
Units LPS
[END]
"""


def town(hour=12):
    return model_state(town_site(), NOON.replace(hour=hour))


def to_isolate(pipe):
    burst = Failure(pipe.lower(), NOON, "burst", pipe, 8)
    orders = first_response_plan(town(), burst, Deadline()).options[0].actions
    return FailureUnderWay(burst, ordered=orders)


def isolated(under_way):
    return FailureUnderWay(under_way.failure, Progress(under_way.ordered))


def fire_at(hydrant):
    draw = HydrantDraw(hydrant, 15, 0)
    option = FireOption(
        hydrants=(draw,), valves={}, flow_lps=15, distance_m=0, deficit_lps=0, meets_flow=True
    )
    return FireUnderWay(FireAlarm("mill", NOON, None, 15), option)


def conflicts(state, *failures, fires=()):
    return find_conflicts(apply_operations(state, Operations(failures=failures, fires=fires)))


def test_two_isolations_that_cut_off_the_valley_name_each_other_until_both_are_done():
    west, east = to_isolate("P10"), to_isolate("P11")
    (conflict,) = found = conflicts(town(), west, east)
    assert conflict.incidents == ("failure/p10", "failure/p11")
    assert "failure p10 and failure p11 together cut off 3,539 customers" in conflict.message
    assert conflicts(town(hour=18), east, isolated(west)) == found
    assert conflicts(town(), isolated(west), isolated(east)) == ()


def test_one_isolation_or_two_that_are_apart_are_no_conflict():
    assert conflicts(town(), to_isolate("P11")) == ()
    assert conflicts(town(), to_isolate("P11"), to_isolate("P300")) == ()


def test_three_that_conflict_only_together_are_named_and_a_fourth_is_not():
    failures = [
        FailureUnderWay(
            Failure(name, NOON, "burst", "P", 8, 0.1), ordered=(Action("close_valve", name, 0),)
        )
        for name in ("V1", "V2", "V3", "V4")
    ]
    (conflict,) = conflicts(model_state(site_of(THREE_FEEDS), NOON), *failures)
    assert conflict.incidents == ("failure/V1", "failure/V2", "failure/V3")


def test_shutting_the_feed_of_a_fire_names_both():
    fires = (fire_at("H120"),)  # at J497
    (conflict,) = conflicts(town(), to_isolate("P11"), fires=fires)
    assert conflict.incidents == ("fire/mill", "failure/p11")
    assert "failure p11 take some of the water" in conflict.message
    assert conflicts(town(), isolated(to_isolate("P11")), fires=fires) == ()
    both = conflicts(town(), to_isolate("P10"), to_isolate("P11"), fires=fires)
    assert "failure p10 and failure p11 take all the water" in both[-1].message


@pytest.mark.parametrize(("hydrant", "count"), [("A", 0), ("C", 0), ("E", 1)])
def test_only_hydrants_beyond_a_closure_lose_water_even_if_it_is_to_open_again(hydrant, count):
    burst = FailureUnderWay(Failure("b", NOON, "burst", "P3", 8, 5))
    orders = Action("close_valve", "V2", 3600), Action("open_valve", "V2", 7200)
    found = conflicts(street(), replace(burst, ordered=orders), fires=(fire_at(hydrant),))
    assert ["take all the water" in each.message for each in found] == [True] * count
