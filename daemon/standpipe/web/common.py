"""What all routes share."""

import asyncio
from collections.abc import Callable, Container
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from standpipe.formats.documents import to_json
from standpipe.service.context import ServiceContext
from standpipe.service.daemon import Daemon
from standpipe.web import access

# Only one, so that any number of screens take no more of the interpreter than one does.
_THREAD = ThreadPoolExecutor(1, "web")


async def _daemon(request: Request) -> Daemon:
    daemon: Daemon = request.app.state.daemon
    return daemon


async def _context(request: Request) -> ServiceContext:
    return (await _daemon(request)).context


Context = Annotated[ServiceContext, Depends(_context)]
Running = Annotated[Daemon, Depends(_daemon)]
Operator = Annotated[str, Depends(access.operator)]


def reading() -> APIRouter:
    return APIRouter(dependencies=[Depends(access.reader)], tags=["read"])


def acting() -> APIRouter:
    return APIRouter(dependencies=[Depends(access.operator)], tags=["act"])


async def in_thread(build: Callable[[], object]) -> Response:
    """A large answer, built and written as JSON away from the event loop."""
    text = await asyncio.get_running_loop().run_in_executor(_THREAD, lambda: to_json(build()))
    return Response(text, media_type="application/json")


def free_id(context: ServiceContext, prefix: str, taken: Container[str]) -> str:
    """An id for what an operator raises, from the site's time: `drill-0105-1627`."""
    stem = f"{prefix}-{context.clock.now().astimezone(context.site.timezone):%m%d-%H%M}"
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(name for name in names if name not in taken)
