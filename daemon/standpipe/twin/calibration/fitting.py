"""Fit the errors of head loss, and the sensors' offsets, that many instants have in common.

Each instant's own unknowns are eliminated by the estimator's weighing, which leaves normal
equations in the slow parameters alone. These are counted in standard deviations of their priors.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from standpipe.model.arrays import Floats, Ints
from standpipe.model.calibration import Calibration
from standpipe.model.deadline import Deadline
from standpipe.model.network import HeadLoss, Network
from standpipe.twin.calibration.apply import calibrated
from standpipe.twin.calibration.samples import estimates
from standpipe.twin.estimator import CALIBRATED, UNCALIBRATED, Estimator
from standpipe.twin.groups import loss_groups
from standpipe.twin.history import Sample
from standpipe.twin.layout import Layout

_MODEL_ERRORS = (UNCALIBRATED, UNCALIBRATED, CALIBRATED, CALIBRATED, CALIBRATED)
"""One for each round. At first a misfit is more likely the model's fault than the sensor's."""
_OFFSET_M = 0.2
_TAIL_DEGREES = 4.0  # of the prior, a Student's t: a few sensors and mains are far out
_WORTH_SAMPLES = 30.0  # errors persist, so more instants than this tell no more
_MOST_GROUPS = 600
_REWEIGHINGS = 4
_MOST_LOG_STEP = 1.0

_ROUGHNESS = {
    HeadLoss.HAZEN_WILLIAMS: (-1 / 1.852, 15.0, 170.0),
    HeadLoss.DARCY_WEISBACH: (3.5, 1e-3, 50.0),
    HeadLoss.CHEZY_MANNING: (0.5, 0.007, 0.06),
}
"""The power of the loss that roughness goes with, and its least and greatest believable value."""


def fit_losses_and_offsets(
    layout: Layout, start: Calibration, samples: Sequence[Sample], deadline: Deadline
) -> Calibration:
    estimator = Estimator(layout, calibrated(layout.site, start), UNCALIBRATED)
    chosen = _telling_groups(layout, estimator, samples)
    groups = loss_groups(layout)[:, chosen]
    is_heard = np.isfinite([sample.measured for sample in samples]).any(axis=0)
    gauges = np.flatnonzero(is_heard & estimator.sensors.is_pressure[: len(is_heard)])
    names = [estimator.sensors.names[gauge] for gauge in gauges]
    slow, calibration = np.zeros(len(chosen) + len(gauges)), start
    for model_error in _MODEL_ERRORS:
        estimator = Estimator(layout, calibrated(layout.site, calibration), model_error)
        equations = _normal_equations(layout, estimator, samples, chosen, gauges, deadline)
        if equations is None:
            break
        step = _solve(*equations, slow) - slow
        slow += step / max(1, np.abs(groups @ step[: len(chosen)]).max(initial=0) / _MOST_LOG_STEP)
        offsets_m = (_OFFSET_M * slow[len(chosen) :]).round(3).tolist()
        calibration = replace(
            _with_losses(start, layout.site.network, groups @ slow[: len(chosen)]),
            sensor_offsets_m=dict(zip(names, offsets_m, strict=True)),
        )
    return calibration


def _telling_groups(layout: Layout, estimator: Estimator, samples: Sequence[Sample]) -> Ints:
    """The groups that the sensors feel most. The rest would stay as they are anyway."""
    felt = sum(
        np.sum(
            (each.linearisation.by_group[each.fit.used].T / each.evidence.noise[each.fit.used])
            ** 2,
            axis=1,
        )
        for each in estimates(layout, estimator, samples[::5])
    )
    return np.sort(np.argsort(-felt, kind="stable")[:_MOST_GROUPS])


def _normal_equations(
    layout: Layout,
    estimator: Estimator,
    samples: Sequence[Sample],
    groups: Ints,
    gauges: Ints,
    deadline: Deadline,
) -> tuple[Floats, Floats] | None:
    """The information that the samples hold, and their pull. None if time runs out."""
    size = len(groups) + len(gauges)
    information, pull = np.zeros((size, size)), np.zeros(size)
    by_offset = _OFFSET_M * np.eye(estimator.sensors.fitted_count)[:, gauges]
    for estimate in estimates(layout, estimator, samples):
        if deadline.passed:
            return None
        fit = estimate.fit
        effect = np.hstack([estimate.linearisation.by_group[:, groups], by_offset])[fit.used]
        weighted = effect.T @ fit.weighing.precision
        information += weighted @ effect
        pull += weighted @ fit.innovation
    worth = min(1, _WORTH_SAMPLES / len(samples))
    return worth * information, worth * pull


def _solve(information: Floats, pull: Floats, now: Floats) -> Floats:
    slow = now
    for _ in range(_REWEIGHINGS):
        prior = (_TAIL_DEGREES + 1) / (_TAIL_DEGREES + slow**2)
        slow = np.linalg.solve(information + np.diag(prior), pull + information @ now)
    return slow


def _with_losses(start: Calibration, network: Network, log_factor: Floats) -> Calibration:
    """Give each link this much more loss, through its roughness or its curve."""
    links = network.links
    power, least, most = _ROUGHNESS[network.head_loss]
    roughness = np.clip(
        links.roughness * np.exp(power * log_factor),
        np.minimum(least, links.roughness),
        np.maximum(most, links.roughness),
    )
    changed = np.flatnonzero(links.is_pipe & (roughness != links.roughness))
    return replace(
        start,
        roughness={links.ids[pipe]: float(f"{roughness[pipe]:.4g}") for pipe in changed},
        pump_head_factors={
            links.ids[pump.link]: round(float(np.exp(log_factor[pump.link])), 4)
            for pump in network.pumps
            if pump.head_curve and log_factor[pump.link]
        },
    )
