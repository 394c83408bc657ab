"""The daemon: its tasks, and how it stands."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import aiomqtt
import structlog

from standpipe.connect import systemd
from standpipe.connect.tasks import end, real_s
from standpipe.model.settings.service import ControlMode
from standpipe.model.units import HOUR_S
from standpipe.pumps.tradeoffs.checks import check_tradeoffs
from standpipe.service.calibration import recalibrate
from standpipe.service.connections import Connections
from standpipe.service.context import ServiceContext
from standpipe.service.control.controller import Controller
from standpipe.service.estimator import StateEstimator
from standpipe.service.gauges import Gauges
from standpipe.service.replanner import LANES, Replanner
from standpipe.service.timers import Timers

log = structlog.get_logger()

_STATUS_EVERY_S = 0.25
_RESTART_TASK_S = 1.0
_FAREWELL_S = 2.0
_STALLED_AFTER_S = 60.0


class Concern(Protocol):
    async def run(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Status:
    online: bool
    mode: ControlMode
    incidents: tuple[str, ...] = ()
    ready: bool = False
    stopped: bool = False
    in_control: bool = False
    trust: float | None = None
    http_port: int | None = None
    loss: str | None = None
    """What storage has lost, until an operator resumes control."""


class Daemon:
    def __init__(self, context: ServiceContext, http_port: int | None = None) -> None:
        check_tradeoffs(context.site)
        self.context = context
        self._offline = Status(
            online=False, mode=context.settings.control.mode, http_port=http_port
        )
        self.estimator, self._controller = StateEstimator(context), Controller(context)
        self.connections = Connections(context, self.estimator.inbox, will=self._offline)
        timers = Timers(context)
        timers.every(context.settings.twin.calibrate_every_s, partial(recalibrate, context))
        timers.every(HOUR_S, self.estimator.save)
        timers.every(HOUR_S, context.journal.prune)
        self._concerns: list[Concern] = [
            context,
            self.estimator,
            self._controller,
            *(Replanner(context, lane) for lane in LANES),
            self.connections.alarms,
            self.connections.tariffs,
            timers,
            Gauges(context),
            *self.connections.links,
            *([context.lease] if context.lease else []),
        ]
        if context.settings.influx.url is not None:
            from standpipe.service.history import HistoryRecorder  # its client is slow to import

            recorder = HistoryRecorder(context)
            self._concerns += [recorder, recorder.historian]
        context.metrics.ready.set_function(lambda: self.is_ready)

    @property
    def is_warm(self) -> bool:
        return self.context.workers.are_warm and self.context.picture.state is not None

    @property
    def is_ready(self) -> bool:
        return self.is_warm and self.connections.all_are_up

    @property
    def is_alive(self) -> bool:
        """Whether setpoints are still being looked after."""
        return real_s() - self._controller.ticked_s < _STALLED_AFTER_S

    @property
    def status(self) -> Status:
        picture = self.context.picture
        trust = picture.state.trust if picture.state else None
        return replace(
            self._offline,
            online=self.connections.own_are_up,
            incidents=(*picture.fires.open, *(case.failure.id for case in picture.real_failures)),
            ready=self.is_ready,
            stopped=picture.supervisor.stopped,
            in_control=self.context.inhibit_reason is None,
            trust=trust and round(trust, 2),
            loss=picture.loss,
        )

    def tell_systemd(self) -> None:
        if self.is_warm:
            picture, status = self.context.picture, self.status
            mode = "stopped" if status.stopped else status.mode
            trouble = self.context.inhibit_reason if status.online else "no broker"
            health = trouble or picture.doubt or "estimating from live data"
            systemd.notify(
                READY=1, STATUS=f"{mode}; {health}; fires open: {len(picture.fires.open)}"
            )
        if self.is_alive:
            systemd.notify(WATCHDOG=1)

    async def run(self, stop: asyncio.Event) -> None:
        """Run until `stop` is set. Setpoints then stay until they expire, so a restart resumes."""
        async with asyncio.TaskGroup() as group:
            workers = group.create_task(self._keep_running(self.context.workers))
            tasks = [group.create_task(self._keep_running(each)) for each in self._concerns]
            status = group.create_task(self._keep_status())
            await stop.wait()
            status.cancel()
            await self._say_farewell()
            await end(*tasks)
            await end(workers)  # last, or a task could call for a new one

    async def _keep_running(self, concern: Concern) -> None:
        """A bug in one concern must not stop the others, which may be serving a fire."""
        name = type(concern).__name__
        while True:
            try:
                await concern.run()
            except Exception:
                log.exception("task failed", task=name)
                self.context.metrics.task_restarts.labels(name).inc()
            await asyncio.sleep(_RESTART_TASK_S)

    async def _say_farewell(self) -> None:
        offline = partial(self.context.outbox.say_last, self._offline)
        last_acts: list[Callable[[], Awaitable[None]]] = [self.estimator.save, offline]
        for last_act in last_acts + [each.say_farewell for each in self.connections.gateways]:
            with suppress(TimeoutError, aiomqtt.MqttError):
                async with asyncio.timeout(_FAREWELL_S):
                    await last_act()

    async def _keep_status(self) -> None:
        context, last = self.context, None
        while True:
            if (status := self.status) != last and status.online:
                context.outbox.status(last := status)
            await context.until(lambda _: self.status != status, _STATUS_EVERY_S)
