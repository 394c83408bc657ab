"""Random mixes of incidents. `make bench ARGS=scenarios` plays many more."""

from collections import Counter
from dataclasses import replace

import pytest

from standpipe.hydraulics.operations import apply_operations
from standpipe.service.control.supervisor import Proposal
from standpipe.service.incidents.life_cycle import MessageHistory
from standpipe.service.workers import jobs
from tests.scenarios.scenario import play

SEEDS = range(24)


@pytest.mark.parametrize("seeds", [SEEDS[:12], SEEDS[12:]])
def test_plans_hold_in_the_plant_and_nothing_is_lost(seeds):
    compared = sum((play(seed)[0] for seed in seeds), Counter())
    for what in ("fire flow", "failure's flow", "pump plan's level", "pump off", "routine value"):
        assert compared[what] >= 10, f"too few plans were current to tell: {compared}"


@pytest.mark.parametrize("seed", [611, 777])
def test_an_outage_just_before_a_fire_is_not_taken_for_demand(seed):
    assert play(seed)[0]["fire flow"]


def test_a_seed_replays_exactly():
    def published(seed):
        return [(topic, body | {"sender": None}) for topic, body in play(seed)[1]]

    assert published(3) == published(3)


def without_other_failures(state, request):
    return apply_operations(state, replace(request.operations, failures=()))


def as_they_arrive(history, message, **_):
    return "repeat" if history.digests[-1:] == (message.digest,) else "news"


@pytest.mark.parametrize(
    ("where", "name", "fault", "said"),
    [
        (jobs, "_applied", without_other_failures, "the plan says"),
        (jobs, "check_fire_plan", lambda *_: None, "fire flow"),
        (MessageHistory, "meaning", as_they_arrive, "^(fires|failures)"),
        (Proposal, "holds_pump_off", False, "a pump runs while out of service"),
    ],
)
def test_a_fault_that_is_put_back_is_found(monkeypatch, where, name, fault, said):
    monkeypatch.setattr(where, name, fault)
    with pytest.raises(AssertionError, match=said):
        list(map(play, SEEDS))
