"""Fit what changes slowly: roughness, demands, leakage, pump curves, offsets and hydrants."""

from standpipe.twin.calibration.apply import calibrated
from standpipe.twin.calibration.hydrants import with_flow_tests
from standpipe.twin.calibration.method import recalibrate

__all__ = ["calibrated", "recalibrate", "with_flow_tests"]
