"""The daemon on a thread of this process, where a test can set its clock."""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest.mock import patch

from standpipe.api.run import serve
from standpipe.connect.clock import ScaledClock
from standpipe.formats.site_file import load_site
from tests.support.daemon import DaemonProcess, now
from tests.support.hamlet import CALM
from tests.support.listener import Listener
from tests.support.mosquitto import Mosquitto


@contextmanager
def daemon_on_own_clock(site_file, folder, speed=1, **settings):
    """A ready daemon, a listener on its topics, and its clock."""
    clock, stop, loop = ScaledClock(now()), asyncio.Event(), asyncio.new_event_loop()
    with Mosquitto(folder) as broker, ThreadPoolExecutor(1) as thread:
        daemon = DaemonProcess(site_file, folder, broker.url, **CALM | settings)
        with patch.dict(os.environ, daemon.environment):
            site = load_site(site_file)
        running = thread.submit(loop.run_until_complete, serve(site, clock, stop))
        try:
            with Listener(broker.port, site.name) as bus:
                bus.first("status", ready=True)
                clock.set_speed(speed)
                yield daemon, bus, clock
        finally:
            loop.call_soon_threadsafe(stop.set)
            running.result()
            loop.close()
