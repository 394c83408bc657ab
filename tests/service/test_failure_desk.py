"""The desks for failures with no broker and no worker, so that a test can set the scene."""

import json
from dataclasses import fields, replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from standpipe.service.alarm_desk import Message
from standpipe.service.failures.course import Course
from standpipe.service.failures.operator import Failures
from standpipe.service.failures.planning import Assessment
from standpipe.service.journal.basis import Request
from standpipe.service.station import Station
from standpipe.service.twin_desk import TwinDesk

from standpipe.connect.clock import ScaledClock
from standpipe.formats.site_file import load_site
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.event import Event
from standpipe.model.problems import ConflictError, InputError
from standpipe.model.response import Action, Failure, ResponsePlan
from standpipe.model.twin import TwinStep
from standpipe.service.control.controller import Controller

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)
OPEN_GATE = Action("open_valve", "Gate", 1700, remote=True, lead_s=900)
SHUT_LANE = Action("close_valve", "Lane", 600)


class HandClock(ScaledClock):
    elapsed_s = 0

    def steady_s(self):
        return self.elapsed_s


@pytest.fixture
async def desks(hamlet, hamlet_file, monkeypatch):
    monkeypatch.setenv("STANDPIPE_CONTROL__MODE", "control")
    monkeypatch.setenv("STANDPIPE_TWIN__STALE_AFTER_S", "86400")
    station = Station(load_site(hamlet_file), HandClock(NOON))
    twin = TwinDesk(station)
    state = replace(model_state(station.site, NOON), measured_at=NOON, trust=1.0)
    twin.latest = TwinStep(state, (), (), {}, frozenset(), frozenset())
    controller = Controller(station, twin)
    failures = Failures(station, twin, controller)
    yield SimpleNamespace(clock=station.clock, twin=twin, controller=controller, failures=failures)
    await station.journal.close()


def follow(desks, *actions, chosen_by=None, **changes):
    failures = desks.failures
    failures.desk.open(Failure("b", NOON, "burst", "Lane", 8), "", NOON, "test")
    course = Course("plan", actions, chosen_by)
    failures.desk.update(replace(failures.case("b"), course=course, **changes))


def asked(desks):
    """After a review: the values in force, and those that wait for an operator."""
    desks.failures.steering.review(desks.failures.case("b"))
    supervisor = desks.controller.supervisor
    proposals = (each.get("failure/b") for each in (supervisor.active, supervisor.pending))
    return [{link: s[0].value for link, s in p.steps.items()} if p else {} for p in proposals]


def obey(desks):
    """Let the ledger hold what the supervisor orders, and the failure see that."""
    controller, now = desks.controller, desks.clock.now()
    asked(desks)
    for link, order in controller.supervisor.orders(now).items():
        move = controller.actuators[link], order, order.value, now, timedelta(days=1)
        controller.ledger, _ = controller.ledger.move(*move)
    asked(desks)


def plan_with(desks, *actions, isolation=(), **more):
    """Stand in for the planner, with one option."""
    failures, option = desks.failures, SimpleNamespace(name="option", actions=actions)
    case = failures.case("b")
    plan = ResponsePlan(**dict.fromkeys(each.name for each in fields(ResponsePlan)))
    parts = {"options": (option,), "what_ifs": (), "isolation": isolation, "from_s": 0}
    progress = failures.steering.progress(case)
    plan = replace(plan, failure=case.failure, final=True, progress=progress, **parts)
    request = Request(time_limit_s=1, failure=case.failure, progress=progress)
    failures.planning.assessments = {"b": Assessment(desks.twin.state, request, None, plan, **more)}
    return failures.planning.assessments["b"].plan_id


async def test_a_remote_valve_waits_for_the_crew_that_goes_before_it(desks):
    follow(desks, SHUT_LANE, OPEN_GATE, chosen_by="duty")
    desks.clock.elapsed_s = 7200
    assert asked(desks) == [{}, {}]
    desks.failures.desk.update(desks.failures.case("b").having_done(SHUT_LANE))
    assert asked(desks) == [{"Gate": 1}, {}]
    assert desks.controller.supervisor.active["failure/b"].approved_by == "duty"


