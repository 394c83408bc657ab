"""The daemon's picture with no broker and no worker, so that a test can set the scene."""

import asyncio
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from standpipe.connect.clock import ScaledClock
from standpipe.connect.link import Delivery
from standpipe.connect.tasks import end
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.event import Event
from standpipe.model.twin import TwinStep
from standpipe.service import events
from standpipe.service.control import guard
from standpipe.service.control.controller import OrdersJudged, Tick
from standpipe.service.estimator import StateEstimated
from standpipe.service.inlets import AlarmInlet
from standpipe.service.picture import Entry, Fault, Transmission
from standpipe.service.plans import Answer

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)


class HandClock(ScaledClock):
    elapsed_s = 0

    def steady_s(self):
        return self.elapsed_s


class Scene:
    def __init__(self, picture):
        self.picture, self.start, self.effects = picture, picture.now, []
        self.estimate()

    def apply(self, *changes):
        for change in changes:
            picture = events.apply(self.picture, change)
            assert not [each.traceback for each in picture.effects if isinstance(each, Fault)]
            self.picture = replace(picture, effects=())
            self.effects += picture.effects

    def go_to(self, elapsed_s):
        self.picture = replace(self.picture, now=self.start + timedelta(seconds=elapsed_s))
        self.apply(Tick(None))

    def estimate(self, *news, trust=1.0):
        """Stand in for the twin, with the model's own state."""
        now = self.picture.now
        state = replace(model_state(self.picture.site, now), measured_at=now, trust=trust)
        step = TwinStep(state, news, (), {}, frozenset(), frozenset(), state.conditions)
        self.apply(StateEstimated(step, None))

    def answer(self, task, value=None):
        """Stand in for a worker. With no value, the task's own job makes one."""
        picture = self.picture
        state = task.state or picture.state
        value = value or task.job(state, task.request, *task.arguments)
        self.apply(task.answered(Answer(value, state, task.request, picture.doubt, picture.now)))

    def obey(self):
        """Issue what passes the guard, with no replay, and give those setpoints."""
        picture, before = self.picture, len(self.effects)
        valves = [valve.id for valve in picture.site.remote_valves]
        situation = guard.Situation(
            *(picture.now, timedelta(days=1), picture.doubt, bool(picture.burning)),
            failed=picture.failed,
            routine_values={link: picture.routine_value(link) for link in valves},
        )
        verdict = guard.screen(picture.supervisor, picture.issued, picture.actuators, situation)
        self.apply(OrdersJudged(verdict, situation, frozenset(), "test"))
        return [each.setpoint for each in self.effects[before:] if isinstance(each, Transmission)]

    @property
    def announced(self):
        bodies = (each.body for each in self.effects if isinstance(each, Entry))
        return [each.kind for each in bodies if isinstance(each, Event)]


async def deliver(context, topic, message, retained=False):
    """Hand over an alarm as the broker would, and give the kinds of the events that follow."""
    inlet, taken, news = AlarmInlet(context), asyncio.Event(), context.subscribe(Event)
    payload = message if isinstance(message, str) else json.dumps(message)
    topic = getattr(context.topics, f"{topic}_alarm")
    inlet.receive(Delivery(topic, payload.encode(), retained, taken.set))
    running = asyncio.create_task(inlet.run())
    await taken.wait()
    await end(running)
    return [event.kind for event in news.take()]
