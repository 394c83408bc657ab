"""The whole daemon against the plant, on virtual time. Only the broker and the processes are
stand-ins: jobs run in line, after a seeded delay, and searches stop by count."""

import asyncio
import itertools
import json
import random
from contextlib import ExitStack, asynccontextmanager
from datetime import UTC, datetime
from functools import partial
from unittest.mock import patch

import async_solipsism
import structlog
from paho.mqtt.client import topic_matches_sub

from standpipe.connect.clock import ScaledClock
from standpipe.connect.link import Delivery
from standpipe.connect.tasks import end, real_s
from standpipe.model.deadline import Deadline
from standpipe.service import connections
from standpipe.service.context import ServiceContext
from standpipe.service.daemon import Daemon
from standpipe.service.workers import jobs, pool
from standpipe_sim.plant import Plant
from standpipe_sim.plant.mismatch import EXACT
from standpipe_sim.world.scada import read_setpoint

START = datetime(2026, 1, 5, 0, 5, tzinfo=UTC)
SPEED = 30
SCAN_S = 30
LOOKS_AT_A_DEADLINE = 40


def run(coroutine):
    with asyncio.Runner(loop_factory=async_solipsism.EventLoop) as runner:
        return runner.run(coroutine)


def counted_deadline(allowed_s):
    return Deadline(allowed_s, itertools.count(0, allowed_s / LOOKS_AT_A_DEADLINE).__next__)


class LoopClock(ScaledClock):
    def steady_s(self):
        return real_s() * self.speed


class InlineWorker:
    is_at_hand = False

    def __init__(self, dice, name, metrics, warm_up, niceness):
        self.dice, self.name, self.warm_up = dice, name, warm_up
        self.warm, self.turn = asyncio.Event(), asyncio.Lock()

    async def run(self):
        await asyncio.sleep(self.dice.uniform(0.1, 0.5))
        if self.name == "twin":  # the others only compile
            self.warm_up()()
        self.is_at_hand = True
        self.warm.set()
        await asyncio.Future()

    async def call(self, limit_s, job, *arguments):
        async with self.turn:
            await self.warm.wait()
            is_search = self.name in ("fire", "front", "routine")
            await asyncio.sleep(self.dice.uniform(0, 0.5 if is_search else 0.05))
            return job(*arguments)

    async def idle(self):
        async with self.turn:
            await self.warm.wait()

    def pause(self):
        pass

    resume = pause


class MemoryLink:
    """A session's messages are kept until they are acknowledged."""

    connected = False

    def __init__(self, room, _, topics, receive, on_change, session=None, companion=None, **__):
        self.room, self.topics, self.receive, self.on_change = room, topics, receive, on_change
        self.companion = companion
        self.kept = room.sessions.setdefault(session, (topics, []))[1] if session else []

    async def run(self):
        await asyncio.sleep(0.05)
        self.connected = True
        self.on_change(True)
        self.room.links.append(self)
        for message in list(self.kept):
            self.deliver(message)
        await (self.companion(self.room) if self.companion else asyncio.Future())

    def deliver(self, message):
        acknowledge = partial(self.kept.remove, message) if message in self.kept else tuple
        self.receive(Delivery(message[1], message[2], False, acknowledge))


