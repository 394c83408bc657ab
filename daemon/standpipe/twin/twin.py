"""The live model: readings in; the state, and what is worth telling, out."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from standpipe.formats.documents import to_json
from standpipe.hydraulics.operations import imposed
from standpipe.model.calibration import Calibration
from standpipe.model.event import Event
from standpipe.model.operations import Operations
from standpipe.model.reading import Reading
from standpipe.model.site import Site
from standpipe.model.state import State
from standpipe.model.twin import TwinStep
from standpipe.model.units import HOUR_S, MINUTE_S
from standpipe.twin.calibration import calibrated
from standpipe.twin.checkpoint import Checkpoint, parse_checkpoint
from standpipe.twin.estimator import CALIBRATED, UNCALIBRATED, Estimate, Estimator
from standpipe.twin.history import History, Recorder
from standpipe.twin.layout import Layout
from standpipe.twin.outlook import Forecasts
from standpipe.twin.tracker import Tracker
from standpipe.twin.watch.actuators import ActuatorWatch, found_positions
from standpipe.twin.watch.bursts import BurstWatch
from standpipe.twin.watch.limits import LimitWatch

_LEAST_TRUST = 0.5
"""Below this the twin learns nothing from a state, and foretells nothing from it."""
_SHUT_WITHIN_S = 10 * MINUTE_S
"""How long crews may take to shut a hydrant that is no longer in a plan. An assumption."""
_SPELL_S = 2 * HOUR_S


class Twin:
    def __init__(
        self, site: Site, calibration: Calibration | None = None, withheld: Collection[str] = ()
    ) -> None:
        """`site` is as loaded. `withheld` tags are estimated, but their readings have no say."""
        self._layout = layout = Layout(site, withheld)
        self._tracker = Tracker(layout)
        self._actuators, self._limits = ActuatorWatch(site.network), LimitWatch(layout)
        self._bursts = BurstWatch(layout, self._tracker.estimator.sensors.fitted_count)
        self._forecasts, self._recorder = Forecasts(layout), Recorder(layout)
        self._burnt_s = np.full(layout.zone_count + 1, -math.inf)
        """When each zone last had a fire or a burst. The extra one is for nodes in no zone."""
        self._hydrants: dict[int, tuple[float, float]] = {}
        """By node: the size, and when it was last in a plan."""
        self._unsolved_s = -math.inf
        if calibration is not None:
            self.adopt(calibration, calibrated(site, calibration))

    def step(self, time: datetime, readings: Sequence[Reading], operations: Operations) -> TwinStep:
        """`readings` are those that came since the last step, in any order."""
        site = self._tracker.estimator.site
        # Which actuators follow their setpoints is for the twin to find.
        now = imposed(site, replace(operations, not_following=frozenset()), time)
        commands = {
            link: operations.setpoints[site.network.links.ids[link]]
            for link in now.commanded
            if link not in now.held
        }
        self._hydrants |= {node: (size, time.timestamp()) for node, size in now.hydrants.items()}
        # Or what they still draw would be taken for customers', and count twice in the next plan.
        lingering = {
            node: size
            for node, (size, used_s) in self._hydrants.items()
            if time.timestamp() - used_s < _SHUT_WITHIN_S
        }
        tracked = self._tracker.track(time, readings, now._replace(hydrants=lingering))
        estimate, judgement, point = tracked.estimate, tracked.judgement, tracked.estimate.point
        self._burnt_s[self._layout.zone_of_node[[*now.hydrants, *now.bursts]]] = time.timestamp()
        trust = judgement.trust() if point.solution.converged else 0.0
        measured_at = judgement.measured_at()
        found = found_positions(tracked.sensed, estimate, judgement)
        events = tracked.events + self._actuators.update(time, commands, found)
        if not point.solution.converged:
            events += self._note_unsolved(time)
        if (
            measured_at is not None
            and len(estimate.fit.used)
            and judgement.agreement() >= _LEAST_TRUST
        ):
            events += self._learn(time, measured_at, estimate, operations)
        outlook = self._forecasts.outlook(time, estimate.leak_lps)
        state = State(site, time, point.conditions, point.solution, measured_at, trust, outlook)
        astray = frozenset(site.network.links.ids[link] for link in self._actuators.astray)
        if trust >= _LEAST_TRUST:
            ahead = replace(operations, not_following=astray)
            events += self._limits.update(state, ahead, self._tracker.estimator, estimate)
        return TwinStep(
            state,
            tuple(events),
            tuple(tracked.refused),
            judgement.by_tag(self._tracker.meters.sign),
            self._tracker.suspects.tags,
            astray,
            tracked.usual,
        )

    def adopt(self, calibration: Calibration, calibrated_site: Site) -> None:
        """Estimate on this site from now on."""
        model_error = CALIBRATED if calibration.is_fitted else UNCALIBRATED
        self._tracker.use(Estimator(self._layout, calibrated_site, model_error))

    def history(self) -> History:
        """What `recalibrate` needs."""
        return self._recorder.history()

    def checkpoint(self) -> str:
        layout = self._layout
        return to_json(
            Checkpoint(
                version=1,
                zones=layout.zone_names,
                forecast=self._forecasts.forecaster.memory(),
                forecast_zones=self._forecasts.is_learnt.tolist(),
                habits=[self._bursts.meter.learnt(zone) for zone in range(layout.zone_count)],
                reversed_meters=self._tracker.meters.reversed_tags,
            )
        )

    def restore(self, text: str) -> None:
        """Take up what still fits the site. Raises `InputError` if the text is no checkpoint."""
        saved = parse_checkpoint(text)
        self._tracker.meters.recall(saved.reversed_meters)
        if saved.zones != self._layout.zone_names:
            return
        self._forecasts.recall(saved.forecast, saved.forecast_zones)
        for zone, habit in enumerate(saved.habits[: len(saved.zones)]):
            self._bursts.meter.recall(zone, habit)

    def _note_unsolved(self, time: datetime) -> list[Event]:
        """Once for each spell, even if the model balances now and then during it."""
        since_s, self._unsolved_s = time.timestamp() - self._unsolved_s, time.timestamp()
        if since_s <= _SPELL_S:
            return []
        message = (
            "The model does not balance with the pumps and valves as they stand, so the twin has "
            "no estimate. Check their tags, and that the model runs in EPANET."
        )
        return [Event("model_unsolved", time, "warning", "twin", message)]

    def _learn(
        self, time: datetime, measured_at: datetime, estimate: Estimate, operations: Operations
    ) -> list[Event]:
        """Watch for bursts, and remember ordinary use for forecasts and calibration."""
        # Crews shut hydrants, and loggers report it, some time after a fire is called off.
        has_burnt = (
            time.timestamp() - self._burnt_s <= self._layout.site.settings.twin.stale_after_s
        )
        use_lps = np.where(has_burnt[:-1], np.nan, estimate.metered_lps + estimate.leak_lps)
        events = self._bursts.update(time, measured_at, estimate, use_lps)
        # While a valve moves, the flow through it would be taken for a zone's use.
        links = self._layout.site.network.links
        is_unusual = bool(operations.failures) or any(
            measured_at < command.due and links.is_valve[links.index[link]]
            for link, command in operations.setpoints.items()
        )
        is_disturbed = self._bursts.is_bursting | is_unusual
        self._forecasts.observe(measured_at, np.where(is_disturbed, np.nan, use_lps))
        if not (has_burnt.any() or self._bursts.is_bursting.any() or is_unusual):
            self._recorder.offer(time, estimate)
        return events