async def test_a_remote_valve_waits_for_its_time(desks):
    follow(desks, replace(OPEN_GATE, start_s=3600))
    desks.clock.elapsed_s = 2699
    assert asked(desks) == [{}, {}]
    desks.clock.elapsed_s = 2700
    assert asked(desks) == [{"Gate": 1}, {}]


async def test_a_late_alarm_moves_nothing_by_itself_and_a_refusal_is_final(desks):
    follow(desks, OPEN_GATE, late=True)
    assert asked(desks) == [{}, {"Gate": 1}]
    supervisor = desks.controller.supervisor
    desks.controller.change(supervisor.decline(supervisor.pending["failure/b"]))
    assert asked(desks) == asked(desks) == [{}, {}]
    follow(desks, OPEN_GATE, late=False)
    assert asked(desks) == [{}, {"Gate": 1}]


@pytest.mark.parametrize("trouble", ["doubt", "stop"])
async def test_an_approval_does_not_cover_a_later_move_across_trouble(desks, trouble):
    later = Action("set_prv", "PRV/1", 7200, setting_m=30, remote=True)
    follow(desks, OPEN_GATE, later, chosen_by="duty")
    assert asked(desks) == [{"Gate": 1}, {}]
    if trouble == "stop":
        desks.controller.change(desks.controller.supervisor.stop().resume())
    else:
        desks.twin.latest = replace(desks.twin.latest, state=replace(desks.twin.state, trust=0.0))
    desks.clock.elapsed_s = 7200
    in_force, waiting = asked(desks)
    assert "PRV/1" not in in_force
    assert waiting == {"Gate": 1, "PRV/1": 30}


@pytest.mark.parametrize("trouble", ["doubt", "stop"])
async def test_nor_across_trouble_that_has_passed_with_nothing_in_force(desks, trouble):
    follow(desks, replace(OPEN_GATE, start_s=7200), chosen_by="duty")
    controller, calm = desks.controller, desks.twin.latest
    if trouble == "stop":
        controller.change(controller.supervisor.stop())
    else:
        desks.twin.latest = replace(calm, state=replace(calm.state, trust=0.0))
    asked(desks)
    controller.change(controller.supervisor.resume())
    desks.twin.latest, desks.clock.elapsed_s = calm, 7200
    assert asked(desks) == [{}, {"Gate": 1}]


async def test_a_choice_does_not_bring_back_a_move_that_its_plan_left_out(desks):
    follow(desks, OPEN_GATE, chosen_by="duty")
    obey(desks)
    controller, gate = desks.controller, desks.controller.actuators["Gate"]
    controller.change(controller.supervisor.stop().resume())
    controller.ledger, _ = controller.ledger.hand_back(gate, NOON)
    plan_id = plan_with(desks, Action("set_prv", "PRV/1", 0, setting_m=30, remote=True))
    await desks.failures.choose("duty", "b", plan_id, 0)
    assert asked(desks) == [{"PRV/1": 30}, {}]


async def test_a_valve_can_be_sent_back_to_an_earlier_setting(desks):
    follow(desks)
    for setting_m in (30, 25, 30):
        move = Action("set_prv", "PRV/1", 0, setting_m=setting_m, remote=True)
        await desks.failures.choose("duty", "b", plan_with(desks, move), 0)
        obey(desks)
        assert asked(desks) == [{"PRV/1": setting_m}, {}]


async def test_a_remote_valve_that_will_not_turn_is_let_go(desks):
    follow(desks, OPEN_GATE, chosen_by="duty")
    obey(desks)
    await desks.failures.report_stuck("duty", "b", "Gate")
    assert asked(desks) == [{}, {}]
    assert desks.failures.steering.progress(desks.failures.case("b")).done == ()


