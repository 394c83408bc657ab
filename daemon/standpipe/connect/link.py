"""A subscription to the broker that comes back after it is lost."""

import asyncio
import random
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import aiomqtt
import structlog

from standpipe.connect.mqtt import broker_address, new_client
from standpipe.model.problems import InputError
from standpipe.model.settings.service import MqttSettings

log = structlog.get_logger()

_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 5.0
_SUBSCRIPTION_REFUSED = 0x80


@dataclass(frozen=True)
class Delivery:
    topic: str
    payload: bytes
    retained: bool
    acknowledge: Callable[[], None]
    """On a persistent link, the broker keeps the message until this is called."""


class Link:
    """One connection, so that what floods one topic never queues ahead of another.

    A link with a `session` name is persistent: the broker holds its messages while it is away.
    `receive` must return at once. `companion` runs for as long as each connection lasts.
    """

    def __init__(
        self,
        settings: MqttSettings,
        topics: Sequence[str],
        receive: Callable[[Delivery], None],
        on_change: Callable[[bool], None],
        *,
        session: str | None = None,
        will: Callable[[], aiomqtt.Will] | None = None,
        companion: Callable[[aiomqtt.Client], Coroutine[Any, Any, None]] | None = None,
    ) -> None:
        self._settings, self._topics, self._session, self._will = settings, topics, session, will
        self._receive, self._on_change, self._companion = receive, on_change, companion
        self._client: aiomqtt.Client | None = None
        self._last_failure = ""
        self.connected = False

    async def run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            try:
                await self._stay_connected()
            except* (aiomqtt.MqttError, InputError) as failures:
                self._report(failures.exceptions[0])
            retry_s = _FIRST_RETRY_S if self.connected else min(2 * retry_s, _LONGEST_RETRY_S)
            self._set_connected(False)
            await asyncio.sleep(retry_s * random.uniform(0.5, 1))

    async def _stay_connected(self) -> None:
        async with self._new_client() as client, asyncio.TaskGroup() as tasks:
            # Without a session nothing is sent again, so acknowledgements would only cost time.
            qos = int(self._session is not None)
            if _SUBSCRIPTION_REFUSED in await client.subscribe([(t, qos) for t in self._topics]):
                raise aiomqtt.MqttError("the broker refuses the subscription; check its ACL")
            self._last_failure = ""
            log.info("subscribed", topic=self._topics[0])
            self._set_connected(True)
            if self._companion is not None:
                tasks.create_task(self._companion(client))
            await anext(client.messages)  # none is ever queued: this raises at a disconnection

    def _new_client(self) -> aiomqtt.Client:
        deliver = self._deliver

        class HandOver(asyncio.Queue[aiomqtt.Message]):
            """Skips the client's queue, which has no bound and costs a task a message."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                deliver(client, item)

        self._client = client = new_client(
            self._settings,
            self._session,
            clean_session=self._session is None,
            will=self._will() if self._will else None,
            queue_type=HandOver,
        )
        # aiomqtt acknowledges on arrival, and offers no switch; the paho client under it does.
        client._client.manual_ack_set(self._session is not None)
        client.pending_calls_threshold = 1000
        return client

    def _deliver(self, client: aiomqtt.Client, message: aiomqtt.Message) -> None:
        def acknowledge() -> None:
            if client is self._client:  # otherwise the broker sends it again
                with suppress(OSError):
                    client._client.ack(message.mid, message.qos)

        topic = message.topic.value
        try:
            self._receive(Delivery(topic, bytes(message.payload), message.retain, acknowledge))
        except Exception:
            log.exception("a message could not be handled", topic=topic)

    def _set_connected(self, connected: bool) -> None:
        if connected != self.connected:
            self.connected = connected
            self._on_change(connected)

    def _report(self, failure: BaseException) -> None:
        if str(failure) != self._last_failure:
            self._last_failure = str(failure)
            broker = "{}:{}".format(*broker_address(self._settings))
            log.warning("no connection", broker=broker, topic=self._topics[0], reason=str(failure))