class ControlRoom:
    def __init__(self, site, seed):
        self.site, self.dice = site, random.Random(seed)
        self.clock = LoopClock(START, SPEED)
        self.plant = Plant(site, START, EXACT, supply_law=site.settings.fire.supply_law)
        self.sessions, self.links, self.numbers = {}, [], itertools.count()
        self.heard, self.setpoints, self.hydrants = [], [], set()
        self.is_scanning, self.after_scan = True, tuple

    @property
    def picture(self):
        return self.context.picture

    def start(self):
        self.context = context = ServiceContext(self.site, self.clock)
        self.topics, write = context.topics, context.journal._in_thread

        async def slowly(work):  # so that a kill can fall on either side of a write
            await asyncio.sleep(0.005)
            result = await write(work) if self.context is context else None
            await asyncio.sleep(0.005)
            return result

        context.journal._in_thread = slowly
        self.running = asyncio.create_task(Daemon(context).run(asyncio.Event()))

    async def kill(self):
        context, self.context, self.links = self.context, None, []
        await end(self.running)
        self.check_for_bugs(context)
        context.journal._store.close()
        context.journal._thread.shutdown()
        context.journal._claim.close()

    async def restart(self, away_s=10):
        await self.kill()
        await self.wait(away_s)
        self.start()

    def check_for_bugs(self, context):
        assert not context.metrics.task_restarts.collect()[0].samples, "a task failed"
        assert not self.events("plan_failed"), self.events("plan_failed")

    async def wait(self, duration_s):
        await self.clock.sleep(duration_s)
        self.plant.advance(self.clock.now())

    async def until(self, holds, at_most_s=900):
        await self.context.until(holds, at_most_s / SPEED)
        self.plant.advance(self.clock.now())
        assert holds(self.picture), "it did not come to pass"

    async def settle(self):
        """Until the plans are made, the ramps are over, and the twin has seen that."""
        for _ in range(30):
            mark = len(self.heard)
            await self.wait(2 * SCAN_S)
            picture = self.picture
            is_busy = (
                any(each.due > picture.now for each in picture.issued.active.values())
                or any(f.due and not picture.is_refusing(f.source) for f in picture.burning)
                or any(case.stage for case in picture.real_failures)
            )
            if not is_busy and not any("/plan/" in topic for topic, _ in self.heard[mark:]):
                return
        raise AssertionError(
            f"the daemon does not come to rest: {self.events('plan_outdated')[-5:]}"
        )

    async def act(self, event):
        self.plant.advance(self.clock.now())
        await self.context.act(event)

    def send(self, subtopic, document):
        topic = f"{self.topics.root}/{subtopic}"
        message = next(self.numbers), topic, json.dumps(document, default=str).encode()
        for topics, kept in self.sessions.values():
            if topic in topics:
                kept.append(message)
        for link in self.links:
            if any(topic_matches_sub(each, topic) for each in link.topics):
                link.deliver(message)

    def events(self, kind):
        return [
            body for topic, body in self.heard if topic.endswith("/event") and body["kind"] == kind
        ]

    async def publish(self, topic, payload, qos, retain):
        self.heard.append((topic, json.loads(payload)))
        if "/setpoint/" in topic:
            self.setpoints.append(read_setpoint(payload))
            self.plant.advance(self.clock.now())
            self.plant.obey(self.setpoints[-1])

    def position(self, link):
        network = self.site.network
        return self.plant.conditions.position(network, network.links.index[link])

    async def scan(self):
        while True:
            self.plant.advance(self.clock.now())
            if self.is_scanning:
                readings = self.plant.readings()
                self.send(
                    "telemetry",
                    [{"tag": r.tag, "value": r.value, "time": r.time} for r in readings],
                )
            self.after_scan()
            await self.clock.sleep(SCAN_S)

    async def man_hydrants(self):
        """Crews use those of the plan on show."""
        while True:
            await self.clock.sleep(10)
            if self.context is None:
                continue
            options = [fire.option for fire in self.picture.burning if fire.option]
            if (in_use := {use.id for each in options for use in each.hydrants}) != self.hydrants:
                self.plant.advance(self.clock.now())
                self.plant.close_hydrants(self.hydrants - in_use)
                self.plant.open_hydrants(in_use)
                self.hydrants = in_use


@asynccontextmanager
async def control_room(site, seed=0):
    """With its twin estimating from live data."""
    room = ControlRoom(site, seed)
    with ExitStack() as patches:
        patches.enter_context(patch.object(pool, "Worker", partial(InlineWorker, room.dice)))
        patches.enter_context(patch.object(connections, "Link", partial(MemoryLink, room)))
        patches.enter_context(patch.object(jobs, "Deadline", counted_deadline))
        room.logs = patches.enter_context(structlog.testing.capture_logs())
        room.start()
        world = [asyncio.create_task(room.scan()), asyncio.create_task(room.man_hydrants())]
        try:
            await room.until(lambda picture: picture.doubt is None)
            yield room
        finally:
            await end(*world)
            for line in room.logs:
                if "exception" in line or "exc_info" in line:
                    print(line)
            if room.context:
                await room.kill()
        for task in world:
            assert task.cancelled(), task.exception()
