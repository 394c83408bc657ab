"""Clients of the broker, with its address, credentials and TLS."""

import socket
import ssl
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt

from standpipe.connect.secrets import reveal
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.service import MqttSettings

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_KEEPALIVE_S = 20


def broker_address(settings: MqttSettings) -> tuple[str, int]:
    url = urlsplit(settings.url)
    return url.hostname or "", url.port or _DEFAULT_PORTS[url.scheme]


def new_client(
    settings: MqttSettings, identifier: str | None = None, **options: Any
) -> aiomqtt.Client:
    """A client for one connection. A used one would send its old messages again."""
    url = urlsplit(settings.url)
    return aiomqtt.Client(
        *broker_address(settings),
        identifier=identifier,
        username=settings.username or (url.username and unquote(url.username)),
        password=reveal(settings.password, settings.password_file)
        or (url.password and unquote(url.password)),
        tls_context=_tls_context(settings) if url.scheme == "mqtts" else None,
        keepalive=_KEEPALIVE_S,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        **options,
    )


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    file = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=file)
        if file := settings.certificate_file:
            context.load_cert_chain(file, settings.key_file, password="")  # never prompt
    except OSError as error:
        what = f"cannot be used for TLS ({error.strerror})"
        remedy = "Certificates and keys must be readable PEM files, with no passphrase."
        raise InputError(Problem(str(file), what, remedy)) from None
    return context
