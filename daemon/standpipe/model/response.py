"""A failure, what can be done about it, and the plan that weighs those things.

Times in seconds count from the failure, so they hold from one plan of an incident to the next.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Literal

from standpipe.model.plan import Plan
from standpipe.model.site import CustomerType, TagKind
from standpipe.model.units import MINUTE_S

FailureKind = Literal["burst", "outage"]
ActionKind = Literal["open_valve", "close_valve", "set_prv", "tanker", "isolate"]

STEP_S = 15 * MINUTE_S
"""Plans are run in steps of this length, and their actions start on one."""

AT_ONCE = "Without delay"
"""The what-if that a plan adds if its recommended option keeps people waiting for water."""


@dataclass(frozen=True)
class Failure:
    id: str
    time: datetime
    kind: FailureKind
    """A burst leaks until it is isolated. A link with an outage carries nothing."""
    link: str
    repair_h: float
    """From `time` until the link is back in service."""
    flow_lps: float | None = None
    """What a burst leaks at normal pressure, if that is known."""

    @property
    def repaired(self) -> datetime:
        return self.time + timedelta(hours=self.repair_h)


@dataclass(frozen=True)
class FailureCleared:
    id: str
    time: datetime | None = None


@dataclass(frozen=True)
class Action:
    kind: ActionKind
    """`isolate` is short for closing each isolation valve. Plans spell it out."""
    id: str
    """A valve; a tanker point or junction; or for `isolate`, the failed link."""
    start_s: int
    duration_s: int | None = None
    """None is until the repair, or until a tanker is empty."""
    setting_m: float | None = None
    """For `set_prv`: the outlet pressure."""
    remote: bool = False
    """Whether a setpoint can do it. Otherwise it is advice to a crew."""
    lead_s: int = 0
    """How long before its start it must be ordered."""


@dataclass(frozen=True)
class WhatIf:
    name: str
    actions: tuple[Action, ...]


@dataclass(frozen=True)
class Progress:
    """How far an incident has got."""

    done: tuple[Action, ...] = ()
    """Each with the time at which it was done. A later one on the same valve replaces the first."""
    stuck: tuple[str, ...] = ()
    """Valves that will not turn."""


@dataclass(frozen=True, kw_only=True)
class Harm:
    """Minutes are averaged over all customers, so the parts of a network add up to the whole."""

    cml_min: float
    """Customer minutes lost."""
    amlp_min: float
    """Average minutes of low pressure."""
    undelivered_m3: float


@dataclass(frozen=True, kw_only=True)
class Figures(Harm):
    discolouration_pipes: int
    impact: float
    """The four indicators, normalised and weighted: from 0 to 1."""
    cost: float
    leaked_m3: float = 0.0
    """Lost through the burst. It is no part of the impact."""
    unsolved_s: tuple[int, ...] = ()
    """When EPANET did not converge. Those steps count as if nobody had water."""


@dataclass(frozen=True, kw_only=True)
class ZoneHarm(Harm):
    zone: str
    discolouration_pipes: int
    customers_affected: int
    suffers_from_s: int | None
    """When its first customer is worse off than on a normal day. None if none is."""


@dataclass(frozen=True)
class SensitiveHarm:
    """A hospital, school or the like that is worse off than on a normal day."""

    name: str
    use: str
    node: str
    suffers_from_s: int
    lost_min: int
    low_min: int


@dataclass(frozen=True)
class Prediction:
    """What the site's sensors should read."""

    start: datetime
    step_s: int
    values: Mapping[str, tuple[float | None, ...]]
    """By tag, in its own unit, one for each step. None where a step did not converge."""


@dataclass(frozen=True, kw_only=True)
class ResponseOption(Figures):
    name: str
    actions: tuple[Action, ...]
    """Those still to do, in order of time."""
    faults: tuple[str, ...] = ()
    """The rules that it breaks, and why its figures may not be trusted."""
    notes: tuple[str, ...] = ()
    customers_affected: int = 0
    zones: tuple[ZoneHarm, ...] = ()
    """Those with any harm, the first to suffer first."""
    customer_types: Mapping[CustomerType, Harm] = field(default_factory=dict)
    sensitive: tuple[SensitiveHarm, ...] = ()
    lost_min: Mapping[str, int] = field(default_factory=dict)
    """By affected node: minutes without supply, however short the interruption."""
    low_min: Mapping[str, int] = field(default_factory=dict)
    """By affected node: minutes of low pressure."""
    discoloured: tuple[str, ...] = ()
    """The pipes whose risk of discolouration rises."""
    tanker_m3: Mapping[str, float] = field(default_factory=dict)
    """What each tanker gives."""
    prediction: Prediction | None = None


