"""A Kubernetes Lease, which at most one daemon holds at a time."""

import asyncio
import math
import os
import ssl
import time
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any

import aiohttp
import structlog

from standpipe.formats.text import read_text
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.control_room import LeaseSettings

log = structlog.get_logger()

_HELD_SHARE = 2 / 3  # of the duration: the holder stops well before another may start
_RENEWALS_PER_DURATION = 5
_FAILURES = (aiohttp.ClientError, TimeoutError, InputError, ValueError, KeyError, TypeError)


class Lease:
    """Expiry is judged by this machine's steady clock alone, so clocks need not agree."""

    def __init__(self, settings: LeaseSettings, holder: str) -> None:
        self._settings, self._holder = settings, holder
        namespace = read_text(settings.account_folder / "namespace").strip()
        server = (settings.api_url or _pods_api_url()).rstrip("/")
        self._url = f"{server}/apis/coordination.k8s.io/v1/namespaces/{namespace}/leases"
        certificates = settings.account_folder / "ca.crt"
        self._tls = ssl.create_default_context(
            cafile=certificates if certificates.exists() else None
        )
        self._held_until_s = -math.inf
        self._seen: tuple[object, float] = None, 0.0
        self._last_failure = ""

    @property
    def is_held(self) -> bool:
        return time.monotonic() < self._held_until_s

    async def run(self) -> None:
        every_s = self._settings.duration_s / _RENEWALS_PER_DURATION
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(every_s)) as session:
            while True:
                try:
                    await self._take_or_renew(session)
                except _FAILURES as error:
                    if repr(error) != self._last_failure:
                        log.warning("the lease cannot be renewed", reason=str(error) or "time-out")
                    self._last_failure = repr(error)
                await asyncio.sleep(every_s)

    async def _take_or_renew(self, session: aiohttp.ClientSession) -> None:
        settings, asked_s = self._settings, time.monotonic()
        own_url = f"{self._url}/{settings.name}"
        found = await self._call(session, "GET", own_url)
        spec = (found or {}).get("spec") or {}
        is_ours = spec.get("holderIdentity") == self._holder
        if spec.get("holderIdentity") and not is_ours:
            self._held_until_s = -math.inf
            if not self._has_expired(spec):
                return
        now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
        claim = {"holderIdentity": self._holder, "leaseDurationSeconds": settings.duration_s}
        times = {"renewTime": now} if is_ours else {"renewTime": now, "acquireTime": now}
        blank = {
            "apiVersion": "coordination.k8s.io/v1",
            "kind": "Lease",
            "metadata": {"name": settings.name},
        }
        lease = {**(found or blank), "spec": spec | claim | times}
        # The resourceVersion that came with it makes the write fail if another daemon's came first.
        if await self._call(session, *(("PUT", own_url) if found else ("POST", self._url)), lease):
            self._held_until_s = asked_s + _HELD_SHARE * settings.duration_s
            self._last_failure = ""

    def _has_expired(self, spec: dict[str, Any]) -> bool:
        if spec != self._seen[0]:
            self._seen = spec, time.monotonic()
        duration_s = float(spec.get("leaseDurationSeconds") or self._settings.duration_s)
        return time.monotonic() > self._seen[1] + duration_s

    async def _call(
        self, session: aiohttp.ClientSession, method: str, url: str, body: object = None
    ) -> dict[str, Any] | None:
        token = read_text(self._settings.account_folder / "token").strip()  # it is rotated
        headers = {"Authorization": f"Bearer {token}"}
        async with session.request(
            method, url, json=body, headers=headers, ssl=self._tls
        ) as answer:
            if answer.status in (HTTPStatus.NOT_FOUND, HTTPStatus.CONFLICT):
                return None
            answer.raise_for_status()
            return dict(await answer.json())


def _pods_api_url() -> str:
    host, port = (os.environ.get(f"KUBERNETES_SERVICE_{part}") for part in ("HOST", "PORT"))
    if not host or not port:
        what = "is set, but this is not a Kubernetes pod"
        raise InputError(Problem("lease.name", what, "Remove it, or set lease.api_url."))
    return f"https://[{host}]:{port}" if ":" in host else f"https://{host}:{port}"
