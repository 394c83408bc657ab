"""The live model: readings in; the state, and what is worth telling, out."""

from collections.abc import Collection, Sequence
from datetime import datetime

import numpy as np

from standpipe.model.arrays import Bools
from standpipe.model.calibration import Calibration
from standpipe.model.instant import Conditions
from standpipe.model.reading import Reading
from standpipe.model.site import Site
from standpipe.model.state import State
from standpipe.model.twin import Known, TwinStep
from standpipe.model.units import HOUR_S
from standpipe.twin.cleaning import Cleaner, Observed
from standpipe.twin.estimator import CALIBRATED, UNCALIBRATED, Estimate, Estimator, Evidence
from standpipe.twin.judgement import judge
from standpipe.twin.layout import Layout
from standpipe.twin.positions import assumed_conditions, sensed_positions
from standpipe.twin.prior import Memory
from standpipe.twin.unknowns import Unknowns
from standpipe.twin.watch.actuators import ActuatorWatch, found_positions
from standpipe.twin.watch.meters import MeterWatch
from standpipe.twin.watch.suspects import SuspectWatch


class Twin:
    def __init__(
        self, site: Site, calibration: Calibration | None = None, withheld: Collection[str] = ()
    ) -> None:
        self._layout = layout = Layout(site, withheld)
        self._site = site
        self._estimator = Estimator(layout, site, UNCALIBRATED)
        self._sensors = sensors = self._estimator.sensors
        self._is_withheld = np.isin(sensors.names, list(withheld))
        self._cleaner = Cleaner(layout, sensors)
        self._memory = Memory()
        self._meters = MeterWatch(layout, sensors)
        self._suspects = SuspectWatch(sensors)
        self._actuators = ActuatorWatch(site.network)
        self._expected = np.full(len(sensors), np.nan)

    def step(self, time: datetime, readings: Sequence[Reading], known: Known) -> TwinStep:
        now_s = time.timestamp()
        refused = self._cleaner.take(now_s, readings)
        observed = self._cleaner.observed(now_s, np.abs(self._expected) < 1e-3)
        events = self._meters.update(time, observed, self._expected)
        observed = self._meters.along_links(observed)
        assumed = assumed_conditions(self._layout, self._site.model_time_s(time), known.commands)
        sensed = sensed_positions(self._layout, self._sensors, observed, assumed)
        positions = {link: seen.position for link, seen in sensed.items()}
        base = assumed.with_positions(self._site.network, positions)
        estimate = self._estimate(now_s, base, observed, known)
        judgement = judge(self._sensors, observed, self._is_withheld, estimate)
        self._expected = judgement.expected
        events += self._suspects.update(time, observed, judgement.is_wrong, judgement.surprise)
        events += self._actuators.update(
            time, known.commands, found_positions(sensed, estimate, observed)
        )
        self.last = estimate, judgement
        state = State(
            self._site,
            time,
            estimate.conditions,
            estimate.solution,
            judgement.measured_at(),
            judgement.trust(np.zeros(len(self._sensors), bool)),
        )
        return TwinStep(
            state,
            tuple(events),
            tuple(refused),
            judgement.by_tag(self._meters.sign),
            self._suspects.tags,
            self._actuators.not_following,
        )

    def _estimate(
        self, now_s: float, base: Conditions, observed: Observed, known: Known
    ) -> Estimate:
        sensors, fitted = self._sensors, slice(self._sensors.fitted_count)
        measured = np.where(self._is_withheld, np.nan, observed.value)
        unknowns = Unknowns(self._layout, base, sorted(known.hydrants))
        is_read = np.zeros(len(base.demand_lps), dtype=bool)
        is_read[sensors.nodes[np.isfinite(measured[: len(sensors.nodes)])]] = True
        assumed = unknowns.of_base()
        prior, covariance, start = self._memory.prior(now_s, unknowns, assumed, is_read)
        evidence = Evidence(
            unknowns,
            prior,
            covariance,
            measured[fitted],
            sensors.noise(measured)[fitted],
            self._suspects.is_suspect[fitted],
        )
        estimate = self._estimator.estimate(evidence, start)
        self._memory.remember(now_s, assumed, estimate, is_read)
        return estimate

    def adopt(self, calibration: Calibration, calibrated_site: Site) -> None:
        self._site = calibrated_site
        self._estimator = Estimator(self._layout, calibrated_site, CALIBRATED)
        self._sensors = self._estimator.sensors

    def checkpoint(self) -> str:
        return '{"version": 1}'

    def restore(self, text: str) -> None:
        pass

    def history(self) -> tuple[()]:
        return ()
