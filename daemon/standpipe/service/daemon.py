"""The daemon: a task for each concern, wired together."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

import aiomqtt

from standpipe.connect.clock import Clock
from standpipe.connect.link import Link
from standpipe.formats.documents import to_json
from standpipe.model.settings.service import ControlMode
from standpipe.model.site import Site
from standpipe.model.twin import Command, Known
from standpipe.model.units import HOUR_S
from standpipe.service import jobs, pressure_desk
from standpipe.service.alarm_desk import AlarmDesk
from standpipe.service.calibration_desk import CalibrationDesk
from standpipe.service.controller import Controller
from standpipe.service.fire_desk import FireDesk
from standpipe.service.guard_replay import merge_hydrants
from standpipe.service.operator_desk import OperatorDesk
from standpipe.service.pressure_desk import PressureDesk
from standpipe.service.pump_desk import PumpDesk
from standpipe.service.station import Station
from standpipe.service.tariff_desk import TariffDesk
from standpipe.service.timers import Timers
from standpipe.service.twin_desk import TwinDesk
from standpipe.service.workers.worker import Worker

_STATUS_EVERY_S = 0.05
_FAREWELL_S = 2.0
_STALLED_AFTER_S = 60.0


@dataclass(frozen=True, kw_only=True)
class Status:
    online: bool
    mode: ControlMode
    incidents: tuple[str, ...] = ()
    ready: bool = False
    stopped: bool = False
    trust: float | None = None
    http_port: int | None = None


class Daemon:
    def __init__(self, site: Site, clock: Clock, http_port: int | None = None) -> None:
        self.station = station = Station(site, clock)
        self.twin = twin = TwinDesk(station)
        self.controller = controller = Controller(station, twin)
        self.fires = fires = FireDesk(station, twin, controller)
        routine = Worker("routine", station.metrics, lambda: partial(jobs.warm_routine, site), 19)
        self.pumps = PumpDesk(station, twin, controller, routine)
        self.pressure = PressureDesk(station, twin, controller, routine)
        self.operator = OperatorDesk(station, controller, fires)
        self._alarms = AlarmDesk(station, fires)
        self._tariffs = TariffDesk(station, self.pumps)
        self._calibration = CalibrationDesk(station, twin, controller, fires)
        self._workers = [fires.worker, controller.worker, twin.worker, routine]
        self._offline = Status(online=False, mode=site.settings.control.mode, http_port=http_port)
        self._links = self._make_links()
        self._timers = self._make_timers()
        twin.known = self._known
        fires.on_last_cleared.append(partial(self.pumps.call_for_plan, "the end of a fire"))
        station.metrics.ready.set_function(lambda: self.is_ready)

    @property
    def is_connected(self) -> bool:
        return all(link.connected for link in self._links)

    @property
    def is_ready(self) -> bool:
        is_warm = all(worker.warm.is_set() for worker in self._workers)
        return is_warm and self.is_connected and self.twin.state is not None

    @property
    def is_alive(self) -> bool:
        """Whether setpoints are still being looked after."""
        return time.monotonic() - self.controller.ticked_s < _STALLED_AFTER_S

    @property
    def status(self) -> Status:
        trust = self.twin.state.trust if self.twin.state else None
        return replace(
            self._offline,
            online=self.is_connected,
            incidents=tuple(self.fires.incidents.open),
            ready=self.is_ready,
            stopped=self.controller.supervisor.stopped,
            trust=trust and round(trust, 2),
        )

    async def run(self, stop: asyncio.Event) -> None:
        """Run until `stop` is set. Setpoints then stay until they expire, so a restart resumes."""
        concerns = [
            self.twin.run(),
            self.controller.run(),
            self._alarms.run(),
            self.fires.run(),
            self._tariffs.run(),
            self.pumps.run(),
            self.pressure.run(),
            self._calibration.run(),
            self._timers.run(),
            *(worker.run() for worker in self._workers),
            *(link.run() for link in self._links),
        ]
        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(concern) for concern in concerns]
                status = group.create_task(self._keep_status())
                await stop.wait()
                status.cancel()
                await self._say_farewell()
                for task in tasks:
                    task.cancel()
        finally:
            await self.station.journal.close()

    async def _say_farewell(self) -> None:
        for last_act in (self.twin.save, partial(self.station.outbox.say_last, self._offline)):
            with suppress(TimeoutError, aiomqtt.MqttError):
                async with asyncio.timeout(_FAREWELL_S):
                    await last_act()

    async def _keep_status(self) -> None:
        station, last = self.station, None
        while True:
            if (status := self.status) != last and status.online:
                station.outbox.status(last := status)
            while station.journal.set_aside:
                message = station.journal.set_aside.pop()
                station.announce("journal_damaged", "critical", "journal", message)
            await asyncio.sleep(_STATUS_EVERY_S)

    def _make_links(self) -> list[Link]:
        station, topics = self.station, self.station.topics
        link = partial(Link, station.settings.mqtt)
        return [
            link(
                topics.fire_alarm,
                self._alarms.receive,
                partial(self._note_connection, "alarms"),
                session=f"{topics.client}-alarms",
                will=aiomqtt.Will(topics.status, to_json(self._offline), qos=1, retain=True),
                companion=station.outbox.send_with,
            ),
            link(
                topics.tariff,
                self._tariffs.receive,
                partial(self._note_connection, "tariffs"),
                session=f"{topics.client}-tariffs",
            ),
            link(
                f"{topics.telemetry}/#",
                self.twin.inbox.receive,
                partial(self._note_connection, "telemetry"),
            ),
        ]

    def _note_connection(self, name: str, connected: bool) -> None:
        self.station.metrics.connected.labels(name).set(connected)
        if not connected:
            self.station.metrics.disconnections.labels(name).inc()
        elif name == "alarms":
            self.controller.resend()

    def _make_timers(self) -> Timers:
        station, settings = self.station, self.station.settings
        timers = Timers(station.clock, self._follow_clock)
        timers.every(settings.pumps.replan_every_s, partial(self.pumps.call_for_plan, "the timer"))
        timers.every(pressure_desk.REPLAN_EVERY_S, self.pressure.call_for_plan)
        timers.every(settings.twin.calibrate_every_s, self._calibration.call_for_fit)
        timers.every(HOUR_S, self.twin.save)
        timers.every(HOUR_S, station.journal.prune)
        return timers

    def _follow_clock(self, jump: timedelta) -> None:
        self.station.metrics.clock_jumps.inc()
        message = f"The clock has jumped by {jump.total_seconds():+.0f} s."
        self.station.announce("clock_jumped", "warning", "clock", message)
        self.controller.shift(jump)
        if jump < timedelta(0):
            self.twin.forget_times()
        self.pumps.call_for_plan("a jump of the clock")
        self.pressure.call_for_plan()

    def _known(self) -> Known:
        controller = self.controller
        commands = {
            actuator.link: Command(actuator.position(hold.order.value), hold.due)
            for link, hold in controller.ledger.holds.items()
            if (actuator := controller.actuators.get(link))
        }
        return Known(merge_hydrants(self.fires.draws() or []), commands)
