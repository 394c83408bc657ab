"""Mixes that once gave false plans or wrong moves, each against the plant."""

import inspect
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import pytest

from standpipe.model.problems import ConflictError
from standpipe.model.response import Action, Failure
from standpipe.service.control import controller, operator
from standpipe.service.control.authority import OtherControllerHeard
from standpipe.service.incidents import failures, fires, responses
from standpipe.service.routine.pumps import RankingAsked
from standpipe_sim.town import generate_town
from tests.scenarios import virtual
from tests.scenarios.scenario import PUMP, hamlet, site_with
from tests.scenarios.virtual import control_room, run
from tests.support.tariffs import cheap_between


def in_the(place, **settings):
    """Run a test in a control room of its own, on virtual time."""

    def decorate(test):
        async def in_room(site, arguments):
            async with control_room(site) as room:
                await test(room, **arguments)

        def on_virtual_time(**arguments):
            with place(control__routine_pressure=False, **settings) as site:
                run(in_room(site, arguments))

        _, *others = inspect.signature(test).parameters.values()
        on_virtual_time.__signature__ = inspect.Signature(others)
        return on_virtual_time

    return decorate


@contextmanager
def town(**settings):
    with tempfile.TemporaryDirectory() as name, patch.object(virtual, "LOOKS_AT_A_DEADLINE", 5):
        folder = Path(name)
        yield site_with(generate_town(folder, 1, 600), storage__folder=folder / "state", **settings)


async def fire(room, name="a", node="Church", flow_lps=14.5, **more):
    alarm = {"id": name, "node": node, "flow_lps": flow_lps, "max_hydrants": 1}
    room.send("alarm/fire", alarm | {"time": room.clock.now()} | more)
    await room.settle()
    return room.picture.fires[name]


async def fail(room, kind, link, **more):
    report = {"id": link, "kind": kind, "link": link, "repair_h": 8} | more
    room.plant.fail(Failure(time=room.plant.time, **report))
    room.send("alarm/failure", report)
    await room.settle()
    return room.picture.failures[link]


async def clear(room, kind, name):
    room.plant.repair(name)
    room.send(f"alarm/{kind}", {"id": name, "status": "cleared", "time": room.clock.now()})
    await room.wait(5)


async def send_tariff(room, first_hour=0):
    room.send("tariff", cheap_between(room.clock.now(), first_hour, first_hour + 9))
    await room.settle()


def outdated(room, source):
    return [each["message"] for each in room.events("plan_outdated") if each["subject"] == source]


def assert_true_in_the_plant(room, name="a"):
    fire = room.picture.fires[name]
    assert fire.plan.outdated_because is None
    flow_lps = room.plant.hydrant_flow_lps(use.id for use in fire.option.hydrants)
    assert fire.option.flow_lps == pytest.approx(flow_lps, rel=0.01)


@in_the(town)
async def test_with_both_works_out_each_plan_counts_every_customer(room):
    await fail(room, "outage", "Works-1", repair_h=48)
    assert room.picture.failures["Works-1"].plan.do_nothing.customers_affected == 0
    await fail(room, "outage", "Works-2", repair_h=48)
    plans = [case.plan for case in room.picture.real_failures]
    assert [plan.do_nothing.customers_affected for plan in plans] == [6839, 6839]
    assert "another failure" in outdated(room, "failure/Works-1")[0]


@in_the(town)
async def test_two_isolations_that_cut_off_the_valley_name_each_other_beforehand(room):
    for pipe in ("P10", "P11"):
        await fail(room, "burst", pipe, flow_lps=3)
    (conflict,) = {each for case in room.picture.real_failures for each in case.plan.conflicts}
    assert conflict.incidents == ("failure/P10", "failure/P11")
    assert [each["message"] for each in room.events("plans_conflict")] == [conflict.message]

    for valve in room.picture.failures["P10"].plan.isolation:
        room.plant.turn(valve, "closed")
    await room.act(failures.ActionConfirmed("duty", "P10", Action("isolate", "P10", 0)))
    await room.settle()
    shutoff = room.picture.failures["P11"].plan.shutoff
    assert shutoff.customers + shutoff.stranded_customers == 3599

    await clear(room, "failure", "P10")
    assert room.picture.failures["P11"].plan.conflicts == ()