@dataclass(frozen=True, kw_only=True)
class Shutoff:
    """A set of valves that cuts off the failed link, and what goes dry with it."""

    valves: tuple[str, ...]
    """Those through which water comes are first."""
    feeding: int
    """How many those are. The rest only keep the mains beyond them from draining."""
    links: tuple[str, ...]
    """Inside the valves."""
    nodes: tuple[str, ...]
    customers: int
    stranded_nodes: tuple[str, ...]
    """Outside the valves, but left with no path to a source."""
    stranded_customers: int


@dataclass(frozen=True)
class Fallback:
    """The next-best shutoff, should one valve not turn."""

    stuck: str
    valves: tuple[str, ...] | None
    """None if the link cannot then be isolated."""
    customers: int | None
    """Cut off, inside the valves or stranded."""


@dataclass(frozen=True, kw_only=True)
class IsolationTiming(Figures):
    """Isolating, and nothing else. The pipe is mended when the valves open again."""

    start_s: int
    duration_s: int


@dataclass(frozen=True)
class CustomerCount:
    source: Literal["table", "estimated", "mixed"]
    total: int
    estimated: int
    """Worked out from demand, at the nodes that no table lists."""


@dataclass(frozen=True, kw_only=True)
class ResponsePlan(Plan):
    event: str
    failure: Failure
    from_s: int
    """The figures run from here, which is the time already gone, to `until_s`."""
    until_s: int
    isolation: tuple[str, ...]
    """The valves to shut. Empty for an outage, and for a burst that cannot be isolated."""
    recommended: int
    do_nothing: ResponseOption
    """Nothing more than has been done."""
    options: tuple[ResponseOption, ...]
    """From cheapest to least harmful. Each isolates a burst, if it can be."""
    customers: CustomerCount
    what_ifs: tuple[ResponseOption, ...] = ()
    progress: Progress = Progress()
    shutoff: Shutoff | None = None
    fallbacks: tuple[Fallback, ...] = ()
    isolation_timings: tuple[IsolationTiming, ...] = ()

    @property
    def met(self) -> bool:
        """Whether a burst can be isolated, and the recommended option is sound."""
        isolable = self.failure.kind == "outage" or self.shutoff is not None
        return isolable and not self.options[self.recommended].faults

    def confirmed(self, action: Action, time: datetime) -> tuple[Action, ...]:
        """What to add to `Progress.done` when an operator says that this was done at `time`."""
        start_s = max(0, round((time - self.failure.time).total_seconds()))
        if action.kind == "isolate":
            return tuple(Action("close_valve", valve, start_s) for valve in self.isolation)
        return (replace(action, start_s=start_s),)


@dataclass(frozen=True, kw_only=True)
class SensorCheck:
    """One sensor's readings against the prediction, in the tag's own unit."""

    tag: str
    kind: TagKind
    unit: str
    times_s: tuple[int, ...]
    predicted: tuple[float, ...]
    measured: tuple[float, ...]
    """The mean of the readings in each step that had any."""
    bias: float
    """Measured less predicted, on average."""
    mean_error: float
    worst_error: float
    predicted_low_min: int | None = None
    """For a pressure: the time below the pressure of full supply."""
    measured_low_min: int | None = None


@dataclass(frozen=True, kw_only=True)
class ResponseReport:
    """How an incident went, against how it was expected to."""

    version: int = 1
    failure: Failure
    closed: datetime
    done: tuple[Action, ...]
    sensors: tuple[SensorCheck, ...]
    silent_tags: tuple[str, ...]
    """Predicted, but with no good reading."""
    pressure_error_m: float | None
    """The median over the pressure sensors of their mean errors."""
    summary: str
