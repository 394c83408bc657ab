from dataclasses import replace

from standpipe.model.response import Action
from standpipe.service.incidents.course import Course, still_needed

SHUT = Action("close_valve", "V", 600)
REOPEN = Action("open_valve", "V", 9000)
OPEN_GATE = Action("open_valve", "Gate", 1200, remote=True)


def prv(setting_m, start_s):
    return Action("set_prv", "PRV", start_s, setting_m=setting_m, remote=True)


def test_of_two_moves_that_are_due_the_later_is_made_and_finishes_both():
    course = Course("", (prv(30, 0), prv(25, 1000), prv(30, 5000)), None)
    assert course.remote_due(2000) == [prv(25, 1000)]
    assert course.after(prv(25, 2000)).to_do == (prv(30, 5000),)


def test_a_valve_that_a_crew_opens_again_holds_up_what_counted_on_it():
    course = Course("", (SHUT, OPEN_GATE), "duty").after(SHUT)
    assert course.after(SHUT).remote_due(2000) == [OPEN_GATE]
    assert course.after(REOPEN).remote_due(2000) == []
    assert course.after(REOPEN).to_do == (SHUT, OPEN_GATE)


def test_a_remote_valve_opens_only_after_the_remote_ones_that_shut_before_it():
    shut = replace(SHUT, remote=True)
    course = Course("", (shut, OPEN_GATE), None)
    assert course.remote_due(2000) == [shut]
    assert course.after(shut).remote_due(2000) == [OPEN_GATE]


def test_only_a_valves_last_deed_makes_an_action_needless():
    assert still_needed((SHUT, REOPEN), (SHUT,)) == (REOPEN,)
    assert still_needed((SHUT, REOPEN), (SHUT, REOPEN)) == (SHUT, REOPEN)
