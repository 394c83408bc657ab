"""The receding horizon, through a real broker and a real daemon."""

from datetime import UTC, datetime, timedelta

from standpipe.model.tariff import Period, Tariff
from standpipe.service.routine.tariffs import laid_over
from tests.support.daemon import now
from tests.support.hamlet import SCAN, alarm, cleared
from tests.support.in_process import daemon_on_own_clock
from tests.support.tariffs import cheap_between
from tests.support.waiting import eventually


def plans_because(bus, cause):
    return [plan for plan in bus.all("plan/pumps") if cause in plan["notes"][-1]]


def test_a_burst_of_tariffs_makes_one_plan_that_outlasts_a_restart(room):
    daemon, bus, _ = room
    for last_hour in range(6, 13):
        bus.send("tariff", cheap_between(now(), 0, last_hour), retain=True)
    plan = bus.first("plan/pumps")
    assert plan["feasible"]
    assert plan["cost"] < plan["baseline_cost"]
    assert next(at_s for at_s, price in plan["prices"] if price > 0.1) > 11 * 3600
    setpoint = bus.first("setpoint/Pump#1", kind="pump", reason="pumps")

    bus.send("alarm/fire", alarm("a"))
    eventually(lambda: plans_because(bus, "a fire"))
    bus.send("alarm/fire", cleared("a"))
    eventually(lambda: plans_because(bus, "the end of a fire"))
    assert len(plans_because(bus, "tariff")) == 1

    daemon.kill()
    mark = bus.mark()
    daemon.start()
    daemon.wait_until_ready()
    bus.send("telemetry", SCAN)
    assert bus.first("setpoint/Pump#1", mark)["seq"] > setpoint["seq"]
    assert bus.first("plan/pumps", mark)["currency"] == "GBP"
    assert len(daemon.get("journal?kind=tariff")) == 7  # the retained one is no news


def test_drift_a_trip_and_the_timer_each_call_for_a_plan(hamlet_file, tmp_path):
    with daemon_on_own_clock(hamlet_file, tmp_path, speed=150) as (daemon, bus, clock):

        def report_until(cause, **values):
            def planned():
                bus.send(
                    "telemetry",
                    [each | {"value": values.get(each["tag"], each["value"])} for each in SCAN],
                )
                return plans_because(bus, cause)

            return eventually(planned, cause)[0]

        bus.send("tariff", cheap_between(clock.now(), 0, 9))
        report_until("tariff")
        report_until("drift", tower=2)
        assert report_until("pumps available", tower=2, running=0)["pumps"] == {"Pump#1": []}
        clock.skip(daemon.site.settings.pumps.replan_every_s)
        report_until("timer", tower=2, running=0)
        bus.send("tariff", cheap_between(clock.now() + timedelta(days=5), 0, 9))
        assert "stand in" in bus.first("event", kind="tariff_gap")["message"]


def test_tomorrows_prices_do_not_erase_todays():
    def tariff(*spans):
        noon = datetime(2026, 1, 5, 12, tzinfo=UTC)
        at = [noon + timedelta(hours=hour) for hour in range(9)]
        return Tariff("GBP", tuple(Period(at[a], at[b], price) for a, b, price in spans))

    old = tariff((0, 2, 1), (2, 5, 2))
    assert laid_over(old, tariff((5, 8, 3))) == tariff((0, 2, 1), (2, 5, 2), (5, 8, 3))
    assert laid_over(old, tariff((1, 3, 3))) == tariff((0, 1, 1), (1, 3, 3), (3, 5, 2))
    assert laid_over(old, tariff((6, 8, 3))) == tariff((0, 2, 1), (2, 5, 2), (5, 6, 1.6), (6, 8, 3))
