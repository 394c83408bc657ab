"""An order to one actuator."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

ActuatorKind = Literal["prv", "valve", "pump"]
Reason = Literal["operator", "fire", "failure", "pumps", "pressure"]


@dataclass(frozen=True)
class Setpoint:
    link: str
    kind: ActuatorKind
    value: float
    """A PRV's outlet pressure in m; 1 to open a valve and 0 to shut it; a pump's relative speed."""
    unit: str
    ramp_s: float
    """How long the actuator should take to get there."""
    reason: Reason
    seq: int
    issued: datetime
    expires: datetime
    """From then on the PLC follows its own logic, unless it has heard again."""
    sender: str = ""
    """Tells one daemon's setpoints from another's."""
