"""How much each metered zone uses, and how much of that is background leakage.

Leakage is the part that follows pressure and not the daily pattern.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.model.calibration import Calibration
from standpipe.model.units import HOUR_S
from standpipe.twin.calibration.samples import estimates
from standpipe.twin.estimator import UNCALIBRATED, Estimator
from standpipe.twin.history import Sample
from standpipe.twin.layout import Layout

_LEAST_SPAN_S = 20 * HOUR_S
_LEAST_SAMPLES = 12
_MOST_SCATTER = 0.1
"""Of the zone's mean use. With more, its pattern is too wrong to tell leaks from customers."""
_SIGMAS = 4.0
_MOST_OF_NIGHT_USE = 0.8
_LEAST_FACTOR = 0.01


def fit_zone_use(layout: Layout, start: Calibration, samples: Sequence[Sample]) -> Calibration:
    """Leaks are shared out in each zone as its customers are."""
    span_s = (samples[-1].time - samples[0].time).total_seconds()
    if not layout.zone_count or span_s < _LEAST_SPAN_S:
        return start
    network, customers = layout.site.network, layout.customers
    size_lps = layout.routine.mean_demand_lps[customers]
    rows = []
    for estimate in estimates(layout, Estimator(layout, layout.site, UNCALIBRATED), samples):
        pressure_m = np.maximum(estimate.point.solution.pressure_m[customers], 0)
        per_leak = layout.by_district(size_lps * pressure_m**network.emitter_exponent)
        modelled_lps = layout.by_zone(estimate.evidence.unknowns.model_district_lps)
        rows.append([estimate.metered_lps, modelled_lps, layout.by_zone(per_leak)])
    by_zone = np.array([_factor_and_leak(*zone) for zone in np.transpose(rows)])
    factors, leaks = by_zone[layout.zone_of_node[customers]].T
    names = [network.nodes.ids[node] for node in customers]
    leakage = zip(names, leaks * size_lps, strict=True)
    return replace(
        start,
        demand_factors=dict(zip(names, factors.tolist(), strict=True)),
        leakage={name: float(f"{leak:.4g}") for name, leak in leakage if leak > 0},
    )


def _factor_and_leak(
    used_lps: Floats, modelled_lps: Floats, per_leak: Floats
) -> tuple[float, float]:
    is_known = np.isfinite(used_lps) & (per_leak > 0)
    if is_known.sum() < max(_LEAST_SAMPLES, len(used_lps) / 2):
        return 1.0, 0.0
    used_lps, modelled_lps, per_leak = (
        used_lps[is_known],
        modelled_lps[is_known],
        per_leak[is_known],
    )
    leak = _leak(used_lps, np.column_stack([modelled_lps, per_leak]))
    return max(np.sum(used_lps - leak * per_leak) / modelled_lps.sum(), _LEAST_FACTOR), leak


def _leak(used_lps: Floats, terms: Floats) -> float:
    """Regress a zone's use on its pattern and its pressure. 0 unless the answer is clear."""
    if np.linalg.matrix_rank(terms) < 2:
        return 0.0
    factors = np.linalg.lstsq(terms, used_lps)[0]
    scatter_lps = np.std(used_lps - terms @ factors)
    error = scatter_lps * np.linalg.norm(np.linalg.pinv(terms)[1])
    if scatter_lps > _MOST_SCATTER * used_lps.mean() or factors[1] < _SIGMAS * error:
        return 0.0
    return float(min(factors[1], _MOST_OF_NIGHT_USE * np.min(used_lps / terms[:, 1])))
