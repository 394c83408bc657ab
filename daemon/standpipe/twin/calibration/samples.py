"""Estimate recorded instants again, on another model."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from standpipe.twin.estimator import Estimate, Estimator
from standpipe.twin.fit import Evidence
from standpipe.twin.history import Sample
from standpipe.twin.layout import Layout
from standpipe.twin.prior import prior_covariance
from standpipe.twin.unknowns import Unknowns


def estimates(
    layout: Layout, estimator: Estimator, samples: Iterable[Sample]
) -> Iterator[Estimate]:
    network = estimator.site.network
    for sample in samples:
        base = layout.routine.first.with_positions(network, sample.positions)
        demand_lps = network.demand_lps(layout.site.model_time_s(sample.time))
        unknowns = Unknowns(layout, replace(base, demand_lps=demand_lps))
        prior = sample.prior.copy()
        prior[unknowns.demands] = unknowns.evenly(sample.estimated[unknowns.demands])
        evidence = Evidence(
            unknowns,
            prior,
            prior_covariance(unknowns, prior),
            sample.measured,
            estimator.sensors.noise(sample.measured),
            sample.doubtful,
        )
        yield estimator.estimate(evidence, sample.estimated)
