"""Run the daemon."""

import asyncio
import gc
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from functools import partial

import structlog

from standpipe.connect import systemd
from standpipe.connect.clock import Clock
from standpipe.connect.mqtt import new_client
from standpipe.connect.signals import until_signalled
from standpipe.formats.site_file import SiteSource, as_site
from standpipe.model.problems import InputError, Problems
from standpipe.model.site import Site
from standpipe.service.context import ServiceContext
from standpipe.service.daemon import Daemon
from standpipe.service.gateways.registers import registers_of
from standpipe.web.access import Access
from standpipe.web.app import make_app
from standpipe.web.server import listen, serving

log = structlog.get_logger()

_LOOK_EVERY_S = 0.5


def run(site: SiteSource) -> None:
    """Run the daemon until SIGTERM or SIGINT. SIGHUP reloads it. Call from the main thread."""
    hang_up = asyncio.Event()
    gc.freeze()  # or a full collection, which walks every module, could hold up an alarm
    until_signalled(partial(_serve_and_reload, partial(as_site, site), hang_up), hang_up.set)


async def serve(site: Site, clock: Clock, stop: asyncio.Event) -> None:
    """Run the daemon and its HTTP server on the running loop, until `stop` is set."""
    async with AsyncExitStack() as stack:
        await (await _start(stack, site, clock)).run(stop)


async def _start(stack: AsyncExitStack, site: Site, clock: Clock) -> Daemon:
    """A daemon that is ready to run, whose port and journal last as long as `stack`."""
    access = _check(site)
    listener = stack.enter_context(listen(site.settings.http))
    context, port = ServiceContext(site, clock), listener.getsockname()[1]
    stack.push_async_callback(context.journal.close)
    daemon = Daemon(context, port)
    await stack.enter_async_context(serving(make_app(daemon, access), listener))
    mode, journal = site.settings.control.mode, str(context.journal.path)
    log.info("starting", site=site.name, mode=mode, http_port=port, journal=journal)
    for note in site.notes:
        log.warning("site file", note=str(note))
    return daemon


def _check(site: Site) -> Access:
    """Read the secrets and the gateways' tags, and list at once all that is wrong with them."""
    problems = Problems()
    with problems.collect():
        new_client(site.settings.mqtt)
    for name, gateway in site.settings.gateways.items():
        with problems.collect():
            registers_of(site, name, gateway)
    with problems.collect():
        access = Access(site.settings.http)
    problems.raise_any()
    return access


async def _serve_and_reload(
    load: Callable[[], Site], hang_up: asyncio.Event, stop: asyncio.Event
) -> None:
    """A reload is a restart within the process: the new daemon resumes from the journal."""
    site: Site | None = load()
    earlier: Daemon | None = None
    refusal: InputError | None = None
    while site is not None and not stop.is_set():
        async with AsyncExitStack() as stack:
            try:
                daemon = await _start(stack, site, Clock())
            except InputError as error:
                if earlier is None or site is earlier.context.site:
                    raise
                site, refusal = earlier.context.site, error
                continue
            if earlier is not None:
                daemon.estimator.inbox.accept("reload", earlier.estimator.last_readings.values())
                _report_reload(daemon, refusal if site is earlier.context.site else None)
            halt = asyncio.Event()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(daemon.run(halt))
                site, earlier = await _next_site(daemon, load, stop, hang_up), daemon
                halt.set()
    log.info("stopped")


async def _next_site(
    daemon: Daemon, load: Callable[[], Site], stop: asyncio.Event, hang_up: asyncio.Event
) -> Site | None:
    """Keep systemd informed until there is a sound new site to run, or None at a stop."""
    site = None
    while not stop.is_set():
        daemon.tell_systemd()
        if hang_up.is_set():
            hang_up.clear()
            site = await _read_again(daemon, load)
        if site is not None and not daemon.context.picture.burning:
            return site
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), _LOOK_EVERY_S)
    systemd.notify(STOPPING=1)
    return None


async def _read_again(daemon: Daemon, load: Callable[[], Site]) -> Site | None:
    try:
        _check(site := await asyncio.to_thread(load))
    except Exception as error:  # whatever is wrong with the new files, the old site goes on
        _report_reload(daemon, error)
        return None
    if daemon.context.picture.burning:
        message = "The new site is sound, and takes over when the last fire is cleared."
        daemon.context.announce("reload_deferred", "info", "site", message)
    return site


def _report_reload(daemon: Daemon, refusal: Exception | None) -> None:
    context = daemon.context
    context.metrics.reloads.labels("refused" if refusal else "ok").inc()
    if refusal:
        context.announce("reload_refused", "warning", "site", f"The old site stays. {refusal}")
    else:
        context.announce("reloaded", "info", "site", "The site's files were read again.")
