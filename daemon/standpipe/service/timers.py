"""Periodic work, kept in step with a clock that can change speed or jump."""

import asyncio
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from standpipe.connect.clock import Clock

_WATCH_EVERY_S = 0.25


@dataclass
class _Timer:
    work: Callable[[], object]
    every_s: float
    due_s: float


class Timers:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._speed: float | None = None
        self._timers: list[_Timer] = []

    def every(
        self, every_s: float, work: Callable[[], object], first_in_s: float | None = None
    ) -> None:
        """Call, and await if need be, once in each `every_s` of the clock's time."""
        delay_s = every_s if first_in_s is None else first_in_s
        self._timers.append(_Timer(work, every_s, self._clock.steady_s() + delay_s))

    async def run(self) -> None:
        defaults = {"coalesce": True, "misfire_grace_time": None}
        self._scheduler = AsyncIOScheduler(timezone=UTC, job_defaults=defaults)
        self._scheduler.start()
        try:
            while True:
                if self._speed != self._clock.speed:
                    self._speed = self._clock.speed
                    self._schedule()
                await asyncio.sleep(_WATCH_EVERY_S)
        finally:
            self._scheduler.shutdown(wait=False)
            self.reset()

    def reset(self) -> None:
        """Schedule everything afresh, as after a jump of the machine's clock."""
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
        if inspect.isawaitable(result := timer.work()):
            await result
