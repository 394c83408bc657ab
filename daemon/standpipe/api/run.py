"""Run the daemon."""

import asyncio
import signal
from pathlib import Path

import structlog

from standpipe.connect.clock import Clock
from standpipe.connect.mqtt import new_client
from standpipe.formats.site_file import as_site
from standpipe.model.problems import Problems
from standpipe.model.site import Site
from standpipe.service.daemon import Daemon
from standpipe.web.access import Access
from standpipe.web.app import make_app
from standpipe.web.server import listen, serving

log = structlog.get_logger()


def run(site: Site | Path | str) -> None:
    """Run the daemon until SIGTERM or SIGINT. Call it from the main thread."""

    async def until_signalled(loaded: Site) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await serve(loaded, Clock(), stop)

    asyncio.run(until_signalled(as_site(site)))


async def serve(site: Site, clock: Clock, stop: asyncio.Event) -> None:
    """Run the daemon and its HTTP server on the running loop, until `stop` is set."""
    problems = Problems()
    with problems.collect():
        new_client(site.settings.mqtt)  # reads the password and the certificates
    with problems.collect():
        access = Access(site.settings.http)
    problems.raise_any()
    with listen(site.settings.http) as listener:
        port = listener.getsockname()[1]
        daemon = Daemon(site, clock, port)
        journal, mode = str(daemon.station.journal.path), site.settings.control.mode
        log.info("starting", site=site.name, mode=mode, http_port=port, journal=journal)
        for note in site.notes:
            log.warning("site file", note=str(note))
        async with serving(make_app(daemon, access), listener):
            await daemon.run(stop)
    log.info("stopped")
