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


@dataclass(frozen=True, kw_only=True)
class PressurePlan(Plan):
    start: datetime
    valves: Mapping[str, tuple[ValveStep, ...]]
    """Each PRV's outlet pressure. Times count from `start`."""
    azp_m: float
    baseline_azp_m: float
    feasible: bool
