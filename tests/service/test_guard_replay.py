from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product

import pytest

from standpipe.hydraulics.normal_day import model_state
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.fire import FireAlarm, FireOption, FireUnderWay, HydrantDraw
from standpipe.model.operations import Command, Operations
from standpipe.service.control.guard import doubt_about
from standpipe.service.control.guard_replay import Group, replay_merged
from tests.support.cases import case_site

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)


def fire(flow_lps):
    figures = {"flow_lps": flow_lps, "distance_m": 0, "deficit_lps": 0, "meets_flow": True}
    option = FireOption(hydrants=(HydrantDraw("H-Church", flow_lps, 0),), valves={}, **figures)
    return FireUnderWay(FireAlarm("a", NOON, None, flow_lps), option)


@pytest.fixture
def faults(hamlet):
    def replay(*groups, held=None, fire_lps=None):
        def by_link(positions):
            return {hamlet.network.links.index[name]: to for name, to in positions.items()}

        setpoints = {link: Command(to, NOON) for link, to in (held or {}).items()}
        operations = Operations(setpoints=setpoints, fires=(fire(fire_lps),) if fire_lps else ())
        moves = [Group(by_link(positions), yields_to_fire=True) for positions in groups]
        return replay_merged(model_state(hamlet, NOON), operations, moves)

    return replay


def test_a_head_may_rise_ten_metres_and_no_more(faults):
    assert faults({"PRV/1": 32}) == [None]
    assert "pass its cap by 2.0 m" in faults({"PRV/1": 34})[0]


def test_moves_that_are_sound_alone_are_refused_together(faults):
    assert faults({"PRV/1": "closed"}, held={"Gate": "open"}) == [None]
    assert faults({"PRV2": "closed"}, held={"Gate": "open"}) == [None]
    first, second = faults({"PRV/1": "closed"}, {"PRV2": "closed"}, held={"Gate": "open"})
    assert first is None
    assert "cut off" in second


def test_a_refused_group_does_not_count_against_the_next(faults):
    assert [bool(fault) for fault in faults({"PRV/1": 60}, {"PRV2": 25})] == [True, False]


def test_a_lesser_move_may_not_take_a_fires_water(faults):
    assert "a fire's flow would fall" in faults({"PRV/1": 22}, held={"PRV/1": 31}, fire_lps=15)[0]
    assert faults({"PRV/1": 22}, held={"PRV/1": 31}, fire_lps=5) == [None]


def test_a_limit_that_is_broken_already_may_be_broken_less(faults):
    assert faults({"PRV/1": 36}, held={"PRV/1": 40}) == [None]


@pytest.mark.parametrize(
    ("age_min", "trust", "doubt"),
    [(1, 0.9, None), (60, 0.9, "60 minutes old"), (-60, 0.9, "ahead"), (1, 0.2, "only 0.20")],
)
def test_when_a_state_is_in_doubt(hamlet, age_min, trust, doubt):
    measured_at = NOON - timedelta(minutes=age_min)
    found = doubt_about(
        replace(model_state(hamlet, NOON), measured_at=measured_at, trust=trust), NOON
    )
    assert found is None if doubt is None else doubt in found


def test_a_pump_is_not_held_to_the_elevations_of_its_own_station():
    state = model_state(case_site("vanzyl"), NOON)
    pumps = [pump.link for pump in state.network.pumps]
    all_on = state.conditions.with_positions(state.network, dict.fromkeys(pumps, 1.0))
    state = replace(state, conditions=all_on, solution=snapshot_of(state.network).solve(all_on))
    for speeds in product([0.0, 1.0], repeat=3):
        move = Group(dict(zip(pumps, speeds, strict=True)), yields_to_fire=True)
        assert replay_merged(state, Operations(), [move]) == [None]
