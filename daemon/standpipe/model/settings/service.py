"""How the daemon connects and acts."""

from pathlib import Path
from typing import Literal

from standpipe.model.settings.section import Section


class ControlSettings(Section):
    mode: Literal["advise", "control"] = "advise"


class MqttSettings(Section):
    url: str = "mqtt://127.0.0.1:1883"


class HttpSettings(Section):
    port: int = 8080


class StorageSettings(Section):
    folder: Path | None = None
