"""Messages on their way to the broker."""

import asyncio
from collections import deque
from collections.abc import Iterable
from itertools import islice

import aiomqtt

from standpipe.connect.metrics import Metrics
from standpipe.connect.topics import Topics
from standpipe.formats.documents import to_json
from standpipe.model.setpoint import Setpoint

_MAX_WAITING = 500
_NOTICES_AT_ONCE = 10


class Outbox:
    """Plans and notices wait for the broker, within limits.

    Setpoints do not wait and are never sent twice: a late or repeated one could undo a newer one.
    The controller issues fresh ones when the connection is back.
    """

    def __init__(self, topics: Topics, metrics: Metrics) -> None:
        self._topics, self._metrics = topics, metrics
        self._plans: dict[str, str] = {}
        self._setpoints: list[Setpoint] = []
        self._events: deque[str] = deque(maxlen=_MAX_WAITING)
        self._rejections: deque[str] = deque(maxlen=_MAX_WAITING)
        self._status = self._sent_status = ""
        self._waiting = asyncio.Event()
        self._client: aiomqtt.Client | None = None
        self.connections = 0
        metrics.queue_depth.labels("outbox").set_function(
            lambda: len(self._plans) + len(self._events) + len(self._rejections)
        )

    @property
    def is_connected(self) -> bool:
        return self._client is not None

    def plan(self, topic: str, plan: object) -> None:
        self._plans[topic] = to_json(plan)
        if len(self._plans) > _MAX_WAITING:
            del self._plans[next(iter(self._plans))]
            self._metrics.dropped.labels("outbox").inc()
        self._waiting.set()

    def setpoints(self, setpoints: Iterable[Setpoint]) -> None:
        if self._client is not None:
            self._setpoints += setpoints
            self._waiting.set()

    def event(self, event: object) -> None:
        self._queue(self._events, event)

    def rejection(self, rejection: object) -> None:
        self._queue(self._rejections, rejection)

    def status(self, status: object) -> None:
        self._status = to_json(status)
        self._waiting.set()

    async def send_with(self, client: aiomqtt.Client) -> None:
        """Publish for as long as this connection lasts."""
        self._client, self._sent_status = client, ""
        self.connections += 1
        try:
            while True:
                self._waiting.clear()
                while await self._send_some(client):
                    pass
                await self._waiting.wait()
        finally:
            self._client = None
            self._setpoints.clear()

    async def say_last(self, status: object) -> None:
        """Leave a status behind. A clean disconnection does not set off the will."""
        self._status = self._sent_status = to_json(status)
        if self._client is not None:
            await self._client.publish(self._topics.status, self._status, qos=1, retain=True)

    async def _send_some(self, client: aiomqtt.Client) -> bool:
        plans, status = dict(self._plans), self._status
        setpoints, self._setpoints = self._setpoints, []
        messages = [*plans.items()]
        messages += [(self._topics.setpoint(each.link), to_json(each)) for each in setpoints]
        events = list(islice(self._events, _NOTICES_AT_ONCE))
        messages += [(self._topics.event, text) for text in events]
        for _ in range(min(len(self._rejections), _NOTICES_AT_ONCE)):
            messages.append((self._topics.rejected, self._rejections.popleft()))
        if status != self._sent_status:
            messages.append((self._topics.status, status))
        self._sent_status = status
        async with asyncio.TaskGroup() as tasks:
            for topic, text in messages:
                tasks.create_task(client.publish(topic, text, 1, topic == self._topics.status))
        self._plans = {t: text for t, text in self._plans.items() if plans.get(t) is not text}
        for text in events:  # only now that the broker has them
            if self._events and self._events[0] is text:
                self._events.popleft()
        return bool(messages)

    def _queue(self, queue: deque[str], notice: object) -> None:
        if len(queue) == _MAX_WAITING:
            self._metrics.dropped.labels("outbox").inc()
        queue.append(to_json(notice))
        self._waiting.set()
