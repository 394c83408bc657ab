"""Waiting, timing and ending, for tasks on the event loop."""

import asyncio
from contextlib import suppress
from typing import Any

_ASK_AGAIN_S = 2.0


def real_s() -> float:
    """The loop's steady time, which a test can make virtual."""
    return asyncio.get_running_loop().time()


async def woken(wake: asyncio.Event, at_latest_s: float | None = None) -> None:
    """Wait until the event is set or the time is up, and clear it."""
    with suppress(TimeoutError):
        async with asyncio.timeout(at_latest_s):
            await wake.wait()
    wake.clear()


async def end(*tasks: asyncio.Task[Any]) -> None:
    """Cancel until they are done: a client that is just then connecting can swallow one request."""
    running = set(tasks)
    while running:
        for task in running:
            task.cancel()
        _, running = await asyncio.wait(running, timeout=_ASK_AGAIN_S)
