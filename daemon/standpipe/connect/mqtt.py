"""Connections to the broker."""

from urllib.parse import urlsplit

import aiomqtt

from standpipe.model.settings.service import MqttSettings


def new_client(settings: MqttSettings, identifier: str | None = None) -> aiomqtt.Client:
    url = urlsplit(settings.url)
    return aiomqtt.Client(url.hostname or "", url.port or 1883, identifier=identifier)
