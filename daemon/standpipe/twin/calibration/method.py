"""Calibrate on most of a history, and judge the result on the rest."""

from collections.abc import Sequence

import numpy as np

from standpipe.model.calibration import Calibration, CalibrationResult, model_digest
from standpipe.model.deadline import Deadline
from standpipe.model.site import Site
from standpipe.twin.calibration.apply import calibrated
from standpipe.twin.calibration.fitting import fit_network
from standpipe.twin.calibration.samples import estimates
from standpipe.twin.calibration.zone_use import fit_zone_use
from standpipe.twin.estimator import UNCALIBRATED, Estimator
from standpipe.twin.history import History, Sample
from standpipe.twin.layout import Layout

_LEAST_SAMPLES = 24
_BLOCKS = 20
_LEAVE_OUT_EVERY = 4
_MOST_FITTED, _MOST_JUDGED = 48, 24
_WORST_MISFIT = 20.0  # so that a faulty sensor does not decide
_LEAST_GAIN = 0.02


def recalibrate(
    site: Site, history: History, current: Calibration | None, deadline: Deadline
) -> CalibrationResult:
    """`site` is as loaded. Each fit starts from it afresh, so errors do not pile up."""
    current = current or Calibration(model_digest(site.network))
    if len(history.samples) < _LEAST_SAMPLES:
        return CalibrationResult(current, improved=False)
    layout = Layout(site, history.withheld)
    fitted, left_out = _split(history.samples)
    before = _misfit(layout, current, left_out)
    if before is None:
        return CalibrationResult(current, improved=False)
    start = Calibration(current.model, hydrant_coefficients=current.hydrant_coefficients)
    start = fit_zone_use(layout, start, fitted)
    candidate = fit_network(layout, start, fitted, deadline.share(0.8))
    after = _misfit(layout, candidate, left_out)
    improved = after is not None and after < (1 - _LEAST_GAIN) * before
    return CalibrationResult(candidate if improved else current, improved, before, after)


def _split(samples: Sequence[Sample]) -> tuple[list[Sample], list[Sample]]:
    """Leave out whole stretches of time, since neighbouring instants are much alike."""
    block = np.arange(len(samples)) * _BLOCKS // len(samples)
    is_left_out = block % _LEAVE_OUT_EVERY == _LEAVE_OUT_EVERY - 1

    def thinned(numbers: Sequence[int], most: int) -> list[Sample]:
        places = np.linspace(0, len(numbers) - 1, min(most, len(numbers))).round().astype(int)
        return [samples[numbers[place]] for place in places]

    return (
        thinned(np.flatnonzero(~is_left_out).tolist(), _MOST_FITTED),
        thinned(np.flatnonzero(is_left_out).tolist(), _MOST_JUDGED),
    )


def _misfit(layout: Layout, calibration: Calibration, samples: Sequence[Sample]) -> float | None:
    """The mean distance of readings from the state, in multiples of their noise."""
    estimator = Estimator(layout, calibrated(layout.site, calibration), UNCALIBRATED)
    misfits: list[float] = []
    for sample, estimate in zip(samples, estimates(layout, estimator, samples), strict=True):
        misfit = np.abs(sample.measured - estimate.point.expected) / estimate.evidence.noise
        misfits += np.fmin(misfit, _WORST_MISFIT)[np.isfinite(sample.measured)].tolist()
    return float(np.mean(misfits)) if misfits else None
