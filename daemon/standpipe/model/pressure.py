"""A day of PRV settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from standpipe.model.plan import Plan


@dataclass(frozen=True)
class ValveStep:
    start_s: int
    end_s: int
    setting_m: float
    baseline_m: float | None = None
    """The valve's highest setting in this step without the plan."""


@dataclass(frozen=True)
class PressureStep:
    """What one step of the plan does, beside the baseline."""

    start_s: int
    end_s: int
    azp_m: float
    baseline_azp_m: float
    lowest_m: float
    """The lowest pressure of any customer."""
    baseline_lowest_m: float


@dataclass(frozen=True, kw_only=True)
class PressurePlan(Plan):
    start: datetime
    valves: Mapping[str, tuple[ValveStep, ...]]
    """Each PRV's outlet pressure. Times count from `start`."""
    azp_m: float
    """Average zonal pressure: the mean over the day and along the pipes."""
    baseline_azp_m: float
    feasible: bool
    """Whether EPANET's run of the whole day keeps every limit."""
    steps: tuple[PressureStep, ...] = ()
