"""A gateway that speaks JSON or bare numbers."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial

import aiomqtt
import structlog

from standpipe.connect.link import Delivery, Link
from standpipe.connect.tasks import woken
from standpipe.formats.gateways import gateway_entries, topic_filter, write_messages
from standpipe.service.context import ServiceContext
from standpipe.service.control.issued import ActiveSetpoint
from standpipe.service.gateways.registers import registers_of
from standpipe.service.inbox import Inbox
from standpipe.service.picture import Transmission

log = structlog.get_logger()

STEP_EVERY_S = 1.0


class Gateway:
    def __init__(self, name: str, context: ServiceContext, inbox: Inbox) -> None:
        self.name, self.context, self.inbox = name, context, inbox
        self.settings = context.settings.gateways[name]
        self.registers = registers_of(context.site, name, self.settings)
        self._sent = context.subscribe(Transmission)
        self.wake = self._sent.arrived
        self.written: dict[str, tuple[float, datetime]] = {}
        """By link, the value and expiry that last went out."""
        self._holds: dict[str, ActiveSetpoint] = {}
        for link, register in self.registers.items():
            inbox.expect_echoes(register.tag, register.life_tag)
            if register.life_tag is None:
                log.warning("without a life_tag, this PLC is not told when to fall back", link=link)

    def link(self, on_change: Callable[[bool], None]) -> Link:
        topics = [topic_filter(self.settings)]
        return Link(
            self.context.settings.mqtt, topics, self._receive, on_change, companion=self._write
        )

    async def say_farewell(self) -> None:
        """Called before a clean disconnection."""

    def due(self) -> Iterator[tuple[str, dict[str, float]]]:
        """Each link whose tags are behind its setpoint, with what to write to them."""
        now = self.context.clock.now()
        self._holds |= {each.setpoint.link: each.active for each in self._sent.take()}
        for link in sorted(self._holds.keys() & self.registers.keys()):
            register, hold = self.registers[link], self._holds[link]
            wanted = register.value(hold, now), hold.expires
            may_write = hold.expires > now and self.context.inhibit_reason is None
            if may_write and wanted != self.written.get(link):
                self.written[link] = wanted
                yield link, register.writes(hold, now)

    def _receive(self, delivery: Delivery) -> None:
        self.inbox.receive(delivery, partial(gateway_entries, self.settings))

    async def _write(self, client: aiomqtt.Client) -> None:
        self.written.clear()
        while True:
            for _, values in self.due():
                for topic, payload in write_messages(self.settings, values):
                    await client.publish(topic, payload, qos=1)
            await woken(self.wake, STEP_EVERY_S)
