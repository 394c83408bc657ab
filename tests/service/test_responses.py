"""A failure's course and its remote valves, as changes of the picture."""

from dataclasses import fields, replace
from datetime import timedelta
from types import SimpleNamespace

import pytest

from standpipe.formats.site_file import load_site
from standpipe.model.event import Event
from standpipe.model.fire import FireAlarm
from standpipe.model.problems import ConflictError
from standpipe.model.response import Action, Failure, ResponsePlan
from standpipe.service.control.controller import Tick
from standpipe.service.control.operator import Declined, Resumed, Stopped
from standpipe.service.incidents import failures, fires, responses
from standpipe.service.incidents.course import Course
from standpipe.service.picture import Picture
from tests.support.scene import NOON, Scene

BURST = Failure("b", NOON, "burst", "Lane", 8)
OPEN_GATE = Action("open_valve", "Gate", 1700, remote=True, lead_s=900)
OPEN_GATE_LATER = replace(OPEN_GATE, start_s=7200)
RAISE_LATER = Action("set_prv", "PRV/1", 7200, setting_m=30, remote=True)
SHUT_LANE = Action("close_valve", "Lane", 600)


@pytest.fixture
def scene(hamlet_file, monkeypatch):
    monkeypatch.setenv("STANDPIPE_CONTROL__MODE", "control")
    monkeypatch.setenv("STANDPIPE_TWIN__STALE_AFTER_S", "86400")
    return Scene(Picture.of(load_site(hamlet_file), NOON))


def case(scene):
    return scene.picture.failures["b"]


def change(scene, changed):
    scene.picture = responses.keep(scene.picture, changed)
    scene.apply(Tick(None))


def follow(scene, *actions, chosen_by=None, **changes):
    scene.apply(failures.FailureRaised("duty", BURST, True))
    course = Course("plan", actions, chosen_by)
    change(scene, replace(case(scene), course=course, renew=False, **changes))


def asked(scene):
    """The values in force, and those that wait for an operator."""
    supervisor = scene.picture.supervisor
    proposals = (each.get("failure/b") for each in (supervisor.active, supervisor.pending))
    return [each.values_at(scene.picture.now) if each else {} for each in proposals]


def decline(scene):
    scene.apply(Declined("duty", scene.picture.supervisor.pending["failure/b"].number))


def confirm(scene, action, valves=None):
    scene.apply(failures.ActionConfirmed("duty", "b", action, valves))


def plan_with(scene, *actions, isolation=()):
    """Stand in for the planner, with one option."""
    scene.apply(failures.ResponseRenewed("duty", "b"))
    (task,) = responses.quick_tasks(scene.picture)
    option = SimpleNamespace(name="option", actions=actions, prediction=None)
    plan = ResponsePlan(**dict.fromkeys(each.name for each in fields(ResponsePlan)))
    parts = {"options": (option,), "do_nothing": option, "recommended": 0, "what_ifs": ()}
    parts |= {"failure": BURST, "progress": task.request.progress, "isolation": isolation}
    scene.answer(task, replace(plan, final=True, from_s=0, **parts))


def choose(scene, *actions):
    plan_with(scene, *actions)
    scene.apply(failures.ResponseChosen("duty", "b", case(scene).plan_id, 0))


def test_a_remote_valve_waits_for_the_crew_that_goes_before_it(scene):
    follow(scene, SHUT_LANE, OPEN_GATE, chosen_by="duty")
    scene.go_to(7200)
    assert asked(scene) == [{}, {}]
    change(scene, case(scene).having_done(SHUT_LANE))
    assert asked(scene) == [{"Gate": 1}, {}]
    assert scene.picture.supervisor.active["failure/b"].approved_by == "duty"


def test_a_remote_valve_waits_for_its_time(scene):
    follow(scene, replace(OPEN_GATE, start_s=3600))
    scene.go_to(2699)
    assert asked(scene) == [{}, {}]
    scene.go_to(2700)
    assert asked(scene) == [{"Gate": 1}, {}]


def test_a_late_alarm_moves_nothing_by_itself_and_a_refusal_is_final(scene):
    follow(scene, OPEN_GATE, late=True)
    assert asked(scene) == [{}, {"Gate": 1}]
    decline(scene)
    scene.go_to(1)
    assert asked(scene) == [{}, {}]
    follow(scene, OPEN_GATE, late=False)
    assert asked(scene) == [{}, {"Gate": 1}]


