"""A group of Sparkplug B edge nodes."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import aiomqtt

from standpipe.connect.link import Delivery, Link
from standpipe.connect.sparkplug.host import NAMESPACE, Host
from standpipe.connect.tasks import woken
from standpipe.formats.payload import parse_json
from standpipe.model.problems import InputError
from standpipe.service import limits
from standpipe.service.context import ServiceContext
from standpipe.service.gateways.gateway import STEP_EVERY_S, Gateway
from standpipe.service.inbox import Inbox

_REPEAT_READINGS_S = 15.0
_ECHO_WITHIN_S = 3.0
_TRIES = 3


@dataclass
class _Unconfirmed:
    value: float
    sent_s: float
    tries: int
    why: str


class SparkplugGateway(Gateway):
    """Commands go at QoS 0, so each is sent again until the node reports the value back."""

    def __init__(self, name: str, context: ServiceContext, inbox: Inbox) -> None:
        super().__init__(name, context, inbox)
        written = (
            tag for each in self.registers.values() for tag in (each.tag, each.life_tag) if tag
        )
        self._host = Host(self.settings.group or "", {*context.site.tags, *written})
        self._state_topic = f"{NAMESPACE}/STATE/{self.settings.host_id}"
        self._connected_ms = 0
        self._is_said_online = False
        self._client: aiomqtt.Client | None = None
        self._unconfirmed: dict[str, _Unconfirmed] = {}

    def link(self, on_change: Callable[[bool], None]) -> Link:
        return Link(
            self.context.settings.mqtt,
            [f"{NAMESPACE}/{self.settings.group}/#", self._state_topic],
            self._receive,
            on_change,
            will=self._will,
            companion=self._write,
        )

    async def say_farewell(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            await client.publish(self._state_topic, self._state(False), qos=1, retain=True)

    def _will(self) -> aiomqtt.Will:
        self._connected_ms = time.time_ns() // 1_000_000  # the birth must carry the same
        return aiomqtt.Will(self._state_topic, self._state(False), qos=1, retain=True)

    def _state(self, online: bool) -> str:
        return json.dumps({"online": online, "timestamp": self._connected_ms})

    def _receive(self, delivery: Delivery) -> None:
        topic, now = delivery.topic, self.context.clock.now()
        try:
            limits.check_size(delivery.payload, limits.MAX_TELEMETRY_BYTES, topic)
            if topic == self._state_topic:
                self._hear_own_state(delivery)
            else:
                self.inbox.accept(topic, self._host.receive(topic, delivery.payload, now))
        except InputError as error:
            self.context.reject("telemetry", topic, *error.problems)
        if self._host.rebirths:
            self.wake.set()

    def _hear_own_state(self, delivery: Delivery) -> None:
        """An earlier connection's will can come after this one's birth."""
        with suppress(InputError):
            state = parse_json(delivery.payload, delivery.topic)
            if isinstance(state, dict) and state.get("online") is False and not delivery.retained:
                self._is_said_online = False

    async def _write(self, client: aiomqtt.Client) -> None:
        clock, host, repeated_s = self.context.clock, self._host, 0.0
        self._client, self._is_said_online = client, False
        births = None
        try:
            while True:
                if births != host.birth_count:  # a PLC that is born again has lost its setpoints
                    births = host.birth_count
                    self.written.clear()
                if self._client and not self._is_said_online:
                    self._is_said_online = True
                    await client.publish(self._state_topic, self._state(True), qos=1, retain=True)
                if time.monotonic() > repeated_s + _REPEAT_READINGS_S:
                    repeated_s = time.monotonic()
                    self.inbox.accept(self._state_topic, host.unchanged(clock.now()))
                    host.ask_for_missing(clock.now())
                self._check_echoes()
                rebirths, host.rebirths = host.rebirths, []
                for topic, payload in (*rebirths, *self._commands()):
                    await client.publish(topic, payload, qos=0)
                await woken(self.wake, STEP_EVERY_S)
        finally:
            self._client = None
            self.inbox.accept(self._state_topic, host.disconnected(clock.now()))

    def _commands(self) -> list[tuple[str, bytes]]:
        messages = []
        for link, values in self.due():
            why = "the edge node does not report it back"
            try:
                messages += self._host.command(values, self.context.clock.now())
            except ValueError as error:
                why = str(error)
            value = values[self.registers[link].tag]
            earlier = self._unconfirmed.get(link)
            # A ramp's next step carries on the count, or a deaf node would never be found out.
            sent_s, tries = (earlier.sent_s, earlier.tries) if earlier else (time.monotonic(), 1)
            self._unconfirmed[link] = _Unconfirmed(value, sent_s, tries, why)
        return messages

    def _check_echoes(self) -> None:
        for link, write in list(self._unconfirmed.items()):
            tag = self.registers[link].tag
            if self._host.has(tag, write.value):
                del self._unconfirmed[link]
            elif time.monotonic() > write.sent_s + _ECHO_WITHIN_S:
                if write.tries == _TRIES:
                    message = f"{write.value:g} was not written to {tag}: {write.why}."
                    self.context.announce("write_unconfirmed", "critical", link, message)
                write.sent_s, write.tries = time.monotonic(), write.tries + 1
                self.written.pop(link, None)
