"""Ending tasks that talk to a broker."""

import asyncio
from typing import Any

_ASK_AGAIN_S = 2.0


async def end(*tasks: asyncio.Task[Any]) -> None:
    """Cancel until they are done: a client that is just then connecting can swallow one request."""
    running = set(tasks)
    while running:
        for task in running:
            task.cancel()
        _, running = await asyncio.wait(running, timeout=_ASK_AGAIN_S)
