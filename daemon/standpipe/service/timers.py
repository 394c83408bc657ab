"""Housekeeping, kept in step with a clock that can change speed or jump."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from standpipe.service.context import ServiceContext
from standpipe.service.events import ClockJumped

_WATCH_EVERY_S = 0.25


@dataclass
class _Timer:
    work: Callable[[], Awaitable[None]]
    every_s: float
    due_s: float


class Timers:
    def __init__(self, context: ServiceContext) -> None:
        self._clock, self._jumps = context.clock, context.subscribe(ClockJumped)
        self._speed: float | None = None
        self._timers: list[_Timer] = []

    def every(self, every_s: float, work: Callable[[], Awaitable[None]]) -> None:
        """Once in each `every_s` of the clock's time, unless the last is still at work."""
        self._timers.append(_Timer(work, every_s, self._clock.steady_s() + every_s))

    async def run(self) -> None:
        defaults = {"coalesce": True, "misfire_grace_time": None}
        self._scheduler = AsyncIOScheduler(timezone=UTC, job_defaults=defaults)
        self._scheduler.start()
        try:
            while True:
                if self._jumps.take() or self._speed != self._clock.speed:
                    self._speed = self._clock.speed
                    self._schedule()
                await asyncio.sleep(_WATCH_EVERY_S)
        finally:
            self._scheduler.shutdown(wait=False)
            self._speed = None

    def _schedule(self) -> None:
        """APScheduler keeps to the machine's clock, so convert each timer to that."""
        self._scheduler.remove_all_jobs()
        for timer in self._timers:
            left_s = max(0.0, timer.due_s - self._clock.steady_s())
            self._scheduler.add_job(
                self._go_off,
                "interval",
                [timer],
                seconds=timer.every_s / self._clock.speed,
                next_run_time=datetime.now(UTC) + timedelta(seconds=left_s / self._clock.speed),
            )

    async def _go_off(self, timer: _Timer) -> None:
        timer.due_s = self._clock.steady_s() + timer.every_s
        await timer.work()
