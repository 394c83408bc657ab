import asyncio

import httpx
import pytest

from standpipe.connect.clock import Clock
from standpipe.model.problems import InputError
from standpipe.model.settings.service import HttpSettings
from standpipe.service.context import ServiceContext
from standpipe.service.daemon import Daemon
from standpipe.web.access import Access
from standpipe.web.app import make_app

TOKEN = "a-token-that-is-long-enough"


async def test_off_loopback_reading_needs_a_token_but_probes_do_not(hamlet, tmp_path):
    await asyncio.to_thread((tmp_path / "token").write_text, f"{TOKEN}\n")
    settings = HttpSettings(host="0.0.0.0", users={"wall": {"token_file": tmp_path / "token"}})
    daemon = Daemon(ServiceContext(hamlet, Clock()))
    transport = httpx.ASGITransport(make_app(daemon, Access(settings)))  # opens no socket
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
        for path in ("/metrics", "/api/v1/status", "/api/v1/control", "/openapi.json"):
            assert (await client.get(path)).status_code == 401
            assert (await client.get(path, headers={"Authorization": f"Bearer {TOKEN}"})).is_success
        assert (await client.get("/healthz")).status_code == 200
        assert (await client.get("/readyz")).status_code == 503
    await daemon.context.journal.close()


def test_short_and_shared_tokens_are_refused_without_being_shown():
    users = {"a": {"token": TOKEN}, "b": {"token": TOKEN}, "c": {"token": "hunter2"}}
    with pytest.raises(InputError) as refusal:
        Access(HttpSettings(users=users))
    assert [each.where for each in refusal.value.problems] == ["http.users.b", "http.users.c"]
    assert "hunter2" not in str(refusal.value)
