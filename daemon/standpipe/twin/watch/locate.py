"""Where in a zone an extra outflow would best explain how the sensors have changed."""

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.twin.estimator import Estimate

_PIPES_NAMED = 5


def unexplained(estimate: Estimate) -> Floats:
    """Each reading less what it would be if every zone's use were spread as the model has it."""
    unknowns = estimate.evidence.unknowns
    district_lps = estimate.point.values[unknowns.demands]
    even_lps = unknowns.evenly(district_lps)
    by_district = estimate.linearisation.by_unknown[:, unknowns.demands]
    residual = estimate.evidence.measured - estimate.point.expected
    residual[estimate.fit.used[estimate.fit.weighing.is_rejected]] = np.nan
    return np.asarray(residual + by_district @ (district_lps - even_lps))


def likeliest_pipes(estimate: Estimate, zone: int, flow_lps: float, change: Floats) -> list[str]:
    """`change` is in what is `unexplained`. None are named if the zone has no sensor inside."""
    evidence, linear = estimate.evidence, estimate.linearisation
    unknowns, layout = evidence.unknowns, evidence.unknowns.layout
    if np.sum(layout.zone_of_district == zone) < 2:
        return []
    seen = np.flatnonzero(np.isfinite(change))
    by_zone = linear.by_unknown[seen, unknowns.demands] @ unknowns.zone_shares
    # The zones' totals, the sources and the valves were fitted, so they may take up any part.
    rest = slice(unknowns.demands.stop, None)
    rest_spread = np.sqrt(evidence.prior_covariance.diagonal()[rest])
    free = np.hstack([by_zone * layout.mean_zone_lps, linear.by_unknown[seen, rest] * rest_spread])
    precision = np.linalg.inv(free @ free.T + np.diag(evidence.noise[seen] ** 2))

    links = layout.site.network.links
    ends = layout.zone_of_node[links.start], layout.zone_of_node[links.end]
    pipes = np.flatnonzero(links.is_pipe & (ends[0] == zone) & (ends[1] == zone))
    by_demand = linear.by_demand[seen]
    by_burst = (by_demand[:, links.start[pipes]] + by_demand[:, links.end[pipes]]) / 2
    misfit = change[seen, None] - flow_lps * by_burst
    cost = np.sum(misfit * (precision @ misfit), axis=0) / 2 - np.log(links.length_m[pipes])
    return [links.ids[pipe] for pipe in pipes[np.argsort(cost)[:_PIPES_NAMED]]]
