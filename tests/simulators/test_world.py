"""The world against a real Mosquitto, with and without the daemon."""

import asyncio
import json
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from standpipe.api.run import serve
from standpipe.connect.clock import ScaledClock
from standpipe.connect.mqtt import new_client
from standpipe.formats.documents import to_json
from standpipe.model.setpoint import Setpoint
from standpipe_sim.narration import Narrator
from standpipe_sim.plant import Plant
from standpipe_sim.world import World
from standpipe_sim.world.dispatcher import TURNOUT
from standpipe_sim.world.market import day_ahead
from tests.support.mosquitto import Mosquitto
from tests.support.town import town_site, with_settings

MORNING = datetime(2026, 1, 5, 7, 10, tzinfo=UTC)
FIRE_LPS = 38


class SteppedClock(ScaledClock):
    """It moves only when told to, so a slow machine changes nothing."""

    elapsed_s = 0.0

    def steady_s(self):
        return self.elapsed_s


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def site(broker, tmp_path):
    return with_settings(
        town_site(),
        mqtt={"url": broker.url},
        control={"mode": "control", "routine_pressure": False},
        http={"port": 0},
        storage={"folder": tmp_path / "storage"},
    )


@asynccontextmanager
async def living(site):
    world, lines = World(Plant(site, MORNING), SteppedClock(MORNING)), []
    narrator = Narrator(world, lambda line: lines.append(line.text))
    async with world.running():
        await until(lambda: world.scada.readings_sent)
        await asyncio.wait_for(world.wire.all_sent(), 60)
        yield world, narrator, lines


async def until(happened, world=None):
    """With a world, a scan's worth of its time passes at each look."""
    for _ in range(1_800):
        if happened():
            return
        await asyncio.sleep(0.1)
        if world and world.plant.time == world.clock.now():
            world.clock.elapsed_s += 10
    raise TimeoutError


async def publish(site, topic, payload):
    async with new_client(site.settings.mqtt) as client:
        await client.publish(f"standpipe/town/{topic}", payload, qos=1)


async def fight_a_fire(world, advised):
    dispatcher, xy = world.dispatcher, world.plant.site.network.nodes.xy
    name = dispatcher.raise_fire(dispatcher.any_customer(xy[:, 1] < 0), FIRE_LPS)
    await until(lambda: name in dispatcher.incidents and advised(name))
    await until(lambda: dispatcher.incidents[name].hydrants, world)
    return name, dispatcher.flow_lps(name)


async def test_the_plant_delivers_more_fire_flow_with_the_daemon_than_without(site):
    async with living(site) as (world, _, _):
        _, unaided_lps = await fight_a_fire(world, lambda name: True)

    async with living(site) as (world, heard, _):
        stop = asyncio.Event()
        daemon = asyncio.create_task(serve(site, world.clock, stop))
        try:
            await until(lambda: heard.status.ready or daemon.done())
            await until(lambda: heard.is_trusted, world)
            normal = world.plant.conditions.setting
            name, aided_lps = await fight_a_fire(
                world, lambda name: name in heard.fire_plans and heard.read_back.under_way
            )
            plan = heard.fire_plans[name]
            assert (world.plant.conditions.setting - normal).max() > 1
            world.dispatcher.clear_fire(name)
            await until(lambda: abs(world.plant.conditions.setting - normal).max() < 0.1, world)
        finally:
            stop.set()
            await daemon

    print(f"{aided_lps:.1f} L/s with the daemon, {unaided_lps:.1f} L/s without")
    assert aided_lps > 1.05 * unaided_lps
    assert aided_lps == pytest.approx(plan.options[plan.recommended].flow_lps, rel=0.05)


async def test_the_gateway_obeys_after_junk_and_after_the_broker_restarts(site, broker):
    setpoint = Setpoint("PRV-West", "prv", 30, "m", 20, "fire", 1, MORNING, MORNING + TURNOUT)
    async with living(site) as (world, _, lines):
        broker.stop()
        broker.start()
        await until(lambda: world.clock.elapsed_s >= 20, world)
        await asyncio.wait_for(world.wire.all_sent(), 60)
        for junk in (b"\xff", b"[]", to_json(setpoint).replace("Z", "")):
            for topic in ("setpoint/PRV-West", "alarm/fire", "plan/fire/x", "status", "tariff"):
                await publish(site, topic, junk)
        assert not lines
        await publish(site, "setpoint/PRV-West", to_json(setpoint))
        await until(lambda: world.scada.setpoints_obeyed)
        assert not lines  # the valve has not moved yet
        await until(lambda: lines, world)
    assert lines[0].startswith("West Gate opens up from")
    assert lines[0].endswith("to 30.0 m.")


async def test_a_crew_answers_any_alarm_with_the_nearest_hydrants_it_needs(site):
    hydrant = site.hydrants["H20"]
    alarm = {"id": "a/b", "node": site.network.nodes.ids[hydrant.node], "flow_lps": 5}
    async with living(site) as (world, _, _):
        incidents = world.dispatcher.incidents
        await publish(site, "alarm/fire", json.dumps(alarm))
        await until(lambda: incidents)
        await until(lambda: incidents["a/b"].hydrants, world)
        assert world.plant.time >= MORNING + TURNOUT
        assert incidents["a/b"].hydrants == ("H20",)
        await publish(site, "alarm/fire", json.dumps({"id": "a/b", "status": "cleared"}))
        await until(lambda: not incidents)
        assert not world.plant.solution.hydrant_lps.any()


async def test_the_market_repeats_its_prices_to_a_daemon_that_comes_up(site):
    async with living(site) as (world, _, lines):
        world.market.open()
        await until(lambda: lines)
        await publish(site, "status", json.dumps({"online": True, "ready": True}))
        await until(lambda: sum("tariff arrives" in line for line in lines) == 2)


def test_prices_run_on_unchanged_through_a_change_of_the_clocks():
    zone, eve = ZoneInfo("Europe/London"), datetime(2026, 3, 28, 12, 40, tzinfo=UTC)
    first, second = (day_ahead(eve + timedelta(days=n), zone).periods for n in (0, 1))
    assert first[0].start <= eve < first[0].end
    assert [period.end for period in first[:-1]] == [period.start for period in first[1:]]
    assert first[48:] == second[:48]
