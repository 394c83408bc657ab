"""The HTTP application: probes, metrics, the API and the console."""

import asyncio
import secrets
from importlib.metadata import version

from fastapi import Depends, FastAPI, Request, Response, status
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from standpipe.model.problems import ConflictError, InputError
from standpipe.service.context import NotSavedError
from standpipe.service.daemon import Daemon
from standpipe.web import (
    control_routes,
    failure_routes,
    fire_routes,
    network_routes,
    pump_routes,
    risk_routes,
    tradeoff_routes,
    updates,
)
from standpipe.web.access import Access, reader
from standpipe.web.common import in_thread
from standpipe.web.files import serve_files
from standpipe.web.gate import Gate

_ROUTES = (
    network_routes,
    fire_routes,
    failure_routes,
    pump_routes,
    tradeoff_routes,
    risk_routes,
    control_routes,
)


def make_app(daemon: Daemon, access: Access) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet, so they are left out.
    app = FastAPI(title="Standpipe", version=version("standpipe"), openapi_url=None)
    app.state.daemon, app.state.access = daemon, access
    app.state.run, app.state.closing = secrets.token_hex(4), asyncio.Event()
    app.state.network, app.state.drawing = None, asyncio.Lock()
    app.include_router(updates.reads, prefix="/api/v1")
    for module in _ROUTES:
        app.include_router(module.reads, prefix="/api/v1")
        app.include_router(module.acts, prefix="/api/v1")
    serve_files(app)
    app.add_middleware(Gate)
    app.exception_handler(InputError)(_explain_refusal)
    app.exception_handler(NotSavedError)(_explain_not_saved)
    app.exception_handler(RequestValidationError)(_explain_bad_request)

    @app.get("/healthz", tags=["probe"])
    async def healthz() -> PlainTextResponse:
        """200 while setpoints are being looked after."""
        return _probe(daemon.is_alive)

    @app.get("/readyz", tags=["probe"])
    async def readyz() -> PlainTextResponse:
        """200 once the workers are warm and the broker is connected."""
        return _probe(daemon.is_ready)

    @app.get("/metrics", dependencies=[Depends(reader)], tags=["probe"])
    async def metrics() -> Response:
        text = generate_latest(daemon.context.metrics.registry)
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    @app.get("/api/v1/openapi.json", dependencies=[Depends(reader)], include_in_schema=False)
    @app.get("/openapi.json", dependencies=[Depends(reader)], include_in_schema=False)
    async def openapi() -> Response:
        return await in_thread(app.openapi)

    return app


def _probe(is_well: bool) -> PlainTextResponse:
    if is_well:
        return PlainTextResponse("ok\n")
    return PlainTextResponse("not ok\n", status.HTTP_503_SERVICE_UNAVAILABLE)


async def _explain_refusal(_: Request, error: InputError) -> JSONResponse:
    is_conflict = isinstance(error, ConflictError)
    code = status.HTTP_409_CONFLICT if is_conflict else status.HTTP_422_UNPROCESSABLE_CONTENT
    return JSONResponse({"detail": str(error)}, code)


async def _explain_not_saved(_: Request, __: NotSavedError) -> JSONResponse:
    detail = (
        "This is in effect, but the journal cannot be written, so a restart would forget it. "
        "Make room on the disk, and it will be saved."
    )
    return JSONResponse({"detail": detail}, status.HTTP_507_INSUFFICIENT_STORAGE)


async def _explain_bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
    faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}." for each in error.errors())
    return JSONResponse({"detail": " ".join(faults)}, status.HTTP_422_UNPROCESSABLE_CONTENT)
