"""A fire alarm, and the plan that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from standpipe.model.bounds import FireBounds
from standpipe.model.instant import Position
from standpipe.model.plan import Plan

FireMethod = Literal["front", "heuristic", "standard"]
DEFAULT_WEIGHT = 0.5
"""How much Algorithm 1 cares for distance, from 0 to 1. The rest goes to customers' supply."""


@dataclass(frozen=True)
class FireAlarm:
    id: str
    time: datetime
    xy: tuple[float, float] | None
    """In the model's map units. None if the fire is at a node that is not on the map."""
    flow_lps: float
    max_hydrants: int = 3
    candidates: tuple[str, ...] | None = None
    """The hydrants to choose from. The planner picks them if the alarm does not."""
    node: str | None = None
    """Where the fire is, if the alarm names a node."""
    messages: tuple[str, ...] = ()
    """From CAP: this message's identifier and those it refers to. All are one incident."""
    senders: tuple[str, ...] = ()
    """Of each of `messages`."""
    expires: datetime | None = None
    """From CAP: when the alert is no longer to be relied on."""


@dataclass(frozen=True)
class FireCleared:
    id: str
    messages: tuple[str, ...] = ()
    senders: tuple[str, ...] = ()
    """Both are as in `FireAlarm`."""
    time: datetime | None = None


@dataclass(frozen=True)
class HydrantDraw:
    id: str
    flow_lps: float
    distance_m: float


@dataclass(frozen=True)
class CustomerLoss:
    """A node whose customers get less water than they did before the fire."""

    node: str
    pressure_m: float
    pressure_before_m: float
    deficit_lps: float


@dataclass(frozen=True)
class Difference:
    flow_lps: float
    distance_m: float
    deficit_lps: float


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
    """Whether this fire, and any other that is under way, gets the flow it asks for."""
    faults: tuple[str, ...] = ()
    """The pressure rules that it breaks."""
    extra_hydrants: int = 0
    """How many more hydrants it uses than the alarm allows."""
    sustain_s: float | None = None
    """Until a tank is empty or crews shut off the water, at these flows. None if neither comes."""
    limiting_tank: str | None = None
    limiting_failure: str | None = None
    """The failure whose isolation ends it, in place of a tank."""
    head_rise_m: float | None = None
    """The most that any head stands above its normal daily maximum."""
    customers_affected: int = 0
    customers: tuple[CustomerLoss, ...] = ()
    """The worst hit of them, worst first."""
    other_fires_lps: Mapping[str, float] = field(default_factory=dict)
    """What each other incident's hydrants then give."""
    over_standard: Difference | None = None
    """This option's figures less the standard response's."""


@dataclass(frozen=True, kw_only=True)
class FirePlan(Plan):
    alarm: str
    recommended: int
    options: tuple[FireOption, ...]
    """From nearest to least harmful."""
    method: FireMethod = "front"
    required_flow_lps: float = 0.0
    candidates: tuple[str, ...] = ()
    """The hydrants that it chose from, nearest first."""
    deficit_before_lps: float = 0.0
    """What customers lack already. Every option's deficit includes it."""
    standard: FireOption | None = None
    """What the nearest hydrants give with no valve moved."""
    bounds: FireBounds | None = None

    @property
    def met(self) -> bool:
        """Whether the recommended option gives the flow within the rules."""
        option = self.options[self.recommended]
        return option.meets_flow and not option.faults


@dataclass(frozen=True)
class FireUnderWay:
    """An incident whose hydrants are already in use."""

    alarm: FireAlarm
    option: FireOption