@pytest.mark.parametrize("trouble", ["doubt", "stop"])
def test_an_approval_does_not_cover_a_later_move_across_trouble(scene, trouble):
    follow(scene, OPEN_GATE, RAISE_LATER, chosen_by="duty")
    assert asked(scene) == [{"Gate": 1}, {}]
    if trouble == "stop":
        scene.apply(Stopped("duty"), Resumed("duty"))
    else:
        scene.estimate(trust=0.0)
    scene.go_to(7200)
    in_force, waiting = asked(scene)
    assert "PRV/1" not in in_force
    assert waiting == {"Gate": 1, "PRV/1": 30}


@pytest.mark.parametrize("trouble", ["doubt", "stop"])
def test_nor_across_trouble_that_has_passed_with_nothing_in_force(scene, trouble):
    follow(scene, OPEN_GATE_LATER, chosen_by="duty")
    if trouble == "stop":
        scene.apply(Stopped("duty"), Resumed("duty"))
    else:
        scene.estimate(trust=0.0)
        scene.estimate()
    scene.go_to(7200)
    assert asked(scene) == [{}, {"Gate": 1}]


def test_a_choice_does_not_bring_back_a_move_that_its_plan_left_out(scene):
    follow(scene, OPEN_GATE, chosen_by="duty")
    scene.obey()
    scene.apply(Stopped("duty"))
    scene.obey()
    scene.apply(Resumed("duty"))
    choose(scene, replace(RAISE_LATER, start_s=0))
    assert asked(scene) == [{"PRV/1": 30}, {}]


def test_a_valve_can_be_sent_back_to_an_earlier_setting(scene):
    follow(scene)
    for setting_m in (30, 25, 30):
        choose(scene, Action("set_prv", "PRV/1", 0, setting_m=setting_m, remote=True))
        assert [each.value for each in scene.obey()] == [setting_m]
        assert asked(scene) == [{"PRV/1": setting_m}, {}]


def test_a_remote_valve_that_will_not_turn_is_let_go(scene):
    follow(scene, OPEN_GATE, chosen_by="duty")
    scene.obey()
    scene.apply(failures.ValveStuck("duty", "b", "Gate"))
    assert asked(scene) == [{}, {}]
    assert responses.progress(scene.picture, case(scene)).done == ()


def test_isolation_leaves_with_the_daemon_a_valve_that_it_holds_shut(scene):
    follow(scene, Action("close_valve", "Gate", 0, remote=True), chosen_by="duty")
    scene.obey()
    isolate = Action("isolate", "Lane", 0)
    with pytest.raises(ConflictError, match="being planned"):
        confirm(scene, isolate)
    plan_with(scene, isolation=("Gate", "PRV2"))
    with pytest.raises(ConflictError, match="other valves"):
        confirm(scene, isolate, ["PRV2"])
    confirm(scene, isolate, ["PRV2", "Gate"])
    assert scene.picture.failed == {"Lane", "PRV2"}
    assert asked(scene) == [{"Gate": 0}, {}]


@pytest.mark.parametrize("news", ["opened again", "stuck"])
def test_a_move_waits_once_a_valve_that_was_shut_before_the_choice_is_not(scene, news):
    follow(scene)
    change(scene, case(scene).having_done(Action("close_valve", "PRV2", 0)))
    choose(scene, OPEN_GATE_LATER)
    if news == "stuck":
        scene.apply(failures.ValveStuck("duty", "b", "PRV2"))
    else:
        confirm(scene, Action("open_valve", "PRV2", 0))
    scene.go_to(7200)
    assert asked(scene) == [{}, {"Gate": 1}]


def test_the_daemons_own_course_does_not_take_back_a_move_when_it_gives_way(scene):
    follow(scene, OPEN_GATE, RAISE_LATER)
    scene.apply(failures.ResponseRenewed("duty", "b"))
    scene.go_to(7200)
    assert asked(scene) == [{"Gate": 1}, {}]


