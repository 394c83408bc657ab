"""Fit what changes slowly: roughness, leakage, pump curves, sensor offsets and hydrants."""

from standpipe.twin.calibration.apply import calibrated
from standpipe.twin.calibration.method import recalibrate

__all__ = ["calibrated", "recalibrate"]
