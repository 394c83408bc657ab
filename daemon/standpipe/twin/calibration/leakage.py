"""Background leakage: the part of a zone's use that follows pressure and not the daily pattern."""

from collections.abc import Sequence

import numpy as np

from standpipe.model.arrays import Floats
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


def fit_leakage(layout: Layout, samples: Sequence[Sample]) -> dict[str, float]:
    """Emitter coefficients by junction, shared out in each zone as its customers are."""
    if (
        not layout.zone_count
        or (samples[-1].time - samples[0].time).total_seconds() < _LEAST_SPAN_S
    ):
        return {}
    network, customers = layout.site.network, layout.customers
    size_lps = layout.routine.mean_demand_lps[customers]
    rows = []
    for estimate in estimates(layout, Estimator(layout, layout.site, UNCALIBRATED), samples):
        pressure_m = np.maximum(estimate.point.solution.pressure_m[customers], 0)
        per_coefficient = layout.by_district(size_lps * pressure_m**network.emitter_exponent)
        modelled_lps = layout.by_zone(estimate.evidence.unknowns.model_district_lps)
        rows.append([estimate.metered_lps, modelled_lps, layout.by_zone(per_coefficient)])
    by_zone = np.array([_coefficient(*zone) for zone in np.transpose(rows)])
    coefficients = by_zone[layout.zone_of_node[customers]] * size_lps
    return {
        network.nodes.ids[node]: float(f"{coefficient:.4g}")
        for node, coefficient in zip(customers, coefficients, strict=True)
        if coefficient > 0
    }


def _coefficient(used_lps: Floats, modelled_lps: Floats, per_coefficient: Floats) -> float:
    """Regress a zone's use on its pattern and its pressure. 0 unless the answer is clear."""
    is_known = np.isfinite(used_lps)
    used_lps, terms = used_lps[is_known], np.column_stack([modelled_lps, per_coefficient])[is_known]
    if len(used_lps) < _LEAST_SAMPLES or np.linalg.matrix_rank(terms) < 2 or terms[:, 1].min() <= 0:
        return 0.0
    factors = np.linalg.lstsq(terms, used_lps)[0]
    scatter_lps = np.std(used_lps - terms @ factors)
    error = scatter_lps * np.sqrt(abs(np.linalg.pinv(terms.T @ terms)[1, 1]))
    if scatter_lps > _MOST_SCATTER * used_lps.mean() or factors[1] < _SIGMAS * error:
        return 0.0
    return float(min(factors[1], _MOST_OF_NIGHT_USE * np.min(used_lps / terms[:, 1])))
