"""Robust weighted least squares with a prior, for one linear problem.

Each reading is judged by how far it lies from what the prior and all *other* readings predict.
A residual would not do: a sensor on a source or a valve's outlet pulls the fit onto itself.
"""

from dataclasses import dataclass

import numpy as np

from standpipe.model.arrays import Bools, Floats

_FULL_WEIGHT_SIGMAS = 2.5
REJECT_SIGMAS = 5.0
_WORST_SIGMAS = 100.0  # keeps the updates below well conditioned


@dataclass(frozen=True, eq=False)
class Weighing:
    precision: Floats
    """The inverse of the readings' covariance, with each outlier's variance raised."""
    surprise: Floats
    """Each reading less what the rest predict."""
    sigmas: Floats
    """The same in standard deviations."""

    @property
    def is_rejected(self) -> Bools:
        """Whether each reading is left with next to no weight."""
        return np.abs(self.sigmas) > REJECT_SIGMAS


def weigh(covariance: Floats, innovation: Floats, doubtful: Bools) -> Weighing:
    """Raise the variance of the most surprising reading, until none surprises.

    The `doubtful` start with no weight, so that they lose any tie.
    """
    precision = np.linalg.inv(covariance)
    added = np.zeros(len(innovation))

    def reweigh(reading: int, sigmas: float | None = None) -> None:
        column = precision[:, reading].copy()
        variance = 1 / column[reading] - added[reading]
        if sigmas is None:
            sigmas = abs(column @ innovation) / column[reading] / np.sqrt(variance)
        excess = np.clip(sigmas, _FULL_WEIGHT_SIGMAS, _WORST_SIGMAS) / _FULL_WEIGHT_SIGMAS
        change = variance * (excess**4 - 1) - added[reading]
        added[reading] += change
        precision[:] -= np.outer(column, column * (change / (1 + change * column[reading])))

    def reweigh_the_worst() -> None:
        for _ in innovation:
            sigmas = np.abs(precision @ innovation) / np.sqrt(precision.diagonal())
            if sigmas.max() <= _FULL_WEIGHT_SIGMAS:
                return
            reweigh(int(sigmas.argmax()))

    for reading in np.flatnonzero(doubtful).tolist():
        reweigh(reading, _WORST_SIGMAS)
    reweigh_the_worst()
    # A sound reading may have been blamed while a faulty one still had its weight.
    for reading in sorted(np.flatnonzero(added).tolist(), key=lambda number: doubtful[number]):
        reweigh(reading)
    reweigh_the_worst()
    surprise = precision @ innovation / precision.diagonal()
    return Weighing(precision, surprise, surprise / np.sqrt(1 / precision.diagonal() - added))


def pin(mean: Floats, covariance: Floats, unknown: int, value: float) -> None:
    """Condition a normal distribution, in place, on one unknown having this value."""
    column = covariance[:, unknown].copy()
    if column[unknown] > 0:
        mean += column * ((value - mean[unknown]) / column[unknown])
        covariance -= np.outer(column, column / column[unknown])
    mean[unknown] = value
    covariance[unknown, :] = covariance[:, unknown] = 0


def keep_within(mean: Floats, covariance: Floats, lowest: Floats, highest: Floats) -> None:
    """Pin unknowns at their bounds, the furthest outside first, and let the rest make up for it."""
    for _ in mean:
        inside = np.clip(mean, lowest, highest)
        outside = np.abs(mean - inside) / np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
        if not outside.any():
            return
        worst = int(outside.argmax())
        pin(mean, covariance, worst, inside[worst])
