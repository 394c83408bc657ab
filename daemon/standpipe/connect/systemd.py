"""systemd's notification socket. Without one, nothing is sent."""

import os
import socket
from contextlib import suppress


def notify(**fields: object) -> None:
    """Send fields such as `READY=1`."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    message = "\n".join(f"{name}={value}" for name, value in fields.items())
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
        connection.setblocking(False)
        is_abstract = address.startswith("@")
        connection.sendto(message.encode(), f"\0{address[1:]}" if is_abstract else address)
