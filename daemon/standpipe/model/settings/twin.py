"""How the twin treats its readings."""

from pydantic import Field

from standpipe.model.settings.section import Section
from standpipe.model.units import DAY_S, MINUTE_S


class TwinSettings(Section):
    stale_after_s: float = Field(default=35 * MINUTE_S, gt=0)
    """A reading older than this is not used. The default lets a 15-minute logger miss one."""
    calibrate_every_s: float = Field(default=DAY_S, gt=0)
    """How often the daemon refits the slow parameters."""
