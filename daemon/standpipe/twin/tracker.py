"""From readings to an estimate, carrying on from the last."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from standpipe.model.arrays import Bools
from standpipe.model.event import Event
from standpipe.model.problems import Problem
from standpipe.model.reading import Reading
from standpipe.model.twin import Known
from standpipe.twin.cleaning import Cleaner, Observed
from standpipe.twin.estimator import UNCALIBRATED, Estimate, Estimator
from standpipe.twin.fit import Evidence
from standpipe.twin.judgement import Judgement, judge
from standpipe.twin.kinks import settle_tanks, shut_where_still
from standpipe.twin.layout import Layout
from standpipe.twin.positions import Sensed, assumed_conditions, sensed_positions
from standpipe.twin.prior import Memory
from standpipe.twin.unknowns import Unknowns
from standpipe.twin.watch.meters import MeterWatch
from standpipe.twin.watch.suspects import SuspectWatch

_STILL_LPS = 1e-3


@dataclass(frozen=True, eq=False)
class Tracked:
    estimate: Estimate
    judgement: Judgement
    sensed: dict[int, Sensed]
    events: list[Event]
    refused: list[Problem]


class Tracker:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.estimator = Estimator(layout, layout.site, UNCALIBRATED)
        sensors = self.estimator.sensors
        self.meters, self.suspects = MeterWatch(layout, sensors), SuspectWatch(sensors)
        self._cleaner, self._memory = Cleaner(layout, sensors), Memory()
        self._is_withheld = sensors.named(layout.withheld)
        self._expected = np.full(len(sensors), np.nan)
        self._may_rest = np.zeros(len(sensors), dtype=bool)
        self._last: Estimate | None = None

    def use(self, estimator: Estimator) -> None:
        self.estimator, self._last = estimator, None

    def track(self, time: datetime, readings: Iterable[Reading], known: Known) -> Tracked:
        layout, sensors = self._layout, self.estimator.sensors
        refused = self._cleaner.take(time.timestamp(), readings)
        observed = self._cleaner.observed(time.timestamp(), self._may_rest)
        events = self.meters.update(time, observed, self._expected)
        observed = self.meters.along_links(observed)

        assumed = assumed_conditions(layout, self.estimator.site, time, known.commands)
        sensed = sensed_positions(layout, sensors, observed, assumed)
        positions = {link: seen.position for link, seen in sensed.items()}
        unknowns = Unknowns(
            layout, assumed.with_positions(layout.site.network, positions), known.hydrants
        )
        estimate = self._estimate(time.timestamp(), unknowns, observed)

        judgement = judge(sensors, observed, self._is_withheld, estimate)
        events += self.suspects.update(time, observed, judgement.is_wrong, judgement.surprise)
        self._expected, self._may_rest = judgement.expected, self._at_rest(estimate)
        return Tracked(estimate, judgement, sensed, events, refused)

    def _estimate(self, now_s: float, unknowns: Unknowns, observed: Observed) -> Estimate:
        sensors = self.estimator.sensors
        fitted = slice(sensors.fitted_count)
        measured = np.where(self._is_withheld, np.nan, observed.value)[fitted]
        read = set(sensors.nodes[np.isfinite(measured[: len(sensors.nodes)])].tolist())
        prior, covariance, start = self._memory.prior(now_s, unknowns, read)
        doubtful = self.suspects.is_suspect[fitted]
        evidence = Evidence(
            unknowns, prior, covariance, measured, sensors.noise(measured), doubtful
        )
        # The derivatives have a column for each hydrant, so they are of no use for other hydrants.
        is_alike = (
            self._last and self._last.evidence.unknowns.hydrant_nodes == unknowns.hydrant_nodes
        )
        linear = self._last.linearisation if self._last and is_alike else None
        estimate = self.estimator.estimate(
            evidence, shut_where_still(sensors, evidence, start), linear
        )
        estimate = settle_tanks(self.estimator, estimate)
        self._last = estimate
        if estimate.point.solution.converged:
            self._memory.remember(now_s, estimate, read)
        return estimate

    def _at_rest(self, estimate: Estimate) -> Bools:
        """The sensors on a link with no flow, or on a tank that is full or empty."""
        sensors, network = self.estimator.sensors, self._layout.site.network
        at_rest: Bools = sensors.is_flow & (np.abs(self._expected) < _STILL_LPS)
        level_m = estimate.point.solution.head_m - network.nodes.elevation_m
        margin_m = 5 * self._layout.site.settings.twin.level_noise_m
        at_limit = [
            tank.node
            for tank in network.tanks
            if not tank.min_level_m + margin_m < level_m[tank.node] < tank.max_level_m - margin_m
        ]
        at_rest[: len(sensors.nodes)] = np.isin(sensors.nodes, at_limit)
        return at_rest
