"""The ranked policy, through a real broker and a real daemon."""

import time

import pytest

from tests.support.daemon import VIEWER_TOKEN, control_room, now
from tests.support.hamlet import CALM, SCAN, write_hamlet
from tests.support.tariffs import cheap_between
from tests.support.waiting import eventually

SETTINGS = {"pumps__policy": "ranked", "pumps__time_limit_s": 1.5, "twin__stale_after_s": 600}


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranked")
    with control_room(write_hamlet(folder), folder, **CALM | SETTINGS) as (daemon, bus, _):
        assert daemon.act("POST", "tradeoffs").status_code == 409
        assert daemon.act("GET", "tradeoffs/ranking?cost=1").status_code == 409
        bus.send("telemetry", SCAN)
        eventually(lambda: not daemon.get("state")["doubt"])
        bus.send("tariff", cheap_between(now(), 0, 9))
        bus.first("plan/pumps")

        def is_ranked():  # a busy machine may miss the deadline, and then the cheapest runs
            view = daemon.get("tradeoffs")
            if not (view["planned"] or view["is_ranking"]):
                daemon.act("POST", "tradeoffs")
            return view["planned"] and not view["is_ranking"]

        eventually(is_ranked)
        yield daemon, bus


def test_the_daemon_runs_an_option_and_ranks_again_for_other_weights(room):
    daemon, bus = room
    view = daemon.get("tradeoffs")
    options = view["tradeoffs"]["options"]
    (planned,) = (option for option in options if option["number"] == view["planned"])
    assert planned["kept"] or planned is options[0]
    assert bus.first("plan/pumps", start=planned["start"])["pumps"] == planned["pumps"]
    bus.first("setpoint/Pump#1", reason="pumps")

    thrifty = daemon.get("tradeoffs/ranking?cost=2")
    assert thrifty["weights"]["cost"] == 1
    assert [each["number"] for each in thrifty["options"]] == list(range(1, len(options) + 1))
    assert daemon.get("tradeoffs") == view
    for query in "", "cost=-1", "cost=nan", "cost=much":
        assert daemon.act("GET", f"tradeoffs/ranking?{query}").status_code == 422
    assert daemon.act("POST", "tradeoffs", VIEWER_TOKEN).status_code == 403


def test_the_cheapest_schedule_runs_when_the_ranking_crashes(room):
    daemon, bus = room
    worker, mark = daemon.workers()["routine"], bus.mark()
    worker.suspend()
    assert daemon.act("POST", "tradeoffs").is_success
    time.sleep(4)  # the replanner waits a second for more causes, and then hands the job over
    worker.kill()
    assert "the cheapest will run" in bus.first("event", mark, kind="plan_failed")["message"]
    plan = bus.first("plan/pumps", mark)
    assert plan["feasible"]
    assert "closeness" not in plan
    assert daemon.get("tradeoffs")["planned"] is None