@in_the(hamlet)
async def test_a_fire_plan_says_when_crews_are_to_shut_its_feed(room):
    await fail(room, "burst", "Bridge", flow_lps=1)
    await room.act(operator.LockSet("duty", "Gate", locked=True))
    await fire(room, flow_lps=5, candidates=["H-Church"])
    plan = room.picture.fires["a"].plan
    assert plan.options[0].limiting_failure == "Bridge"
    assert plan.options[0].sustain_s < 3 * 3600
    assert {*plan.conflicts[0].incidents} == {"fire/a", "failure/Bridge"}


@pytest.mark.parametrize(
    "act",
    [
        operator.Overridden("duty", "PRV/1", 24.0, 3600),
        operator.LockSet("duty", "PRV/1", locked=True),
        operator.Stopped("duty"),
    ],
)
@in_the(hamlet)
async def test_an_approved_fire_plan_is_made_again_when_it_loses_its_valve(room, act):
    before = await fire(room)
    await room.act(fires.FireOptionApproved("duty", "a", before.plan_id, before.choice))
    await room.act(act)
    assert room.picture.fires["a"].plan.outdated_because
    await room.settle()
    assert len(outdated(room, "fire/a")) >= 1
    assert room.picture.fires["a"].option.hydrants[0].flow_lps < 0.85 * before.option.flow_lps
    assert_true_in_the_plant(room)


@in_the(hamlet)
async def test_a_range_that_is_narrowed_under_a_fire_gets_a_new_plan(room):
    assert (await fire(room)).option.valves["PRV/1"] > 27
    valves = [replace(v, max_m=26) if v.id == "PRV/1" else v for v in room.site.valves]
    room.site = replace(room.site, valves=tuple(valves))
    await room.restart()
    await room.settle()
    assert room.position("PRV/1") == pytest.approx(26)
    assert_true_in_the_plant(room)


@in_the(hamlet)
async def test_a_fire_whose_setpoints_lapsed_in_a_restart_with_no_readings_asks_for_approval(room):
    await fire(room)
    room.is_scanning = False
    await room.restart(away_s=400)
    await room.settle()
    assert "no readings" in outdated(room, "fire/a")[0]
    await room.act(operator.Approved("duty", room.picture.supervisor.pending["fire/a"].number))
    await room.settle()
    assert_true_in_the_plant(room)


@in_the(hamlet)
async def test_a_fire_plan_is_held_to_an_outage_even_with_no_readings(room):
    await fire(room)
    room.is_scanning = False
    await room.restart()
    await room.wait(60)
    assert not outdated(room, "fire/a")
    await fail(room, "outage", "West")
    assert "the hydrants now give" in outdated(room, "fire/a")[0]


@in_the(hamlet)
async def test_a_daemon_that_stands_down_marks_its_plans_and_then_makes_them_true_again(room):
    await send_tariff(room)
    await fire(room)
    await room.act(OtherControllerHeard(0, room.clock.now() + timedelta(minutes=10)))
    await room.wait(400)
    for plan in (room.picture.fires["a"].plan, room.picture.pumps.latest):
        assert "another controller" in plan.outdated_because
    await room.wait(300)
    await room.settle()
    assert_true_in_the_plant(room)
    assert room.picture.pumps.latest.outdated_because is None


@in_the(hamlet)
async def test_a_response_that_the_guard_refuses_gives_way_to_another(room):
    with patch.object(controller, "replay_merged", lambda *given: ["no"] * len(given[-1])):
        case = await fail(room, "outage", "PRV2")
    assert [each["subject"] for each in room.events("setpoint_refused")] == ["Gate"]
    assert "Gate" not in {action.id for each in case.plan.options for action in each.actions}


@in_the(hamlet)
async def test_two_fires_do_not_fight_over_a_valve(room):
    await fire(room, "a", "Mill", 24, max_hydrants=2)
    await fire(room, "b", "Church", 12)
    mark = len(room.setpoints)
    await room.wait(600)
    assert not any(each.ramp_s for each in room.setpoints[mark:])
    assert_true_in_the_plant(room, "a")
    assert_true_in_the_plant(room, "b")


