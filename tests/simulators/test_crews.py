"""What the world does about the messages that it hears. There is no broker and no daemon."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest

from standpipe.connect.clock import ScaledClock
from standpipe.connect.link import Delivery
from standpipe.formats.documents import to_json
from standpipe.model.event import Event
from standpipe.model.fire import FireOption, FirePlan, HydrantDraw
from standpipe.model.plan import StateStamp
from standpipe.model.response import (
    Action,
    CustomerCount,
    Failure,
    Progress,
    ResponseOption,
    ResponsePlan,
)
from standpipe_sim.narration import Narrator
from standpipe_sim.plant import EXACT, Plant
from standpipe_sim.world import World
from tests.support.street import START, read, street_site
from tests.support.town import with_settings

STAMP = StateStamp("model", START, None, None)
BURST = Failure("b", START, "burst", "Main", 8, 10)
# At the street's inlet, in L/s: its customers take 3, and the burst 10.
USUAL, LEAKING, ISOLATED = [3], [13], [0]


class Stage:
    """A world whose clock moves only when told to."""

    def __init__(self, site):
        self._minutes, self.lines = 0, []
        clock = ScaledClock(START)
        clock.now = lambda: START + timedelta(minutes=self._minutes)
        self.plant = Plant(site, START, EXACT)
        self.world = World(self.plant, clock)
        Narrator(self.world, lambda line: self.lines.append(line.text))

    def hear(self, topic, message):
        payload = json.dumps(message) if isinstance(message, dict) else to_json(message)
        topic = f"standpipe/street/{topic}"
        self.world.wire.hear(Delivery(topic, payload.encode(), False, lambda: None))

    def event(self, kind, subject, /, **details):
        self.hear("event", Event(kind, START, "info", subject, f"({kind})", details))

    def inflow_at(self, minutes):
        self._minutes = minutes
        self.world.dispatcher.tick()
        self.world.valve_crews.tick()
        return read(self.plant, "Feed")

    def hydrants_at(self, minutes):
        self.inflow_at(minutes)
        ids = self.plant.site.network.nodes.ids
        return [ids[node] for node in self.plant.solution.hydrant_lps.nonzero()[0]]


@pytest.fixture
def stage(tmp_path):
    return Stage(street_site(tmp_path))


@pytest.fixture
def burst(stage):
    """The stage, with a burst whose plan shuts V-A after an hour."""
    stage.hear("alarm/failure", BURST)
    stage.hear("plan/response/b", response([shut("V-A")], [shut("V-A", 180)]))
    return stage


def shut(valve, minutes=60, **more):
    return Action("close_valve", valve, 60 * minutes, lead_s=3_600, **more)


def option(actions, name=""):
    figures = ("cml_min", "amlp_min", "undelivered_m3", "discolouration_pipes", "impact", "cost")
    return ResponseOption(name=name, actions=tuple(actions), **dict.fromkeys(figures, 0))


def response(*options, failure=BURST, from_s=0, **more):
    return ResponsePlan(
        state=STAMP,
        solve_s=1,
        event=failure.id,
        failure=failure,
        from_s=from_s,
        until_s=28_800,
        isolation=tuple(action.id for action in options[0]),
        recommended=0,
        do_nothing=option([]),
        options=tuple(map(option, options)),
        customers=CustomerCount("table", 2, 0),
        **more,
    )


def fire_plan(*hydrants):
    figures = {"flow_lps": 5, "distance_m": 0, "deficit_lps": 0, "meets_flow": True}
    options = (FireOption(hydrants=(HydrantDraw(h, 5, 0),), valves={}, **figures) for h in hydrants)
    return FirePlan(state=STAMP, solve_s=1, alarm="f", recommended=0, options=tuple(options))


def test_a_burst_leaks_until_the_crew_comes_and_all_is_put_back_at_the_clear(burst):
    assert (burst.inflow_at(59), burst.inflow_at(60)) == (LEAKING, ISOLATED)
    burst.hear("alarm/failure", {"id": "b", "status": "cleared"})
    burst.hear("plan/response/b", response([shut("V-A")]))  # it was on its way
    assert burst.inflow_at(200) == USUAL
    assert burst.lines[:4] == [
        "Main bursts.",
        "The plan for Main isolates it at V-A, and leaves 0 customers affected.",
        "A crew shuts V-A.",
        "Main is back in service, and the crew puts V-A back.",
    ]


def test_a_suspected_burst_comes_true_only_once_an_operator_opens_it(stage):
    stage.event("response_offered", "b")
    stage.hear("plan/response/b", response([shut("V-A")]))
    assert stage.inflow_at(1) == USUAL
    stage.event("failure_opened", "b")
    stage.hear("plan/response/b", response([shut("V-A")]))
    assert stage.inflow_at(2) == LEAKING
    stage.hear("plan/response/b", response([shut("V-A")], failure=replace(BURST, flow_lps=4)))
    assert stage.inflow_at(3) == [7]
    stage.event("failure_cleared", "b")
    assert stage.inflow_at(70) == USUAL


def test_a_world_that_starts_late_takes_up_what_has_been_done(stage):
    stage.hear("status", {"incidents": ["b"]})
    stage.hear("plan/response/b", response([], progress=Progress((shut("V-B"),))))
    assert stage.inflow_at(0) == [10]


def test_a_new_plan_does_not_send_the_crew_back_to_the_depot(burst):
    burst.inflow_at(30)
    burst.hear("plan/response/b", response([shut("V-A", 90)], from_s=1_800))
    assert burst.inflow_at(60) == ISOLATED


def test_a_chosen_response_outlasts_later_plans(burst):
    burst.event("response_chosen", "b", option=1)
    burst.hear("plan/response/b", response([shut("V-A")]))
    assert (burst.inflow_at(179), burst.inflow_at(180)) == (LEAKING, ISOLATED)


def test_a_timed_isolation_mends_the_pipe_and_remote_moves_are_left_to_setpoints(burst):
    raised = Action("set_prv", "PRV", 0, setting_m=30, remote=True)
    mine = option([shut("V-A", duration_s=1_800), raised], "Mine")
    burst.hear("plan/response/b", response([shut("V-A")], what_ifs=(mine,)))
    burst.event("response_chosen", "b", option="Mine")
    assert (burst.inflow_at(60), burst.inflow_at(90)) == (ISOLATED, USUAL)
    assert read(burst.plant, "D") == [16]


def test_what_an_operator_confirms_is_done_at_once(burst):
    burst.event("action_confirmed", "b", kind="set_prv", ids=["PRV"], setting_m=25.0)
    assert read(burst.plant, "D") == [25]
    burst.event("action_confirmed", "b", kind="isolate", ids=["V-9", "V-A"], setting_m=None)
    assert read(burst.plant, "Feed") == ISOLATED
    burst.event("action_confirmed", "b", kind="open_valve", ids=["V-A"], setting_m=None)
    assert burst.inflow_at(60) == LEAKING


@pytest.mark.parametrize("minutes", [30, 70])
def test_a_stuck_valve_stays_open_and_the_next_best_is_shut(burst, minutes):
    burst.event("response_chosen", "b", option=0)
    burst.inflow_at(minutes)
    burst.event("valve_stuck", "b", valve="V-A")
    burst.hear("plan/response/b", response([shut("V-B", minutes + 60)], from_s=60 * minutes))
    assert (burst.inflow_at(minutes + 59), burst.inflow_at(minutes + 60)) == (LEAKING, [10])


def test_a_valve_that_two_failures_need_stays_shut_until_both_are_over(burst):
    other = replace(BURST, id="c", link="Street")
    burst.hear("alarm/failure", other)
    burst.hear("plan/response/c", response([shut("V-A")], failure=other))
    burst.inflow_at(60)
    burst.event("failure_cleared", "b")
    assert burst.inflow_at(61) == ISOLATED
    burst.event("failure_cleared", "c")
    assert burst.inflow_at(62) == USUAL


@pytest.mark.parametrize(("mode", "after_a_new_plan"), [("advise", "C"), ("control", "B")])
def test_a_crew_opens_the_approved_hydrants_at_a_fire_from_the_console(
    tmp_path, mode, after_a_new_plan
):
    stage = Stage(with_settings(street_site(tmp_path), control={"mode": mode}))
    stage.event("fire_opened", "f")
    stage.hear("plan/fire/f", fire_plan("D", "C"))
    assert (stage.hydrants_at(3), stage.hydrants_at(4)) == ([], ["D"])
    stage.event("approved", "fire/f", hydrants=["C"])
    stage.hear("plan/fire/f", fire_plan("D", "C"))
    assert (stage.hydrants_at(5), stage.hydrants_at(6)) == (["D"], ["C"])
    coefficient = stage.plant.hydrants["C"].coefficient_lps_per_sqrt_m
    assert stage.inflow_at(6) == [3 - 2 + 2 * 0.6**0.5 + coefficient * 4]  # C is short, at 16 m
    stage.hear("plan/fire/f", fire_plan("B"))
    assert stage.hydrants_at(8) == [after_a_new_plan]
    stage.event("fire_cleared", "f")
    stage.hear("plan/fire/f", fire_plan("B"))
    assert stage.hydrants_at(20) == []


def test_an_all_clear_says_when_it_was_sent(stage, monkeypatch):
    sent = []
    monkeypatch.setattr(stage.world.wire, "send", lambda topic, message: sent.append(message))
    stage.inflow_at(5)
    stage.world.dispatcher.clear_fire("f")
    assert sent == [{"id": "f", "time": "2026-01-05T08:05:00+00:00", "status": "cleared"}]
