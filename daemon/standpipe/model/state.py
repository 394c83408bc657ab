"""The network as it is believed to be at one time. Every plan starts from one."""

from dataclasses import dataclass, field
from datetime import datetime

from standpipe.model.arrays import Floats, Ints
from standpipe.model.instant import Conditions, Solution
from standpipe.model.network import Network
from standpipe.model.operations import Operations
from standpipe.model.plan import StateStamp
from standpipe.model.site import Site


@dataclass(frozen=True, eq=False)
class Outlook:
    """Customers' expected demand by zone, for equal steps from `start`."""

    zone_of_node: Ints
    """A row of `demand_lps`, or -1 where the model's own demands hold."""
    start: datetime
    step_s: int
    demand_lps: Floats
    """One row a zone, one column a step."""
    low_lps: Floats | None = None
    high_lps: Floats | None = None
    """The 90% interval, if the demand is a forecast."""


@dataclass(frozen=True, eq=False)
class State:
    site: Site
    time: datetime
    conditions: Conditions
    solution: Solution
    measured_at: datetime | None = None
    """When the readings behind it were taken. Without readings the state is the model's alone."""
    trust: float | None = None
    """From 0 to 1: how well the twin explains its sensors, and how many of them it has."""
    outlook: Outlook | None = None
    operations: Operations = field(default_factory=Operations)
    """Those that `apply_operations` has put into it."""

    @property
    def network(self) -> Network:
        return self.site.network

    def stamp(self, asked_at: datetime | None = None) -> StateStamp:
        if self.measured_at is None:
            return StateStamp("model", self.time, None, self.trust)
        age_s = ((asked_at or self.time) - self.measured_at).total_seconds()
        return StateStamp("telemetry", self.time, max(0.0, age_s), self.trust)
