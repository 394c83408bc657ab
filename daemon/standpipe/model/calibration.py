"""The slow parameters of a model, as fitted to readings. Everything is keyed by id."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Calibration:
    model: str
    """A digest of the layout of the model that it was fitted to."""
    roughness_factors: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class CalibrationResult:
    calibration: Calibration
    improved: bool
    """Whether it does better than the calibration before it, on readings left out of the fit."""
    error_before: float | None
    """The mean misfit of the readings left out, in standard deviations. None with too few."""
    error_after: float | None
