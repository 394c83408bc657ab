"""Fires in the generated town while other things go on, and plans that stop holding."""

from dataclasses import replace
from datetime import timedelta

import pytest

from standpipe.fire.planner import first_fire_plan, plan_fire
from standpipe.fire.review import why_outdated
from standpipe.hydraulics.operations import imposed
from standpipe.model.deadline import Deadline
from standpipe.model.fire import FireAlarm, FireUnderWay
from standpipe.model.operations import Command, Operations
from standpipe.model.response import Progress
from standpipe.model.segments import find_valve
from standpipe.report.fire import _details
from tests.support.town import town_site
from tests.support.under_way import MONDAY, P11_VALVES, closing, failed, plain_epanet, town_at

TOWN, NINE = town_site(), MONDAY + timedelta(hours=9)
PLANNERS = pytest.mark.parametrize("planner", [plan_fire, first_fire_plan])
CALM = Operations()
BURST = failed("P11", NINE, flow_lps=30)
ORDERED = failed("P11", NINE, flow_lps=30, ordered=closing(*P11_VALVES, start_s=3600))
ISOLATED = failed("P11", NINE, flow_lps=30, progress=Progress(closing(*P11_VALVES)))


def alarm_at(node, flow_lps, name="fire"):
    nodes = TOWN.network.nodes
    return FireAlarm(name, NINE, tuple(nodes.xy[nodes.index[node]]), flow_lps, node=node)


def planned(alarm, operations, planner=plan_fire, **more):
    plan = planner(town_at(9, operations), alarm, Deadline(), **more)
    return plan, plan.options[plan.recommended]


def approved(alarm, option, operations=CALM):
    moves = {link: Command(to, NINE, "fire") for link, to in option.valves.items()}
    fires = (*operations.fires, FireUnderWay(alarm, option))
    return replace(operations, fires=fires, setpoints=moves)


def overridden(operations, link, position):
    setpoints = {**operations.setpoints, link: Command(position, NINE)}
    return replace(operations, setpoints=setpoints, unavailable=frozenset([link]))


def epanet_lps(option, changes):
    hydrants = [TOWN.hydrants[use.id] for use in option.hydrants]
    opened = {h.node: h.coefficient_lps_per_sqrt_m for h in hydrants}
    pressure_m = plain_epanet(TOWN, 9, {9: opened | option.valves | changes}, law=(10, 20))
    return sum(size * max(pressure_m[node], 0) ** 0.5 for node, size in opened.items())


@PLANNERS
def test_no_prv_is_raised_onto_a_burst(planner):
    alarm = alarm_at("J497", 36)
    assert "PRV-East" in planned(alarm, CALM)[1].valves
    plan, option = planned(alarm, ORDERED, planner)

    assert plan.met
    assert not any(name.startswith("PRV") for each in plan.options for name in each.valves)
    holes = imposed(TOWN, BURST, NINE).bursts
    assert option.flow_lps == pytest.approx(epanet_lps(option, holes), rel=0.002)


def test_the_water_lasts_until_the_isolation_that_takes_it_away():
    plan, option = planned(alarm_at("J497", 36), ORDERED)
    assert (option.sustain_s, option.limiting_failure, option.limiting_tank) == (3600, "P11", None)
    shut = {TOWN.network.links.ids[find_valve(TOWN, name).link]: "closed" for name in P11_VALVES}
    assert epanet_lps(option, shut) < 0.97 * 36
    assert "until crews isolate P11" in dict(_details(TOWN, plan, option))["Water"]


def test_a_prv_is_raised_onto_a_burst_if_the_fire_needs_it_but_not_the_one_to_be_shut_off():
    plan, option = planned(alarm_at("J229", 60), ORDERED)
    assert plan.met
    assert option.valves.keys() == {"PRV-West"}
    assert option.limiting_failure is None


def test_a_prv_that_was_raised_before_the_burst_goes_back():
    alarm = alarm_at("J497", 25)
    plan, option = planned(alarm, approved(alarm, planned(alarm, CALM)[1], ORDERED))
    assert plan.met
    assert "PRV-East" not in option.valves
    holes = imposed(TOWN, BURST, NINE).bursts
    assert option.flow_lps == pytest.approx(epanet_lps(option, holes), rel=0.002)