async def test_isolation_leaves_with_the_daemon_a_valve_that_it_holds_shut(desks):
    follow(desks, Action("close_valve", "Gate", 0, remote=True), chosen_by="duty")
    obey(desks)
    isolate = Action("isolate", "Lane", 0)
    with pytest.raises(ConflictError, match="being planned"):
        await desks.failures.confirm("duty", "b", isolate)
    plan_with(desks, isolation=("Gate", "PRV2"))
    with pytest.raises(ConflictError, match="other valves"):
        await desks.failures.confirm("duty", "b", isolate, ["PRV2"])
    await desks.failures.confirm("duty", "b", isolate, ["PRV2", "Gate"])
    assert desks.controller.failed == {"Lane", "PRV2"}
    assert asked(desks) == [{"Gate": 0}, {}]


@pytest.mark.parametrize("news", ["opened again", "stuck"])
async def test_a_move_waits_once_a_valve_that_was_shut_before_the_choice_is_not(desks, news):
    follow(desks)
    failures = desks.failures
    failures.desk.update(failures.case("b").having_done(Action("close_valve", "PRV2", 0)))
    await failures.choose("duty", "b", plan_with(desks, replace(OPEN_GATE, start_s=7200)), 0)
    if news == "stuck":
        await failures.report_stuck("duty", "b", "PRV2")
    else:
        await failures.confirm("duty", "b", Action("open_valve", "PRV2", 0))
    desks.clock.elapsed_s = 7200
    assert asked(desks) == [{}, {"Gate": 1}]


async def test_the_daemons_own_course_does_not_take_back_a_move_when_it_gives_way(desks):
    later = Action("set_prv", "PRV/1", 7200, setting_m=30, remote=True)
    follow(desks, OPEN_GATE, later)
    asked(desks)
    desks.failures.desk.update(desks.failures.case("b").without_own_course())
    desks.clock.elapsed_s = 7200
    assert asked(desks) == [{"Gate": 1}, {}]


async def test_a_timed_move_ends_and_can_be_chosen_again(desks):
    follow(desks, replace(OPEN_GATE, start_s=0, duration_s=3600), chosen_by="duty")
    obey(desks)
    desks.clock.elapsed_s = 3600
    obey(desks)
    assert asked(desks) == [{"Gate": 0}, {}]
    await desks.failures.choose("duty", "b", plan_with(desks, OPEN_GATE), 0)
    assert asked(desks) == [{"Gate": 1}, {}]


async def test_the_end_of_a_timed_move_can_be_declined(desks):
    follow(desks, replace(OPEN_GATE, start_s=0, duration_s=3600), chosen_by="duty")
    obey(desks)
    desks.twin.latest = replace(desks.twin.latest, state=replace(desks.twin.state, trust=0.0))
    desks.clock.elapsed_s = 3600
    assert asked(desks) == [{"Gate": 1}, {"Gate": 0}]
    supervisor = desks.controller.supervisor
    desks.controller.change(supervisor.decline(supervisor.pending["failure/b"]))
    assert asked(desks) == [{"Gate": 1}, {}]


async def test_after_a_timed_closing_that_was_never_made_the_next_move_asks(desks):
    closing = Action("close_valve", "Gate", 1000, duration_s=600, remote=True)
    later = Action("set_prv", "PRV/1", 2000, setting_m=30, remote=True)
    follow(desks, closing, later, chosen_by="duty")
    desks.clock.elapsed_s = 7200
    assert asked(desks) == [{}, {"PRV/1": 30}]


async def test_a_failure_that_is_closed_in_a_fire_ramps_back_after_it(desks):
    follow(desks, OPEN_GATE, chosen_by="duty")
    obey(desks)
    controller = desks.controller
    controller.draws = list
    await desks.failures.close("duty", "b")
    assert not controller.supervisor.active
    controller.draws = lambda: None
    desks.failures.desk.ease_valves_back()
    assert controller.supervisor.active["return/b"].steps["Gate"][0].value == 0


async def test_an_old_plan_cannot_be_chosen(desks):
    follow(desks)
    plan_id = plan_with(desks, OPEN_GATE, expires=NOON + timedelta(minutes=30))
    desks.clock.elapsed_s = 1801
    with pytest.raises(ConflictError, match="being planned"):
        await desks.failures.choose("duty", "b", plan_id, 0)


