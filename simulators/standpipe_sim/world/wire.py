"""The world's connection to the broker."""

import asyncio
import json
from collections.abc import Callable

import aiomqtt
import structlog
from paho.mqtt.client import topic_matches_sub

from standpipe.connect.link import Delivery, Link
from standpipe.connect.mqtt import broker_address, new_client
from standpipe.connect.topics import Topics
from standpipe.model.problems import InputError, Problem
from standpipe.model.site import Site

log = structlog.get_logger()

_MAX_WAITING = 200


class Wire:
    """While the broker is away, the latest messages wait for it."""

    def __init__(self, site: Site) -> None:
        self.topics = Topics(site.name)
        self._settings = site.settings.mqtt
        self._listeners: list[tuple[str, Callable[[bytes], None]]] = []
        self._outbox: asyncio.Queue[tuple[str, str]] = asyncio.Queue(_MAX_WAITING)

    def listen(self, topic: str, listener: Callable[[bytes], None]) -> None:
        """`topic` may have wildcards. A listener raises `ValueError` at what it cannot read."""
        self._listeners.append((topic, listener))

    def send(self, topic: str, document: object) -> None:
        if self._outbox.full():
            self._outbox.get_nowait()
            self._outbox.task_done()
        self._outbox.put_nowait((topic, json.dumps(document)))

    async def all_sent(self) -> None:
        await self._outbox.join()

    async def check_broker(self) -> None:
        try:
            async with new_client(self._settings):
                return
        except aiomqtt.MqttError as error:
            host, port = broker_address(self._settings)
            what = f"cannot connect to a broker at {host}:{port} ({error})"
            remedy = "Start one, such as Mosquitto, or check [mqtt] in the site file."
            raise InputError(Problem("mqtt.url", what, remedy)) from None

    async def run(self) -> None:
        everything = f"{self.topics.root}/#"
        await Link(
            self._settings, everything, self.hear, lambda _: None, companion=self._post
        ).run()

    async def _post(self, client: aiomqtt.Client) -> None:
        while True:
            topic, payload = await self._outbox.get()
            try:
                await client.publish(topic, payload, qos=1)
            finally:
                self._outbox.task_done()

    def hear(self, delivery: Delivery) -> None:
        for topic, listener in self._listeners:
            if delivery.payload and topic_matches_sub(topic, delivery.topic):
                try:
                    listener(delivery.payload)
                except ValueError as error:
                    log.warning("message ignored", topic=delivery.topic, reason=str(error)[:200])
