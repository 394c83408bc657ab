"""History in InfluxDB. Nothing waits for it, and nothing is read back."""

import asyncio
from collections import deque
from collections.abc import Iterable
from http import HTTPStatus
from pathlib import Path
from typing import Any

import aiohttp
import structlog
from influxdb_client import Point
from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
from influxdb_client.rest import ApiException

from standpipe.connect.metrics import Metrics
from standpipe.connect.points import Sample
from standpipe.connect.secrets import reveal
from standpipe.connect.spool import Spool
from standpipe.formats.text import printable
from standpipe.model.settings.control_room import InfluxSettings

log = structlog.get_logger()

_WRITE_EVERY_S = 2.0
_TIMEOUT_MS = 5000
_MAX_WAITING = 100_000
_BATCH = 5000
_NEVER_ACCEPTED = (
    HTTPStatus.BAD_REQUEST,
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    HTTPStatus.UNPROCESSABLE_ENTITY,
)


class Historian:
    """Batches are its own, since the client's batching can lose points without a word."""

    def __init__(self, settings: InfluxSettings, site: str, folder: Path, metrics: Metrics) -> None:
        self._settings, self._site, self._metrics = settings, site, metrics
        self._token = reveal(settings.token, settings.token_file) or ""
        self._waiting: deque[Sample] = deque(maxlen=_MAX_WAITING)
        self._spool = Spool(folder, settings.spool_mb * 2**20)
        self._unsent = b""
        self._is_up = True
        self._dropped = metrics.dropped.labels("history")
        metrics.history_up.set_function(lambda: self._is_up)
        metrics.history_spool.set_function(lambda: self._spool.size_bytes)
        metrics.queue_depth.labels("history").set_function(lambda: len(self._waiting))

    def record(self, samples: Iterable[Sample]) -> None:
        added = list(samples)
        self._dropped.inc(max(0, len(self._waiting) + len(added) - _MAX_WAITING))
        self._waiting += added

    async def run(self) -> None:
        settings = self._settings
        options = {"timeout": _TIMEOUT_MS, "ssl_ca_cert": settings.ca_file}
        try:
            async with InfluxDBClientAsync(
                settings.url, self._token, settings.org, **options
            ) as client:
                while True:
                    await asyncio.sleep(_WRITE_EVERY_S)
                    await self._flush(client.write_api())
        finally:
            self._set_aside(self._unsent + self._lines(list(self._waiting)))

    async def _flush(self, api: Any) -> None:
        is_up = True
        for _ in range(0, len(self._waiting), _BATCH):
            samples = [self._waiting.popleft() for _ in range(min(_BATCH, len(self._waiting)))]
            self._unsent = await asyncio.to_thread(self._lines, samples)
            is_up = is_up and await self._write(api, self._unsent)
            batch, self._unsent = self._unsent, b""
            if not is_up:
                await asyncio.to_thread(self._set_aside, batch)
        while is_up and self._spool and len(self._waiting) < _BATCH:
            if is_up := await self._write(api, await asyncio.to_thread(self._spool.oldest)):
                self._spool.drop_oldest()

    async def _write(self, api: Any, batch: bytes) -> bool:
        """Whether the batch is done with."""
        try:
            if batch:
                await api.write(self._settings.bucket, record=batch)
        except (ApiException, aiohttp.ClientError, OSError) as error:
            status = getattr(error, "status", None)
            if status in _NEVER_ACCEPTED:
                log.error("InfluxDB refused a batch of history", status=status)
                self._dropped.inc(batch.count(b"\n"))
                return True
            if self._is_up:
                log.warning("history is being spooled", reason=status or type(error).__name__)
            self._is_up = False
        else:
            self._is_up = True
        return self._is_up

    def _set_aside(self, batch: bytes) -> None:
        try:
            if batch:
                self._metrics.dropped.labels("history_spool").inc(self._spool.add(batch))
        except OSError:
            self._dropped.inc(batch.count(b"\n"))

    def _lines(self, samples: list[Sample]) -> bytes:
        lines = (self._line(sample) for sample in samples)
        return "".join(f"{line}\n" for line in lines if line).encode()

    def _line(self, sample: Sample) -> str:
        point = Point(sample.measurement).time(sample.time)
        for key, text in {"site": self._site, **sample.tags}.items():
            # Servers disagree on a backslash in a tag, where it can swallow the next separator.
            point.tag(key, printable(text).replace("\\", "%5C"))
        for key, value in sample.fields.items():
            point.field(key, None if value is None else float(value))  # None and NaN are left out
        return str(point.to_line_protocol())