@in_the(hamlet)
async def test_an_alarm_that_may_be_new_is_put_to_an_operator_and_moves_nothing(room):
    undated = {"id": "a", "node": "Church", "flow_lps": 14.5, "max_hydrants": 1}
    room.send("alarm/fire", undated)
    await room.until(lambda picture: picture.fires.open)
    await room.act(fires.FireClosed("duty", "a"))
    await room.wait(3600)
    room.send("alarm/fire", undated)

    slow = timedelta(seconds=90)
    await fire(room, "b", time=room.clock.now() - slow)
    room.send("alarm/fire", {"id": "b", "status": "cleared"})
    await room.wait(60)
    await fire(room, "b", time=room.clock.now() - slow)
    assert {name: each.late for name, each in room.picture.fires.open.items()} == {
        "a": True,
        "b": True,
    }


@in_the(hamlet)
async def test_an_all_clear_from_before_the_last_close_does_not_end_the_next_fire(room):
    await fire(room)
    delayed = {"id": "a", "status": "cleared", "time": room.clock.now()}
    await room.wait(10)
    await room.act(fires.FireClosed("duty", "a"))
    await room.wait(900)
    await fire(room, time=None)
    room.send("alarm/fire", delayed)
    await room.wait(10)
    assert room.picture.burning


@in_the(hamlet, control__mode="advise")
async def test_an_approved_plan_comes_back_by_itself_when_an_override_ends(room):
    need = {"node": "Mill", "flow_lps": 12, "candidates": ["H-Mill"]}
    approved = await fire(room, **need)
    await room.act(fires.FireOptionApproved("duty", "a", approved.plan_id, approved.choice))
    await room.act(operator.Overridden("duty", "PRV/1", 24.0, 200))
    await room.wait(300)
    await room.settle()
    assert not room.picture.supervisor.pending
    assert room.picture.fires["a"].option.valves == approved.option.valves
    assert_true_in_the_plant(room)


@in_the(hamlet)
async def test_a_resume_offers_the_valves_to_a_fire_again(room):
    await room.act(operator.Stopped("duty"))
    assert (await fire(room, flow_lps=20, max_hydrants=2)).plan.met
    await room.act(operator.Resumed("duty"))
    await room.settle()
    assert room.picture.supervisor.pending["fire/a"].steps


@in_the(town)
async def test_a_closure_that_nobody_has_confirmed_does_not_discredit_a_sound_valve(room):
    await room.act(operator.Overridden("duty", "PRV-East", 24.4, 7200))
    for valve in (await fail(room, "burst", "P11", flow_lps=3)).plan.isolation:
        room.plant.turn(valve, "closed")
    await room.wait(300)
    await room.act(operator.Overridden("duty", "BV-Bridge", 1.0, 7200))
    await room.wait(400)
    assert not room.events("actuator_not_following")


@in_the(hamlet)
async def test_a_response_does_not_count_on_a_valve_that_is_just_being_locked_out(room):
    assert (await fail(room, "outage", "PRV2")).plan.do_nothing.customers_affected == 0
    room.context.handle(operator.LockSet("duty", "Gate", locked=True))
    (task,) = responses.quick_tasks(room.picture)  # before the guard has handed the valve back
    assert task.request.operations.setpoints["Gate"].position == "open"
    await room.settle()
    assert room.picture.failures["PRV2"].plan.do_nothing.customers_affected > 0


@in_the(hamlet)
async def test_a_plan_whose_figures_change_moves_no_valve_for_nothing(room):
    await fire(room, flow_lps=12, node="Mill")
    mark = len(room.setpoints)
    await room.act(operator.TakenOutOfService("duty", PUMP))
    await fail(room, "burst", "East", flow_lps=20)
    assert "lasts" in outdated(room, "fire/a")[0]
    assert all(each.ramp_s == 0 for each in room.setpoints[mark:] if each.kind != "pump")


@in_the(hamlet)
async def test_a_valve_goes_back_to_its_routine_value_after_an_override_in_a_fire(room):
    await fire(room)
    await room.act(operator.Overridden("duty", "PRV/1", 30.0, 120))
    await room.settle()
    revised = await fire(room, flow_lps=14.6)
    assert revised.assumed["PRV/1"] == 22 < revised.option.valves["PRV/1"]
    assert revised.plan.standard.valves == {}
    await clear(room, "fire", "a")
    await room.settle()
    assert [each.value for each in room.setpoints if each.link == "PRV/1"][-1] == 22
    assert room.position("PRV/1") == pytest.approx(22)


