"""The limits of a pump schedule."""

from pydantic import Field, PositiveInt

from standpipe.model.settings.section import Section


class PumpSettings(Section):
    max_starts: PositiveInt | None = None
    """Starts a day for each pump."""
    min_pressure_m: dict[str, float] = Field(default_factory=dict)
    """Pressure floors, by node."""
