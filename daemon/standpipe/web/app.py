"""The HTTP application: probes, metrics and the API."""

from collections.abc import Awaitable, Callable
from importlib.metadata import version

from fastapi import Depends, FastAPI, Request, Response, status
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from standpipe.model.problems import InputError
from standpipe.service.daemon import Daemon
from standpipe.service.operator_desk import ConflictError
from standpipe.web import routes
from standpipe.web.access import Access, reader

MAX_BODY_BYTES = 2**16


def make_app(daemon: Daemon, access: Access) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet, so they are left out.
    app = FastAPI(title="Standpipe", version=version("standpipe"), openapi_url=None)
    app.state.daemon, app.state.access = daemon, access
    app.include_router(routes.reads, prefix="/api/v1")
    app.include_router(routes.acts, prefix="/api/v1")
    app.middleware("http")(_limit_body)
    app.exception_handler(InputError)(_explain_refusal)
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
        text = generate_latest(daemon.station.metrics.registry)
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    @app.get("/api/v1/openapi.json", dependencies=[Depends(reader)], include_in_schema=False)
    @app.get("/openapi.json", dependencies=[Depends(reader)], include_in_schema=False)
    async def openapi() -> JSONResponse:
        return JSONResponse(app.openapi())

    return app


def _probe(is_well: bool) -> PlainTextResponse:
    if is_well:
        return PlainTextResponse("ok\n")
    return PlainTextResponse("not ok\n", status.HTTP_503_SERVICE_UNAVAILABLE)


async def _limit_body(
    request: Request, answer: Callable[[Request], Awaitable[Response]]
) -> Response:
    """A body is read before its token is checked, so refuse a large one first."""
    if "transfer-encoding" in request.headers:
        return JSONResponse({"detail": "Send a Content-Length."}, status.HTTP_411_LENGTH_REQUIRED)
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        detail = f"A body may have at most {MAX_BODY_BYTES} bytes."
        return JSONResponse({"detail": detail}, status.HTTP_413_CONTENT_TOO_LARGE)
    return await answer(request)


async def _explain_refusal(_: Request, error: InputError) -> JSONResponse:
    is_conflict = isinstance(error, ConflictError)
    code = status.HTTP_409_CONFLICT if is_conflict else status.HTTP_422_UNPROCESSABLE_CONTENT
    return JSONResponse({"detail": str(error)}, code)


async def _explain_bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
    faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}." for each in error.errors())
    return JSONResponse({"detail": " ".join(faults)}, status.HTTP_422_UNPROCESSABLE_CONTENT)
