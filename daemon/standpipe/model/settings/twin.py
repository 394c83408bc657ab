"""How the twin treats its readings."""

from pydantic import Field

from standpipe.model.settings.section import Section
from standpipe.model.units import DAY_S, HOUR_S, MINUTE_S


class TwinSettings(Section):
    stale_after_s: float = Field(default=35 * MINUTE_S, gt=0)
    """A reading older than this is not used. The default lets a 15-minute logger miss one."""
    flat_after_s: float = Field(default=6 * HOUR_S, gt=0)
    """A pressure, flow or level that repeats one value for this long is taken to be stuck."""
    pressure_noise_m: float = Field(default=0.1, gt=0)
    """The standard deviation of a sound pressure reading."""
    level_noise_m: float = Field(default=0.02, gt=0)
    """The standard deviation of a sound level reading."""
    flow_noise: float = Field(default=0.02, gt=0, lt=1)
    """The standard deviation of a sound flow reading, as a fraction of the flow."""
    low_pressure_m: float = Field(default=10, ge=0)
    """Warn when customers who normally have more pressure than this are about to have less."""
    look_ahead_s: float = Field(default=2 * HOUR_S, gt=0, le=DAY_S)
    """How far ahead to look for a tank that runs empty, or for low pressure."""
    calibrate_every_s: float = Field(default=DAY_S, gt=0)
    """How often the daemon refits the slow parameters."""
