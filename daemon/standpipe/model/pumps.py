"""A request for a pump schedule, and the plan that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from standpipe.model.plan import Plan
from standpipe.model.tariff import Tariff


@dataclass(frozen=True)
class PumpRun:
    start_s: int
    end_s: int
    speed: float = 1.0


@dataclass(frozen=True, kw_only=True)
class PumpPlan(Plan):
    start: datetime
    duration_s: int
    cost: float
    baseline_cost: float
    lower_bound: float | None = None
    feasible: bool
    pumps: Mapping[str, tuple[PumpRun, ...]]
    """Every pump. Times count from `start`."""
    levels_m: Mapping[str, tuple[tuple[int, float], ...]]
    """Each tank's expected level, as seconds from `start` against metres."""


@dataclass(frozen=True, kw_only=True)
class PumpRequest:
    tariff: Tariff | None = None
    """Without one, the site's time-of-use bands hold, or else the model's own prices."""
    running: PumpPlan | None = None
    """The plan in force, which is kept unless a new one is clearly better."""
    switches: Mapping[str, tuple[tuple[datetime, bool], ...]] = field(default_factory=dict)
    """When each pump was started (true) or stopped in the last day, oldest first."""
    out_of_service: frozenset[str] = frozenset()
    seed: int = 0
