"""Settings that say what a site is made of."""

from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from standpipe.model.settings.section import Section

ValveRole = Literal["prv", "boundary", "manual"]


class SiteSettings(Section):
    name: str = Field(min_length=1)
    """The site's name in MQTT topics."""
    model: Path
    """The EPANET file."""
    timezone: str = "UTC"
    """The IANA zone of the model's clock, and of times that come without an offset."""
    crs: str | None = None
    """The map's coordinate system, such as `EPSG:27700`. Lets positions come as lat and lon."""
    map_unit: Literal["m", "ft"] = "m"
    """The unit of the model's coordinates."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone such as "Europe/London"') from None
        return name


class AssetSettings(Section):
    hydrants: Path | None = None
    """The table of hydrants."""
    tags: Path | None = None
    """The table of instruments."""
    pipes: Path | None = None
    """The table of pipes' materials and years."""
    buildings: Path | None = None
    """Building outlines."""


class ReadingsSettings(Section):
    time_column: str | None = None
    """The column of times in recorded readings. Detected if not given."""
    tag_column: str | None = None
    """The column of tag names, in the long layout. Detected if not given."""
    value_column: str | None = None
    """The column of values, in the long layout. Detected if not given."""
    time_format: str | None = None
    """A `strptime` format such as `%d/%m/%Y %H:%M`. Detected if not given."""


class ValveSettings(Section):
    id: str
    """The valve's link in the model."""
    name: str | None = None
    """What operators call it."""
    role: ValveRole
    """`prv` and `boundary` are remote-controlled. `manual` is kept shut; a crew can open it."""