@PLANNERS
def test_hydrants_that_have_run_dry_are_replaced(planner):
    alarm = alarm_at("J497", 25)
    first = planned(alarm, CALM)[1]
    node = TOWN.hydrants[first.hydrants[0].id].node
    links = TOWN.network.links
    mains = [links.ids[n] for n in range(len(links)) if node in (links.start[n], links.end[n])]
    cut = failed(mains[0], NINE, "outage", progress=Progress(closing(*mains)))
    plan, option = planned(alarm, approved(alarm, first, cut), planner)

    assert first.hydrants[0].id not in {use.id for use in option.hydrants}
    assert any("have run dry" in note for note in plan.notes)
    assert plan.met
    shut = dict.fromkeys(mains, "closed")
    assert option.flow_lps == pytest.approx(epanet_lps(option, shut), rel=0.002)


def test_a_fire_named_in_the_operations_and_as_under_way_counts_once():
    first, second = alarm_at("J229", 36, "first"), alarm_at("J497", 25, "second")
    operations = approved(first, planned(first, CALM)[1])
    options = [
        planned(second, operations)[1],
        planned(second, operations, under_way=operations.fires)[1],
        planned(second, CALM, under_way=operations.fires)[1],
    ]
    assert options[0] == options[1] == options[2]
    assert options[0].other_fires_lps["first"] >= 35.98


def test_the_standard_response_to_a_revised_alarm_moves_nothing():
    alarm = alarm_at("J229", 36)
    operations = approved(alarm, planned(alarm, CALM)[1])
    standard = planned(replace(alarm, flow_lps=40), operations)[0].standard
    assert not standard.valves
    assert standard.flow_lps == pytest.approx(epanet_lps(standard, {}), rel=0.002)


@pytest.mark.parametrize("operations", [CALM, BURST, ORDERED, ISOLATED])
@pytest.mark.parametrize(("node", "flow_lps"), [("J229", 36), ("J497", 25), ("J497", 200)])
def test_every_option_of_a_new_plan_or_a_revision_holds(operations, node, flow_lps):
    alarm = alarm_at(node, flow_lps)
    for before in operations, approved(alarm, planned(alarm, CALM)[1], operations):
        plan, _ = planned(alarm, before)
        for option in (*plan.options, plan.standard):
            state = town_at(9, approved(alarm, option, operations))
            assert why_outdated(state, alarm, plan, option) is None


def test_an_override_outdates_the_plan_and_the_next_plan_leaves_the_valve_alone():
    alarm = alarm_at("J229", 36)
    plan, option = planned(alarm, CALM)
    operations = overridden(approved(alarm, option), "PRV-West", 24.0)
    now_lps = epanet_lps(option, {"PRV-West": 24.0})
    assert why_outdated(town_at(9, operations), alarm, plan, option) == (
        f"the hydrants now give {now_lps:.1f} L/s, not {option.flow_lps:.1f} L/s"
    )
    plan, option = planned(alarm, operations)
    assert "PRV-West" not in option.valves
    assert option.flow_lps == pytest.approx(epanet_lps(option, {"PRV-West": 24.0}), rel=0.002)


def test_a_narrower_range_outdates_the_plan_and_the_next_plan_keeps_to_it():
    alarm = alarm_at("J229", 36)
    plan, option = planned(alarm, CALM)
    state = town_at(9, approved(alarm, option))
    narrowed = replace(TOWN, valves=(replace(TOWN.valves[0], max_m=28.0), *TOWN.valves[1:]))
    state = replace(state, site=narrowed)
    assert why_outdated(state, alarm, plan, option).startswith("West Gate may no longer be set")
    assert all(o.valves["PRV-West"] <= 28 for o in plan_fire(state, alarm, Deadline()).options)


def test_other_changes_that_outdate_a_plan():
    alarm = alarm_at("J497", 25)
    plan, option = planned(alarm, BURST)

    def why(operations):
        return why_outdated(town_at(9, operations), alarm, plan, option)

    in_force = approved(alarm, option, BURST)
    assert why(approved(alarm, option, ORDERED)) == (
        "the water now lasts 1 h 0 min, until crews isolate P11"
    )
    hill_out = (*BURST.failures, *failed("Tower-main", NINE, "outage").failures)
    assert why(overridden(replace(in_force, failures=hill_out), "Booster", 0.0)).startswith(
        "customers now lack"
    )
    assert why(overridden(replace(in_force, failures=hill_out), "Booster", 1.2)).endswith(
        "above its limit"
    )
