"""An MQTT broker that needs no installing."""

import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from iotcore import Broker

_LOOPBACK = "127.0.0.1"
_MAX_PAYLOAD_BYTES = 8_000_000
_START_WITHIN_S = 60


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Run a broker on a free port of loopback, and give its URL. It ends with this process."""
    with socket.socket() as probe:
        probe.bind((_LOOPBACK, 0))
        port = probe.getsockname()[1]
    broker = Broker(port=port, listen=_LOOPBACK, max_payload_size=_MAX_PAYLOAD_BYTES)
    try:
        with _ctrl_c_held():
            broker.start(_START_WITHIN_S)
        yield f"mqtt://{_LOOPBACK}:{port}"
    finally:
        broker.stop()


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A child started now never hears Ctrl-C, so it is still there for its clients' last words."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