def test_a_timed_move_ends_and_can_be_chosen_again(scene):
    follow(scene, replace(OPEN_GATE, start_s=0, duration_s=3600), chosen_by="duty")
    scene.obey()
    scene.go_to(3600)
    scene.obey()
    assert asked(scene) == [{"Gate": 0}, {}]
    choose(scene, OPEN_GATE)
    assert asked(scene) == [{"Gate": 1}, {}]


def test_the_end_of_a_timed_move_can_be_declined(scene):
    follow(scene, replace(OPEN_GATE, start_s=0, duration_s=3600), chosen_by="duty")
    scene.obey()
    scene.estimate(trust=0.0)
    scene.go_to(3600)
    assert asked(scene) == [{"Gate": 1}, {"Gate": 0}]
    decline(scene)
    assert asked(scene) == [{"Gate": 1}, {}]


def test_after_a_timed_closing_that_was_never_made_the_next_move_asks(scene):
    closing = Action("close_valve", "Gate", 1000, duration_s=600, remote=True)
    follow(scene, closing, replace(RAISE_LATER, start_s=2000), chosen_by="duty")
    scene.go_to(7200)
    assert asked(scene) == [{}, {"PRV/1": 30}]


def test_a_failure_that_is_closed_in_a_fire_ramps_back_after_it(scene):
    follow(scene, OPEN_GATE, chosen_by="duty")
    scene.obey()
    scene.go_to(600)
    fire = FireAlarm("f", scene.picture.now, None, 5, node="Church")
    scene.apply(fires.FireRaised("duty", fire), failures.FailureClosed("duty", "b"))
    assert not scene.picture.supervisor.active
    assert scene.obey() == []
    scene.apply(fires.FireClosed("duty", "f"))
    (back,) = scene.obey()
    stroke_s = scene.picture.site.settings.control.routine_stroke_s
    assert (back.link, back.value, back.ramp_s) == ("Gate", 0, stroke_s)
    scene.apply(fires.FireRaised("duty", replace(fire, id="needs no valve")))
    assert scene.obey() == []
    assert scene.picture.operations.setpoints["Gate"].position == "closed"


def test_an_old_plan_cannot_be_chosen(scene):
    follow(scene)
    plan_with(scene, OPEN_GATE)
    scene.go_to(1801)
    with pytest.raises(ConflictError, match="being planned"):
        scene.apply(failures.ResponseChosen("duty", "b", case(scene).plan_id, 0))


def test_news_that_changes_nothing_leaves_the_daemons_own_course(scene):
    follow(scene)
    plan_with(scene, OPEN_GATE_LATER)
    follow(scene, OPEN_GATE_LATER)
    scene.apply(failures.FailureRaised("duty", BURST, True))
    assert case(scene).to_do == (OPEN_GATE_LATER,)
    scene.apply(failures.FailureRaised("duty", replace(BURST, repair_h=9), True))
    assert case(scene).course is None


def test_a_suspected_burst_is_offered_changes_nothing_and_lapses(scene):
    details = {"zone": "Farm", "flow_lps": 2.5, "pipes": ["Lane", "East"]}
    suspicion = Event("probable_burst", NOON, "warning", "Farm", "", details)
    scene.estimate(suspicion)
    (offer,) = scene.picture.failures.open.values()
    assert (offer.offered, offer.failure.link, offer.failure.flow_lps) == (True, "Lane", 2.5)
    assert scene.picture.failed is None
    scene.go_to(8 * 3600 + 1)
    assert not scene.picture.failures.open
    follow(scene)
    scene.estimate(replace(suspicion, time=NOON + timedelta(hours=8)))
    assert list(scene.picture.failures.open) == ["b"]


def test_closing_a_failure_leaves_its_report_to_a_worker(scene, monkeypatch):
    follow(scene)
    with monkeypatch.context() as on_the_loop:
        on_the_loop.delattr("standpipe.response.review.closing_report")
        scene.apply(failures.FailureClosed("duty", "b"))
        (task,) = responses.quick_tasks(scene.picture)
    assert (scene.announced[-1], scene.picture.last_report) == ("failure_cleared", None)
    scene.answer(task)
    assert (scene.announced[-1], scene.picture.last_report.failure) == ("failure_reported", BURST)
    assert not list(responses.quick_tasks(scene.picture))
