"""A failure's figures and orders while other things go on, against plain EPANET or by hand."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from epanet import toolkit as en

from standpipe.hydraulics.normal_day import model_state
from standpipe.hydraulics.operations import apply_operations
from standpipe.hydraulics.project import Project
from standpipe.model.deadline import Deadline
from standpipe.model.network import NodeKind
from standpipe.model.operations import Command, FailureUnderWay, Operations
from standpipe.model.problems import InputError
from standpipe.model.response import Action, Failure, Progress, WhatIf
from standpipe.response.choose import without_idle_moves
from standpipe.response.course import Courses
from standpipe.response.planner import first_response_plan, plan_response, score_what_if
from tests.support.cases import case_site
from tests.support.failures import NOON, STREET, failure, judge_and_levers, street
from tests.support.town import town_site
from tests.support.under_way import burning

MIDNIGHT, SEVEN = NOON.replace(hour=0), NOON.replace(hour=7)  # when the models' runs begin
HOUR = timedelta(hours=1)
WITH_PRV = STREET.replace("V2 C D 400 TCV 0", "V2 C D 400 PRV 30")  # E has 19 m
REMOTE_TIE = '[[valves]]\nid = "TIE"\nrole = "boundary"\n'


def other(kind, link, *done, repair_h=8, time=NOON, stuck=(), flow_lps=None):
    event = Failure(link, time, kind, link, repair_h, flow_lps)
    return FailureUnderWay(event, Progress(done, stuck))


def amid(state, *failures, **rest):
    return apply_operations(state, Operations(failures=failures, **rest))


def first(state, event):
    return first_response_plan(state, event, Deadline())


def shut(*valves):
    return [Action("close_valve", valve, 0) for valve in valves]


def plain_epanet(network, hours, closed=(), emitters=(), then=lambda *_: None):
    """The model's own run with these links shut and uncontrolled: when customers first lack
    water, and how much they lack in all. That is by a balance of volumes, since EPANET's deficits
    leave out what it draws from tanks that are empty."""
    own = tuple(f"LINK {link} " for link in closed)
    lines = [line for line in network.inp.splitlines() if not line.startswith(own)]
    with Project("\n".join(lines)) as project:
        for link in map(network.links.index.get, closed):
            if not network.links.is_pipe[link]:
                project.set_link(link, en.LINKPATTERN, 0)
            project.set_link(link, en.INITSTATUS, 0)
        for node, coefficient in emitters:
            project.set_node(node, en.EMITTER, coefficient)
        en.setoption(project.handle, en.EMITBACKFLOW, 0)
        en.setdemandmodel(project.handle, en.PDA, 3, 15, 0.5)
        en.settimeparam(project.handle, en.DURATION, hours * 3600)
        en.settimeparam(project.handle, en.HYDSTEP, 120)
        run, kind = [], network.nodes.kind
        for time_s, _ in project.instants():
            out_lps = project.nodes(en.FULLDEMAND) + project.nodes(en.EMITTERFLOW)
            in_lps = -project.nodes(en.DEMAND)[kind == NodeKind.RESERVOIR].sum()
            net_lps = out_lps[kind == NodeKind.JUNCTION].sum() - in_lps
            stored_m3 = project.nodes(en.TANKVOLUME)[kind == NodeKind.TANK].sum()
            run.append((time_s, project.nodes(en.DEMANDDEFICIT).sum(), net_lps, stored_m3))
            then(project, time_s)
    times_s, deficits_lps, net_lps, stored_m3 = np.transpose(run)
    lack_m3 = np.diff(times_s) @ net_lps[:-1] / 1e3 + stored_m3[-1] - stored_m3[0]
    return times_s[deficits_lps > 1][0], lack_m3


@pytest.mark.parametrize(
    ("case", "start", "hours", "pumps"),
    [("town", MIDNIGHT, 48, ("Works-1", "Works-2")), ("vanzyl", SEVEN, 36, ("pmp1", "pmp2"))],
)
def test_each_of_two_pumps_out_counts_the_other(case, start, hours, pumps):
    state = model_state(town_site() if case == "town" else case_site(case), start)
    outages = [other("outage", pump, repair_h=hours, time=start) for pump in pumps]
    _, expected_m3 = plain_epanet(state.network, hours, pumps)
    for own, rest in (outages, outages[::-1]):
        plan = first(amid(state, rest), own.failure)
        assert plan.do_nothing.undelivered_m3 == pytest.approx(expected_m3, rel=0.01)
        assert plan.do_nothing.customers_affected == plan.customers.total
        assert not plan.do_nothing.faults
        assert f"include failure {rest.failure.id}" in plan.notes[0]


@pytest.mark.parametrize("by_schedule", [False, True])
def test_a_pump_comes_back_by_its_schedule_or_at_its_repair(by_schedule):
    state = model_state(case_site("vanzyl"), SEVEN)
    if by_schedule:
        schedule = Command(0.0, SEVEN, "pumps", later=((SEVEN + 20 * HOUR, 1.0),))
        state = amid(state, setpoints={"pmp2": schedule})
    else:
        state = amid(state, other("outage", "pmp2", repair_h=20, time=SEVEN))

    def start_again(project, time_s):
        pump = state.network.links.index["pmp2"]
        if time_s >= 20 * 3600 and by_schedule:
            project.set_link(pump, en.SETTING, 1)
        elif time_s >= 20 * 3600:
            project.set_link(pump, en.LINKPATTERN, en.getpatternindex(project.handle, "pump2"))

    found = first(state, other("outage", "pmp1", repair_h=36, time=SEVEN).failure).do_nothing
    _, expected_m3 = plain_epanet(state.network, 36, ["pmp1", "pmp2"], then=start_again)
    assert found.undelivered_m3 == pytest.approx(expected_m3, rel=0.03)


def test_a_repaired_pump_is_started_by_its_controls():
    state = model_state(town_site(), MIDNIGHT)
    state = amid(state, other("outage", "Works-2", repair_h=30, time=MIDNIGHT))
    found = first(state, other("outage", "Works-1", repair_h=48, time=MIDNIGHT).failure).do_nothing

    def start_again(project, time_s):  # the tank is low for the rest of the run
        project.set_link(state.network.links.index["Works-2"], en.SETTING, time_s >= 30 * 3600)

    _, expected_m3 = plain_epanet(state.network, 48, ["Works-1", "Works-2"], then=start_again)
    assert found.undelivered_m3 == pytest.approx(expected_m3, rel=0.03)


def test_another_burst_drains_the_tank_once_and_not_twice():
    leak = other("burst", "P10", repair_h=24, time=MIDNIGHT, flow_lps=60)
    state = amid(model_state(town_site(), MIDNIGHT), leak)
    emitters = enumerate(state.network.nodes.emitter[state.network.nodes.is_junction])
    found = first(state, other("outage", "Rising-main", time=MIDNIGHT).failure).do_nothing
    dry_s, _ = plain_epanet(state.network, 8, ["Rising-main"], emitters)
    assert found.zones[0].suffers_from_s == pytest.approx(dry_s, rel=0.01)
    assert found.leaked_m3 == 0


def test_two_isolations_that_leave_only_a_trickle_are_solved():
    beside = other("burst", "link_0648", *shut("link_2409", "link_2410", "link_2411"), flow_lps=10)
    state = amid(model_state(case_site("bwfl"), NOON), beside)
    assert first(state, failure("burst", "link_2135", 2, flow_lps=10)).met


def test_hydrants_keep_their_own_law_beside_emitters_of_another():
    model = STREET.replace("P3 D E 10 400", "P3 D E 300 65")
    leaky = model.replace("[OPTIONS]", "[EMITTERS]\nA 0.001\n[OPTIONS]\nEmitter Exponent 1.2")
    law = "[fire]\nno_supply_m = 3\nfull_supply_m = 15"
    plain_m3, leaky_m3 = (
        first(
            apply_operations(state, burning(state.site.usable_hydrants["E"])),
            failure("outage", "P4"),
        ).do_nothing.undelivered_m3
        for state in (street(model, law), street(leaky, law))
    )
    assert leaky_m3 == pytest.approx(plain_m3, rel=0.01)


def test_the_second_feed_of_the_valley_cuts_off_all_of_it_until_the_first_is_repaired():
    state = model_state(town_site(), NOON)
    burst, west = failure("burst", "P11", 8), shut("SV23", "SV24")
    assert first(state, burst).options[0].customers_affected == 60
    ordered = replace(other("burst", "P10"), ordered=tuple(west))
    assert first(amid(state, ordered), burst).options[0].customers_affected == 60
    plan = first(amid(state, other("burst", "P10", *west, repair_h=5)), burst)
    assert plan.options[0].customers_affected == 3599
    assert plan.shutoff.customers + plan.shutoff.stranded_customers == 3599
    assert set(plan.options[0].lost_min.values()) == {4 * 60, 7 * 60}


@pytest.mark.parametrize(("repair_h", "gone_h"), [(1, 0), (0.5, 0), (2, 1.5), (2, 3)])
def test_the_figures_cover_an_isolation_that_the_repair_time_leaves_no_room_for(repair_h, gone_h):
    state = model_state(town_site(), NOON + gone_h * HOUR)
    state = amid(state, other("burst", "P10", *shut("SV23", "SV24")))
    plan = plan_response(state, failure("burst", "P11", repair_h), Deadline(1))
    assert plan.options[0].customers_affected == 3599
    assert plan.until_s == plan.options[0].actions[0].start_s + 3600
    assert any("Revise the time to repair" in note for note in plan.notes)


def test_a_what_if_that_isolates_after_the_repair_time_is_followed_that_far():
    late = WhatIf("late", (Action("isolate", "P2", 8 * 3600),))
    found = score_what_if(street(), failure("burst", "P2", flow_lps=10), late)
    assert (found.customers_affected, found.leaked_m3) == (50, pytest.approx(288, rel=1e-3))
    assert "due before the burst is isolated" in found.notes[0]


def test_no_plan_orders_a_valve_that_is_stuck_in_another_failure():
    state = amid(street(), other("outage", "P4", stuck=("V2", "TIE")))
    burst = failure("burst", "P3")
    plan = plan_response(state, burst, Deadline())
    assert {action.id for option in plan.options for action in option.actions} == {"V1"}
    with pytest.raises(InputError, match="will not turn"):
        score_what_if(state, burst, WhatIf("own", tuple(shut("V2"))))


def test_no_plan_moves_an_actuator_that_is_unavailable_or_held_by_a_fire():
    state, outage = street(settings=REMOTE_TIE), failure("outage", "P2")
    assert len(plan_response(state, outage, Deadline()).options) == 2
    locked = amid(state, unavailable=frozenset({"TIE"}))
    for each in (locked, amid(state, setpoints={"TIE": Command("closed", NOON, "fire")})):
        assert len(plan_response(each, outage, Deadline()).options) == 1
    with pytest.raises(InputError, match="is not available"):
        score_what_if(locked, outage, WhatIf("own", (Action("open_valve", "TIE", 0),)))


def test_an_isolation_does_not_count_on_a_valve_that_another_crew_will_open():
    state = amid(street(), other("burst", "P3", *shut("V2"), repair_h=2), unavailable={"V2"})
    burst = failure("burst", "P2")
    plan = first(state, burst)
    assert [action.id for action in plan.options[0].actions] == ["V1", "V2"]
    assert (plan.shutoff.customers, plan.shutoff.stranded_customers) == (10, 0)
    assert any("Crews have turned V2 for failure P3" in note for note in plan.notes)
    with pytest.raises(InputError, match="failure P3 holds"):
        score_what_if(state, burst, WhatIf("own", (Action("open_valve", "V2", 0),)))


def test_a_valve_that_something_else_has_opened_is_shut_to_isolate():
    by_crew = amid(street(), other("outage", "P1", Action("open_valve", "TIE", 0)))
    by_fire = amid(street(), setpoints={"TIE": Command("open", NOON, "fire")})
    for state in (by_crew, by_fire):
        plan = first(state, failure("burst", "P3"))
        assert set(plan.isolation) == {"V2", "TIE"}
        assert plan.options[0].lost_min["E"] == 300


@pytest.mark.parametrize(("repair_h", "given_m3"), [(8, 30), (2, 14.4)])
def test_another_failures_tanker_gives_what_it_has_left_for_free(repair_h, given_m3):
    points = "id,node,volume_m3,flow_lps,pressure_m\nT,E,44.4,100,30\n"
    an_hour_ago = NOON - HOUR  # E takes 4 L/s, or 14.4 m³ an hour
    served = other("outage", "P3", Action("tanker", "T", 0), repair_h=repair_h, time=an_hour_ago)
    found = first(amid(street(tanker_points=points), served), failure("outage", "V2")).do_nothing
    assert found.undelivered_m3 == pytest.approx(6 * 14.4 - given_m3, abs=0.3)
    assert found.cost == 0


@pytest.mark.parametrize(
    ("command", "low_min"),
    [
        (Command(20.0, NOON), 360),
        (Command(20.0, NOON, until=NOON + 1.1 * HOUR), 66),
        (Command(20.0, NOON, "fire"), 120),
        (Command(30.0, NOON, "pressure", later=((NOON + 5.5 * HOUR, 20.0),)), 30),
    ],
)
def test_a_setpoint_counts_for_as_long_as_it_is_in_force(command, low_min):
    state = amid(street(WITH_PRV), setpoints={"V2": command})
    assert first(state, failure("outage", "P4")).do_nothing.low_min == {"E": low_min}


def test_hydrants_in_use_draw_for_the_fires_outlook():
    state = street(STREET.replace("P3 D E 10 400", "P3 D E 300 65"))
    hydrant = state.site.usable_hydrants["E"]
    found = first(apply_operations(state, burning(hydrant)), failure("outage", "P4")).do_nothing
    emitters = [(hydrant.node, hydrant.coefficient_lps_per_sqrt_m)]
    _, expected_m3 = plain_epanet(state.network, 2, emitters=emitters)
    assert expected_m3 > 10
    assert found.undelivered_m3 == pytest.approx(expected_m3, rel=0.01)


@pytest.mark.parametrize(
    ("pipe", "hour", "east_m", "flow_lps"), [("P12", 3, 31.2, 60), ("P11", 12, 24.4, 40)]
)
def test_a_move_that_only_stirs_fewer_pipes_is_offered_but_not_recommended(
    pipe, hour, east_m, flow_lps
):
    state = model_state(town_site(), NOON.replace(hour=hour))
    state = amid(state, setpoints={"PRV-East": Command(east_m, state.time, "pressure")})
    plan = plan_response(state, Failure("b", state.time, "burst", pipe, 4, flow_lps), Deadline())
    least, most = plan.options[0], plan.options[-1]
    assert most.discolouration_pipes < least.discolouration_pipes
    assert (most.undelivered_m3, plan.recommended) == (least.undelivered_m3, 0)


def test_an_idle_move_does_not_ride_along_with_one_that_gives_water():
    judge, _ = judge_and_levers(street(WITH_PRV), failure("outage", "P3"))
    useful, idle = Action("open_valve", "TIE", 3600), Action("set_prv", "V2", 900, setting_m=35)
    both = judge.replay([useful, idle])
    kept = without_idle_moves(judge, both, Courses(judge.scene, both.actions), Deadline())
    assert kept.actions == (useful,)


def test_a_failure_answers_for_its_own_customers_whatever_others_suffer():
    model = STREET.replace("F 0 0", "F 0 0\nCity 0 900").replace("S 20", "S 50")
    model = model.replace("P4 S F 1 100", "P4 S F 1 400")
    state = street(model.replace("[VALVES]", "Trunk R City 10 900 140\n[VALVES]"))

    def moves(link, beside):
        plan = plan_response(
            amid(state, other("outage", beside)), failure("outage", link), Deadline()
        )
        return [action.id for action in plan.options[plan.recommended].actions]

    assert moves("P3", beside="Trunk") == ["TIE"]
    assert moves("Trunk", beside="P3") == []
    assert moves("V2", beside="P2") == ["TIE"]  # either alone would cut off E
