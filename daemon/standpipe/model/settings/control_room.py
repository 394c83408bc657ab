"""How the daemon fits what a control room already has: gateways, a historian, a cluster."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, SecretStr, model_validator

from standpipe.model.settings.ids import LinkId
from standpipe.model.settings.section import Section

GatewayFormat = Literal["sparkplug", "kepware", "telegraf", "number", "json"]
TopicLevel = Annotated[str, Field(pattern=r"^[^/+#\x00]+$")]
TopicFilter = Annotated[str, Field(pattern=r"^(([^/+#\x00]*|\+)/)*([^/+#\x00]+|\+|#)$")]
Topic = Annotated[str, Field(pattern=r"^[^+#\x00]+$")]
WebAddress = Annotated[str, Field(pattern=r"^https?://[^\s@/]+(/\S*)?$")]
TAG_PLACE = "{tag}"


class FieldSettings(Section):
    """Each is a path into the message, with dots between the keys."""

    readings: str | None = None
    """Where the list of readings is. By default the message is a reading, or a list of them."""
    tag: str = "tag"
    """Where a reading has its tag."""
    value: str = "value"
    """Where it has its value."""
    time: str = "time"
    """Where it has its time, or else where the message has."""
    quality: str = "quality"
    """Where it has its quality."""


class WriteSettings(Section):
    tag: str
    """The tag that takes this actuator's setpoint."""
    unit: str | None = None
    """That tag's unit: one of pressure for a PRV, or `%` for a speed or an opening. By default,
    the one in the table of tags."""
    elevation_m: float | None = None
    """The elevation of the instrument that a PRV regulates by. By default, the one in the table of
    tags, or else the outlet node's."""
    life_tag: str | None = None
    """A tag that takes the seconds for which the setpoint holds, for the PLC to count down."""


class GatewaySettings(Section):
    format: GatewayFormat
    """What the gateway speaks."""
    topic: TopicFilter | None = None
    """Where it publishes. `{tag}` marks the part of the topic that is the tag's name."""
    fields: FieldSettings = FieldSettings()
    """For `json`: where things are in a message."""
    tag_name: str = "{name}.{field}"
    """For `telegraf`: a tag's name, from the metric's `{name}`, its `{field}` and its own tags."""
    group: TopicLevel | None = None
    """For `sparkplug`: the group of the edge nodes."""
    host_id: TopicLevel = "standpipe"
    """For `sparkplug`: the daemon's id as a host application."""
    write_topic: Topic | None = None
    """For `kepware`, its write topic; for `number`, a topic with `{tag}` in it."""
    writes: dict[LinkId, WriteSettings] = Field(default_factory=dict)
    """The actuators whose setpoints are written through this gateway, by link."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        needs = {
            "group": self.format == "sparkplug",
            "topic": self.format != "sparkplug",
            "write_topic": bool(self.writes) and self.format in ("kepware", "number"),
        }
        for key, is_needed in needs.items():
            value = getattr(self, key)
            if is_needed and value is None:
                raise ValueError(f"a {self.format} gateway needs a {key}")
            if is_needed and self.format == "number" and value.split("/").count(TAG_PLACE) != 1:
                raise ValueError(f"{key} must have {TAG_PLACE} as one of its levels")
        if self.writes and self.format in ("telegraf", "json"):
            raise ValueError(f"a {self.format} gateway takes no writes; use the setpoint topics")
        return self


class InfluxSettings(Section):
    url: WebAddress | None = None
    """An InfluxDB 2 server, or one that takes its writes. Without it no history is written."""
    org: str = "standpipe"
    """The organisation."""
    bucket: str = "standpipe"
    """The bucket."""
    token: SecretStr | None = None
    """A token that may write there. Set it from the environment, or use `token_file`."""
    token_file: Path | None = None
    """A file that holds the token."""
    ca_file: Path | None = None
    """The certificates that may vouch for the server. By default, the system's."""
    spool_mb: PositiveFloat = 256
    """How much history may wait on disk while the server is away. The oldest goes first."""


class LeaseSettings(Section):
    name: Annotated[str, Field(pattern=r"^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$")] | None = None
    """A Kubernetes Lease that the daemon must hold to send setpoints."""
    duration_s: int = Field(default=15, ge=2)
    """How long another daemon waits for a silent holder. The holder stops after two thirds."""
    api_url: WebAddress | None = None
    """The API server. By default, the one that the pod's environment names."""
    account_folder: Path = Path("/var/run/secrets/kubernetes.io/serviceaccount")
    """Where the service account's `token`, `namespace` and `ca.crt` are."""