async def test_news_that_changes_nothing_leaves_the_daemons_own_course(desks):
    follow(desks, OPEN_GATE)
    failures = desks.failures
    await failures.open("duty", failures.case("b").failure, NOON)
    assert failures.case("b").to_do == (OPEN_GATE,)
    await failures.open("duty", replace(failures.case("b").failure, repair_h=9), NOON)
    assert failures.case("b").course is None


def hear(desks, digest, **news):
    payload = json.dumps({"id": "b", "kind": "burst", "link": "Lane", "repair_h": 8} | news)
    desks.failures.alarms.handle(Message("topic", payload.encode(), digest, False, 0))
    return "b" in desks.failures.desk.cases.open


async def test_the_same_alarm_is_new_once_its_sender_has_cleared_the_last(desks):
    hear(desks, "alarm")
    await desks.failures.close("duty", "b")
    desks.clock.elapsed_s = 60
    assert not hear(desks, "alarm")
    assert not hear(desks, "all clear", status="cleared")
    assert hear(desks, "alarm")


async def test_a_revision_that_is_delivered_again_does_not_reopen_the_failure(desks):
    hear(desks, "alarm")
    desks.clock.elapsed_s, later = 600, (NOON + timedelta(minutes=10)).isoformat()
    hear(desks, "revision", time=later)
    hear(desks, "all clear", status="cleared")
    assert not hear(desks, "revision", time=later)


@pytest.mark.parametrize(("hours", "said"), [(3, "in the future"), (1, "over 168 h")])
async def test_a_revision_has_its_times_checked_too(desks, hours, said):
    hear(desks, "alarm")
    desks.clock.elapsed_s = 3600
    with pytest.raises(InputError, match=said):
        hear(desks, "revision", time=(NOON + timedelta(hours=hours)).isoformat(), repair_h=168)


async def test_a_revision_keeps_the_first_time_and_moves_the_repair(desks):
    follow(desks)
    later = NOON + timedelta(hours=2)
    desks.clock.elapsed_s = 7200
    hear(desks, "1", time=later.isoformat(), repair_h=3)
    assert desks.failures.case("b").failure == Failure("b", NOON, "burst", "Lane", 5)
    hear(desks, "2", repair_h=3)
    assert desks.failures.case("b").failure.repair_h == 3  # it gave no time of its own


async def test_a_suspected_burst_is_offered_changes_nothing_and_lapses(desks):
    details = {"zone": "Farm", "flow_lps": 2.5, "pipes": ["Lane", "East"]}
    suspicion = Event("probable_burst", NOON, "warning", "Farm", "", details)

    def step(*events):
        desks.twin.latest = replace(desks.twin.latest, events=events)
        for listener in desks.twin.listeners:
            listener()
        return list(desks.failures.desk.cases.open.values())

    (offer,) = step(suspicion)
    assert (offer.offered, offer.failure.link, offer.failure.flow_lps) == (True, "Lane", 2.5)
    assert desks.controller.failed is None
    desks.clock.elapsed_s = 8 * 3600 + 1
    assert step() == []
    follow(desks)
    assert [each.offered for each in step(suspicion)] == [False]


async def test_a_restart_resumes_the_failure_and_takes_its_retained_alarm_for_a_repeat(hamlet):
    payload = b'{"id": "b", "kind": "outage", "link": "Lane", "repair_h": 8}'
    for start in (NOON, NOON + timedelta(hours=1)):
        station = Station(hamlet, HandClock(start))
        twin = TwinDesk(station)
        failures = Failures(station, twin, controller := Controller(station, twin))
        failures.alarms.handle(Message("topic", payload, "digest", True, 0))
        if start == NOON:
            case = failures.case("b").having_done(Action("close_valve", "Back", 60))
            course = Course("plan", (replace(OPEN_GATE, id="no longer remote"),), "duty")
            failures.desk.update(replace(case, course=course))
        await station.journal.commit()
        entries = await station.journal.entries("failure", 9)
        await station.journal.close()
    assert (failures.case("b").failure.time, len(entries)) == (NOON, 1)
    assert controller.failed == {"Lane", "Back"}
    assert failures.case("b").to_do == ()
