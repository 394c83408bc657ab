"""Runs, and the planners that rest on them, with fires, failures and setpoints under way."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from epanet import toolkit as en

from standpipe.hydraulics.operations import apply_operations, imposed
from standpipe.hydraulics.run import open_run
from standpipe.model.deadline import Deadline
from standpipe.model.operations import Command, Operations
from standpipe.model.pumps import PumpRequest, PumpRun
from standpipe.model.response import Progress
from standpipe.pressure.planner import plan_pressure
from standpipe.pumps.planner import plan_pumps
from standpipe.pumps.problem import pose
from standpipe.pumps.replay import Replayer, own_controls_day
from standpipe.pumps.tradeoffs.leakage import leakage_scenarios
from standpipe.pumps.tradeoffs.study import study_of
from standpipe.risk.survey import rate_hydrants
from tests.support.town import town_site, with_settings
from tests.support.under_way import MONDAY, burning, closing, failed, plain_epanet, town_at
from tests.support.waterworks import ticks

TOWN = town_site()
HYDRANT = list(TOWN.hydrants.values())[10]
TANKS = [tank.node for tank in TOWN.network.tanks]
BURST = failed("P11", MONDAY, repair_h=4, flow_lps=30)
HOLES = imposed(TOWN, BURST, MONDAY).bursts


def at(hour):
    return MONDAY + timedelta(hours=hour)


def setpoint(link, position, reason="operator", **more):
    unavailable = frozenset([link] if reason == "operator" else [])
    command = Command(position, MONDAY, reason, **more)
    return Operations(setpoints={link: command}, unavailable=unavailable)


def pressures_m(state, hours):
    with open_run(state, hours * 3600) as project:
        return [project.nodes(en.PRESSURE) for _ in project.instants()][-1]


CASES = {
    "burst": (BURST, {0: HOLES, 4: dict.fromkeys(HOLES, 0)}),
    "fire": (
        burning(HYDRANT),
        {0: {HYDRANT.node: HYDRANT.coefficient_lps_per_sqrt_m}, 2: {HYDRANT.node: 0}},
    ),
    "pipe out": (failed("P10", MONDAY, "outage", 4), {0: {"P10": "closed"}, 4: {"P10": "open"}}),
    "valve out": (
        failed("PRV-West", MONDAY, "outage", 4),
        {0: {"PRV-West": "closed"}, 4: {"PRV-West": 25.7}},
    ),
    "overdue": (failed("Works-1", at(-5), "outage", 1), {0: {"Works-1": "closed"}}),
    "override": (setpoint("Booster", 1.0), {0: {"Booster": 1.0}}),
    "schedule": (
        setpoint("PRV-East", 20.0, "pressure", later=((at(3), 30.0),)),
        {0: {"PRV-East": 20.0}, 3: {"PRV-East": 30.0}},
    ),
    "raised for a fire": (
        setpoint("PRV-East", 34.0, "fire"),
        {0: {"PRV-East": 34.0}, 2: {"PRV-East": 24.4}},
    ),
}


@pytest.mark.parametrize("hours", [1, 7])
@pytest.mark.parametrize("case", CASES)
def test_a_run_matches_epanet_with_the_same_changes_made_by_hand(case, hours):
    operations, changes = CASES[case]
    found_m = pressures_m(town_at(0, operations), hours)
    assert found_m == pytest.approx(plain_epanet(TOWN, hours, changes), abs=0.02)


def test_customers_who_are_cut_off_drain_no_tank_until_the_repair():
    out = failed("Valley-main", MONDAY, "outage", 4)
    changes = {0: {"Valley-main": "closed"}, 4: {"Valley-main": "open"}}
    expected_m = plain_epanet(TOWN, 7, changes, law=(0, 0.1))
    assert pressures_m(town_at(0, out), 7) == pytest.approx(expected_m, abs=0.02)


@pytest.mark.parametrize("case", ["burst", "fire", "override"])
def test_every_replay_of_a_pump_schedule_counts_the_operations(case):
    operations, changes = CASES[case]
    pumps = {"Works-1": 1.0, "Works-2": 0.0, "Booster": 0.0}
    expected_m = plain_epanet(TOWN, 5, changes | {0: pumps | changes[0]})[TANKS]
    with Replayer(pose(town_at(0, operations), PumpRequest())) as replayer:
        for _ in range(2):
            day = replayer.replay(((PumpRun(0, 86400),), (), ()))
            assert day.level_m[day.times_s == 5 * 3600][0] == pytest.approx(expected_m, abs=0.01)


def test_a_pump_plan_waits_for_a_repair_and_leaves_an_override_alone():
    out = failed("Works-1", MONDAY, "outage", 6).failures
    state = town_at(0, replace(setpoint("Booster", 1.0), failures=out))
    plan = plan_pumps(state, PumpRequest(), ticks(40))
    assert all(run.start_s >= 6 * 3600 for run in plan.pumps["Works-1"])
    assert not plan.pumps["Booster"]
    assert min(level_m for _, level_m in plan.levels_m["Tower"][1:]) > plan.levels_m["Tower"][0][1]


def test_a_pump_out_of_service_is_off_in_the_plan_and_its_baseline():
    problem = pose(town_at(0, setpoint("Works-1", 0.0)), PumpRequest())
    assert not problem.pumps[0].speeds
    assert not own_controls_day(problem).speed[:, 0].any()


def test_customers_whom_crews_have_cut_off_do_not_make_a_pump_plan_infeasible():
    isolated = failed("P11", MONDAY, progress=Progress(closing("SV27", "V91", "V96")))
    assert plan_pumps(town_at(0, isolated), PumpRequest(), ticks(80)).feasible


def test_a_routine_plan_does_not_bind_its_own_planner():
    state = town_at(0, Operations())
    pumping = replace(state, operations=setpoint("Works-1", 0.0, "pumps"))
    assert pose(pumping, PumpRequest()).pumps == pose(state, PumpRequest()).pumps
    lowered = replace(state, operations=setpoint("PRV-East", 20.0, "pressure"))
    assert plan_pressure(lowered, Deadline()).valves == plan_pressure(state, Deadline()).valves


def test_a_pressure_plan_leaves_an_override_alone_and_lowers_nothing_in_a_fire():
    def first_settings_m(operations):
        valves = plan_pressure(town_at(0, operations), Deadline()).valves
        return {name: [s.setting_m for s in valves[name] if s.start_s < 7200] for name in valves}

    assert first_settings_m(setpoint("PRV-East", 24.0)).keys() == {"PRV-West"}
    assert min(first_settings_m(Operations())["PRV-West"]) < 25.7
    assert set(first_settings_m(burning(HYDRANT))["PRV-West"]) == {25.7}


def test_a_burst_is_no_part_of_the_leakage_but_drains_each_scenario():
    assert not leakage_scenarios(town_at(0, BURST)).zones
    site = with_settings(TOWN, tradeoffs={"leaks": {"all": (1e-6, 2e-6, 3e-6)}})
    state = replace(town_at(0, Operations()), site=site)
    bursting = apply_operations(state, BURST)
    calm, burst = (leakage_scenarios(each) for each in (state, bursting))
    assert burst.zones[0].flow_lps == pytest.approx(calm.zones[0].flow_lps, rel=0.02)

    def stored_m(state, scenarios):
        likely = study_of(pose(state, PumpRequest()), scenarios.networks).likely
        with Replayer(likely) as replayer:
            day = replayer.replay(((), (), ()))
        return day.level_m[day.times_s == 4 * 3600][0, 0]

    area_m2 = np.pi / 4 * TOWN.network.tanks[0].diameter_m ** 2
    lost_m3 = (stored_m(state, calm) - stored_m(bursting, burst)) * area_m2
    assert lost_m3 == pytest.approx(30 * 3.6 * 4, rel=0.05)


def test_the_survey_rates_what_is_left_beside_a_fire():
    beside = list(TOWN.hydrants.values())[11]
    (calm,), (rating,) = (
        rate_hydrants(town_at(9, each), [beside.id]) for each in (Operations(), burning(HYDRANT))
    )
    expected_m = plain_epanet(TOWN, 9, {9: CASES["fire"][1][0]}, law=(10, 20))
    assert rating.static_pressure_m == pytest.approx(expected_m[beside.node], abs=0.1)
    assert rating.available_flow_lps < calm.available_flow_lps
