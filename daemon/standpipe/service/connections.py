"""The daemon's connections to the broker: one for each kind of message, and each gateway."""

from functools import partial

import aiomqtt

from standpipe.connect.link import Link
from standpipe.formats.documents import to_json
from standpipe.service.context import ServiceContext
from standpipe.service.control.authority import hear_setpoint
from standpipe.service.gateways.gateway import Gateway
from standpipe.service.gateways.sparkplug import SparkplugGateway
from standpipe.service.inbox import Inbox
from standpipe.service.inlets import AlarmInlet, TariffInlet


class Connections:
    """`will` is the status that the broker publishes if the daemon vanishes."""

    def __init__(self, context: ServiceContext, inbox: Inbox, will: object) -> None:
        self._context = context
        self.alarms, self.tariffs = AlarmInlet(context), TariffInlet(context)
        topics, link = context.topics, partial(Link, context.settings.mqtt)
        self._own = [
            link(
                [topics.fire_alarm, topics.failure_alarm],
                self.alarms.receive,
                partial(self._note, "alarms"),
                session=f"{context.sender}-alarms",
                will=partial(aiomqtt.Will, topics.status, to_json(will), qos=1, retain=True),
                companion=context.outbox.send_with,
            ),
            link(
                [topics.tariff],
                self.tariffs.receive,
                partial(self._note, "tariffs"),
                session=f"{context.sender}-tariffs",
            ),
            link([f"{topics.telemetry}/#"], inbox.receive, partial(self._note, "telemetry")),
            link(
                [topics.setpoints],
                partial(hear_setpoint, context),
                partial(self._note, "setpoints"),
            ),
        ]
        self.gateways = [
            (SparkplugGateway if gateway.format == "sparkplug" else Gateway)(name, context, inbox)
            for name, gateway in context.settings.gateways.items()
        ]
        self.links = self._own + [
            each.link(partial(self._note, f"gateway {each.name}")) for each in self.gateways
        ]

    @property
    def own_are_up(self) -> bool:
        """On the daemon's own topics. A gateway's trouble must not freeze the status."""
        return all(link.connected for link in self._own)

    @property
    def all_are_up(self) -> bool:
        return all(link.connected for link in self.links)

    def _note(self, name: str, connected: bool) -> None:
        self._context.metrics.connected.labels(name).set(connected)
        if not connected:
            self._context.metrics.disconnections.labels(name).inc()
        elif name == "alarms":
            self.alarms.note_connection()
