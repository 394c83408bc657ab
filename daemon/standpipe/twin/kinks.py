"""Places where derivatives say nothing of a better estimate nearby, so that it must be tried."""

from dataclasses import replace

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.twin.estimator import Estimate, Estimator
from standpipe.twin.fit import Evidence
from standpipe.twin.sensors import Sensors

_NEAR_LIMIT_M = 0.1
_JUST_INSIDE_M = 0.002
_STILL_SIGMAS = 2


def shut_where_still(sensors: Sensors, evidence: Evidence, start: Floats) -> Floats:
    """Start from shut if a boundary valve's meter shows nothing: a wide-open valve can be closed a
    long way before its flow changes. It opens again if that is all the same to the readings."""
    unknowns, meters = evidence.unknowns, slice(len(sensors.nodes), None)
    is_still = np.abs(evidence.measured[meters]) < _STILL_SIGMAS * evidence.noise[meters]
    start = start.copy()
    start[unknowns.openings] *= ~np.isin(unknowns.layout.throttles, sensors.links[is_still])
    return start


def settle_tanks(estimator: Estimator, estimate: Estimate) -> Estimate:
    """A level cannot tell a full tank, which takes no water, from a nearly full one. Flows can."""
    unknowns = estimate.evidence.unknowns
    lowest, highest = unknowns.bounds
    for tank in estimator.site.network.tanks:
        unknown = unknowns.head_of(tank.node)
        head_m = estimate.point.values[unknown]
        limit_m = min(lowest[unknown], highest[unknown], key=lambda limit: abs(limit - head_m))
        if abs(limit_m - head_m) < _NEAR_LIMIT_M and _is_strained(estimate):
            inside_m = np.clip(
                head_m, lowest[unknown] + _JUST_INSIDE_M, highest[unknown] - _JUST_INSIDE_M
            )
            trials = [_with_head(estimator, estimate, unknown, m) for m in (limit_m, inside_m)]
            estimate = min([estimate, *trials], key=_misfit)
    return estimate


def _is_strained(estimate: Estimate) -> bool:
    fit = estimate.fit
    return bool(fit.weighing.added[~estimate.evidence.doubtful[fit.used]].any())


def _with_head(estimator: Estimator, estimate: Estimate, unknown: int, head_m: float) -> Estimate:
    evidence = estimate.evidence
    prior, covariance = evidence.prior.copy(), evidence.prior_covariance.copy()
    start = estimate.point.values.copy()
    prior[unknown] = start[unknown] = head_m
    covariance[unknown, unknown] = 0
    return estimator.estimate(replace(evidence, prior=prior, prior_covariance=covariance), start)


def _misfit(estimate: Estimate) -> float:
    if not estimate.point.solution.converged:
        return np.inf
    evidence = estimate.evidence
    return float(
        np.nansum(np.log1p(((evidence.measured - estimate.point.expected) / evidence.noise) ** 2))
    )
