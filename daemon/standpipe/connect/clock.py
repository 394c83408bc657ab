"""The time of day, which a simulation can speed up."""

import asyncio
import time
from datetime import UTC, datetime, timedelta


class Clock:
    """The machine's own clock."""

    speed = 1.0
    """Seconds of this clock in one real second."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    async def sleep(self, duration_s: float) -> None:
        await asyncio.sleep(duration_s / self.speed)


class ScaledClock(Clock):
    """A clock that starts at any time and runs at any speed."""

    def __init__(self, start: datetime, speed: float = 1.0) -> None:
        self._anchor = start.astimezone(UTC)
        self._anchored_s = time.monotonic()
        self.speed = speed

    def now(self) -> datetime:
        return self._anchor + timedelta(seconds=(time.monotonic() - self._anchored_s) * self.speed)

    def set_speed(self, speed: float) -> None:
        self._anchor, self._anchored_s, self.speed = self.now(), time.monotonic(), speed