@in_the(hamlet)
async def test_a_restart_does_not_forget_a_ramp_back_that_waits_for_a_fire(room):
    await fail(room, "outage", "PRV2")
    await fire(room, flow_lps=3)
    await clear(room, "failure", "PRV2")
    await room.restart()
    await room.settle()
    assert room.position("Gate") == "open"
    mark = len(room.setpoints)
    await clear(room, "fire", "a")
    back = next(each for each in room.setpoints[mark:] if each.link == "Gate")
    assert (back.value, back.ramp_s) == (0, 300)


@pytest.mark.parametrize(
    "act", [operator.LockSet("duty", PUMP, locked=True), operator.Stopped("duty")]
)
@in_the(hamlet)
async def test_a_pump_out_of_service_stays_off_though_its_plc_would_start_it(room, act):
    await room.act(operator.TakenOutOfService("duty", PUMP))
    await room.act(act)
    await room.wait(600)
    assert max(room.plant.levels_m.values()) < 4  # where its PLC starts it
    assert room.position(PUMP) in (0, "closed")


@in_the(hamlet)
async def test_a_pump_that_is_taken_out_gets_a_new_plan_even_with_stale_readings(room):
    await send_tariff(room)
    assert room.picture.pumps.latest.pumps[PUMP]
    room.is_scanning = False
    await room.until(lambda picture: picture.doubt, 3600)
    await room.act(operator.TakenOutOfService("duty", PUMP))
    assert "pumps available" in room.picture.pumps.latest.outdated_because
    await room.settle()
    assert not room.picture.pumps.latest.pumps[PUMP]


@in_the(hamlet, control__mode="advise")
async def test_a_declined_pump_plan_is_not_shown_as_the_one_in_force(room):
    async def decide(decision):
        await room.act(decision("duty", room.picture.supervisor.pending["pumps"].number))

    await send_tariff(room)
    await decide(operator.Declined)
    assert room.picture.pumps.latest is None
    await send_tariff(room, 1)
    await decide(operator.Approved)
    approved = room.picture.pumps.latest
    await send_tariff(room, 12)
    assert room.picture.pumps.latest.start > approved.start
    await decide(operator.Declined)
    shown = room.picture.pumps.latest
    assert (shown.start, shown.outdated_because) == (
        approved.start,
        "it was made before a new tariff",
    )


@in_the(hamlet)
async def test_a_ranking_is_outdated_by_a_new_tariff_and_made_again(room):
    await send_tariff(room)
    await room.act(RankingAsked("duty"))
    await room.until(lambda picture: picture.tradeoffs)
    first = room.picture.tradeoffs
    room.send("tariff", cheap_between(room.clock.now(), 12, 21))
    await room.wait(5)
    assert room.picture.tradeoffs.outdated_because == "it was made before a new tariff"
    await room.until(lambda picture: not picture.tradeoffs.outdated_because)
    assert room.picture.tradeoffs.options[0].prices != first.options[0].prices


@in_the(hamlet)
async def test_a_stuck_valve_is_known_to_every_failure_and_drops_a_choice_aloud(room):
    case = await fail(room, "burst", "Ford", flow_lps=2)
    with pytest.raises(ConflictError, match='reported already, as failure "Ford"'):
        await room.act(failures.FailureRaised("duty", replace(case.failure, id="again"), True))
    await room.act(failures.ResponseChosen("duty", "Ford", case.plan_id, 0))
    (valve,) = case.plan.isolation
    await room.act(failures.ValveStuck("duty", "Ford", valve))
    assert "Choose again" in room.picture.failures["Ford"].dropped
    other = await fail(room, "burst", "Lane", flow_lps=2)
    assert [each["severity"] for each in room.events("response_dropped")] == ["critical"]
    assert valve not in {action.id for each in other.plan.options for action in each.actions}


@in_the(hamlet)
async def test_stale_alarms_do_not_shut_out_a_real_one_and_declining_closes_none(room):
    an_hour_ago = room.clock.now() - timedelta(hours=1)
    for number in range(21):
        alarm = {"id": str(number), "node": "Church", "flow_lps": 14.5, "max_hydrants": 1}
        room.send("alarm/fire", alarm | {"time": an_hour_ago})
    await room.until(lambda picture: picture.supervisor.pending)
    source, proposal = next(iter(room.picture.supervisor.pending.items()))
    await room.act(operator.Declined("duty", proposal.number))
    assert room.picture.fires[source.removeprefix("fire/")].late

    await fire(room, "real")
    assert_true_in_the_plant(room, "real")
    assert len(room.picture.fires.open) == 21
    assert "20 late alarms" in room.events("alarm_refused")[0]["message"]
