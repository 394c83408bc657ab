"""Revised alarms, and fires that burn at the same time."""

from dataclasses import replace

import pytest

from standpipe.fire.planner import first_fire_plan, plan_fire
from standpipe.model.deadline import Deadline
from standpipe.model.fire import FireUnderWay
from tests.support.village import alarm_at, solve, village_state

PLANNERS = pytest.mark.parametrize("planner", [plan_fire, first_fire_plan])


def ids(option):
    return {hydrant.id for hydrant in option.hydrants}


@pytest.fixture
def state(tmp_path):
    return village_state(tmp_path)


@pytest.fixture
def burning(state):
    alarm = alarm_at(state, "L22", 12, "first")
    option = plan_fire(state, alarm, Deadline()).options[0]
    assert option.valves
    return FireUnderWay(alarm, option)


@PLANNERS
@pytest.mark.parametrize("change", [{"flow_lps": 24}, {"flow_lps": 2, "max_hydrants": 1}])
def test_a_revised_alarm_keeps_its_hydrants(state, burning, planner, change):
    revised = replace(burning.alarm, **change)
    plan = planner(state, revised, Deadline(), under_way=[burning])

    assert plan.met
    assert all(ids(option) >= ids(burning.option) for option in plan.options)


def test_hydrants_in_use_stay_even_if_the_revision_does_not_list_them(state, burning):
    revised = replace(burning.alarm, flow_lps=20, candidates=("HU00", "HU01"))
    plan = plan_fire(state, revised, Deadline(), under_way=[burning])
    assert all(ids(option) > ids(burning.option) for option in plan.options)


@PLANNERS
def test_a_second_fire_leaves_the_first_its_hydrants_and_its_flow(state, burning, planner):
    second = alarm_at(state, "L21", 10, "second")
    plan = planner(state, second, Deadline(), under_way=[burning])

    assert plan.met
    for option in plan.options:
        assert not ids(option) & ids(burning.option)
        assert option.valves.keys() >= burning.option.valves.keys()
        drawn_lps = solve(state, ids(option) | ids(burning.option), option.valves).hydrant_lps
        first_lps, second_lps = (
            sum(drawn_lps[state.site.hydrants[name].node] for name in ids(each))
            for each in (burning.option, option)
        )
        assert first_lps >= 12 - 0.05
        assert second_lps >= 10 - 0.05
        assert option.other_fires_lps == {"first": pytest.approx(first_lps, abs=0.01)}


def test_when_two_fires_cannot_both_be_met_the_plan_says_who_is_short(state, burning):
    plan = plan_fire(state, alarm_at(state, "U22", 200, "second"), Deadline(), under_way=[burning])
    assert not plan.met
    assert "cannot be met" in plan.notes[0]
    assert plan.options[plan.recommended].other_fires_lps["first"] >= 12 - 0.05


def test_other_hydrants_are_chosen_if_the_first_fire_has_all_that_were_named(state, burning):
    second = alarm_at(state, "L21", 5, "second", candidates=tuple(ids(burning.option)))
    plan = plan_fire(state, second, Deadline(), under_way=[burning])
    assert plan.met
    assert any("others were chosen" in note for note in plan.notes)


@PLANNERS
def test_with_no_hydrant_free_the_plan_is_empty_and_says_so(state, burning, planner):
    in_use = {name: state.site.hydrants[name] for name in ids(burning.option)}
    state = replace(state, site=replace(state.site, hydrants=in_use))
    plan = planner(state, alarm_at(state, "U00", 5, "second"), Deadline(), under_way=[burning])
    assert (plan.met, plan.options[0].hydrants) == (False, ())
    assert "No hydrant is free" in plan.notes[0]


def test_a_revision_still_names_the_customers_that_the_fire_harms(tmp_path):
    state = village_state(tmp_path, 2)
    alarm = alarm_at(state, "U22", 22)
    first = plan_fire(state, alarm, Deadline(), method="standard")
    fire = FireUnderWay(alarm, first.options[0])
    again = plan_fire(state, alarm, Deadline(), method="standard", under_way=[fire])

    assert fire.option.customers
    assert again.options[0].customers == fire.option.customers
    assert again.deficit_before_lps == first.deficit_before_lps


def test_a_floor_that_the_fire_has_broken_is_not_given_up(tmp_path):
    state = village_state(tmp_path, 2, settings="min_main_pressure_m = 17")
    alarm = alarm_at(state, "U22", 22)
    fire = FireUnderWay(alarm, plan_fire(state, alarm, Deadline()).options[0])
    busier = replace(state.conditions, demand_lps=1.3 * state.conditions.demand_lps)
    state = replace(state, conditions=busier)
    plan = plan_fire(state, replace(alarm, flow_lps=44), Deadline(), under_way=[fire])

    had_it = solve(state, [], {}).pressure_m > 17
    was_m, now_m = (
        solve(state, ids(option), option.valves).pressure_m[had_it].min()
        for option in (fire.option, plan.options[plan.recommended])
    )
    assert was_m - 0.05 < now_m < 17
    assert any("already put" in note for note in plan.notes)


def test_a_valve_that_stuck_is_not_counted_on(state, burning):
    stuck = list(burning.option.valves)
    plan = plan_fire(state, burning.alarm, Deadline(), under_way=[burning], stuck=stuck)

    assert plan.met
    for option in plan.options:
        assert not option.valves.keys() & set(stuck)
        assert solve(state, ids(option), option.valves).hydrant_lps.sum() >= 12 - 0.05
