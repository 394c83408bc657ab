"""From readings to an estimate, carrying on from the last."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from standpipe.hydraulics.operations import Imposed, burst_exponent
from standpipe.model.arrays import Bools
from standpipe.model.event import Event
from standpipe.model.instant import Conditions
from standpipe.model.problems import Problem
from standpipe.model.reading import Reading
from standpipe.twin.cleaning import Cleaner, Observed
from standpipe.twin.estimator import UNCALIBRATED, Estimate, Estimator
from standpipe.twin.fit import Evidence
from standpipe.twin.judgement import Judgement, judge
from standpipe.twin.kinks import settle_tanks, shut_where_still
from standpipe.twin.layout import Layout
from standpipe.twin.positions import Sensed, sensed_positions
from standpipe.twin.prior import Memory
from standpipe.twin.unknowns import Unknowns
from standpipe.twin.watch.meters import MeterWatch
from standpipe.twin.watch.suspects import SuspectWatch

_STILL_LPS = 1e-3
_DRY_M = 0.5


@dataclass(frozen=True, eq=False)
class Tracked:
    estimate: Estimate
    judgement: Judgement
    sensed: dict[int, Sensed]
    events: list[Event]
    refused: list[Problem]
    usual: Conditions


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

    def track(self, time: datetime, readings: Iterable[Reading], now: Imposed) -> Tracked:
        layout, sensors = self._layout, self.estimator.sensors
        refused = self._cleaner.take(time.timestamp(), readings)
        observed = self._cleaner.observed(time.timestamp(), self._may_rest)
        events = self.meters.update(time, observed, self._expected)
        observed = self.meters.along_links(observed)

        network, model_time_s = self.estimator.site.network, layout.site.model_time_s(time)
        usual = layout.routine.conditions(model_time_s, network.demand_lps(model_time_s))
        assumed = usual.with_positions(network, now.positions)
        sensed = sensed_positions(layout, sensors, observed, assumed)
        # A PRV that a crew has shut off still reports its setting.
        positions = {link: seen.position for link, seen in sensed.items()} | now.held
        unknowns = self._unknowns(assumed.with_positions(network, positions), now)
        self._memory.note_held(time.timestamp(), now.held)
        estimate = self._estimate(time.timestamp(), unknowns, observed)

        judgement = judge(sensors, observed, self._is_withheld, estimate)
        events += self.suspects.update(time, observed, judgement.is_wrong, judgement.surprise)
        self._expected, self._may_rest = judgement.expected, self._at_rest(estimate)
        return Tracked(estimate, judgement, sensed, events, refused, usual)

    def _unknowns(self, base: Conditions, now: Imposed) -> Unknowns:
        """Supply follows pressure while the operations may leave customers dry."""
        layout = self._layout
        was_dry = self._last and not self._last.point.solution.connected[layout.customers].all()
        may_be_dry = now.held or now.bursts or (now.commanded and was_dry)
        law = layout.site.settings.response.supply_law if may_be_dry else None
        excess = burst_exponent(self.estimator.site.network) - 0.5
        normal_m = layout.routine.lowest_pressure_m
        holes = {node: size * max(normal_m[node], 1) ** excess for node, size in now.bursts.items()}
        return Unknowns(layout, base, now.hydrants, holes, law)

    def _estimate(self, now_s: float, unknowns: Unknowns, observed: Observed) -> Estimate:
        sensors = self.estimator.sensors
        fitted = slice(sensors.fitted_count)
        measured = np.where(self._is_withheld, np.nan, observed.value)[fitted]
        if unknowns.law:  # an empty main reads zero, however far the model's head is below it
            measured[sensors.is_pressure[fitted] & (measured < _DRY_M)] = np.nan
        read = set(sensors.nodes[np.isfinite(measured[: len(sensors.nodes)])].tolist())
        prior, covariance, start = self._memory.prior(now_s, unknowns, read)
        doubtful = self.suspects.is_suspect[fitted]
        evidence = Evidence(
            unknowns, prior, covariance, measured, sensors.noise(measured), doubtful
        )
        # The derivatives have a column for each hydrant and burst, so they do not serve for others.
        last = self._last.evidence.unknowns if self._last else unknowns
        is_alike = all(
            getattr(last, name) == getattr(unknowns, name)
            for name in ("hydrant_nodes", "burst_nodes", "law")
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
        """The sensors on a link with no flow, on a dry main, or on a tank that is full or empty."""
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
        if estimate.evidence.unknowns.law:
            at_rest |= sensors.is_pressure & (self._expected < _DRY_M)
        return at_rest
