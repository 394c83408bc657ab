"""A fire alarm, and the plan that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from standpipe.model.instant import Position
from standpipe.model.plan import Plan


@dataclass(frozen=True)
class FireAlarm:
    id: str
    time: datetime
    xy: tuple[float, float]
    """In the model's map units."""
    flow_lps: float
    max_hydrants: int = 3
    candidates: tuple[str, ...] | None = None
    """The hydrants to choose from. The planner picks them if the alarm does not."""


@dataclass(frozen=True)
class FireCleared:
    id: str


@dataclass(frozen=True)
class HydrantDraw:
    id: str
    flow_lps: float
    distance_m: float


@dataclass(frozen=True, kw_only=True)
class FireOption:
    hydrants: tuple[HydrantDraw, ...]
    valves: Mapping[str, Position]
    """A PRV's outlet pressure in m, or "open" or "closed". One left out stays as it is."""
    pumps: Mapping[str, float] = field(default_factory=dict)
    """Relative speeds. One left out stays as it is."""
    flow_lps: float
    distance_m: float
    deficit_lps: float
    meets_flow: bool


@dataclass(frozen=True, kw_only=True)
class FirePlan(Plan):
    alarm: str
    recommended: int
    options: tuple[FireOption, ...]
    """From nearest to least harmful."""


@dataclass(frozen=True)
class FireUnderWay:
    """An incident whose hydrants are already in use."""

    alarm: FireAlarm
    option: FireOption
