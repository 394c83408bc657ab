"""The picture, and what happens to it, as metrics."""

import math
from collections import deque
from collections.abc import Mapping
from datetime import datetime

from standpipe.connect.metrics import Metrics
from standpipe.model.event import Event
from standpipe.model.pumps import PumpPlan
from standpipe.model.reading import Reading
from standpipe.model.twin import TwinStep
from standpipe.service import limits
from standpipe.service.context import ServiceContext
from standpipe.service.estimator import ReadingsTaken, StateEstimated
from standpipe.service.picture import Publication, Transmission


class Gauges:
    def __init__(self, context: ServiceContext) -> None:
        self._context, metrics = context, context.metrics
        self._last_good: dict[str, Reading] = {}
        self._timed = deque[datetime](maxlen=5 * limits.MAX_OPEN_FIRES)
        self._news = context.subscribe(
            ReadingsTaken, StateEstimated, Transmission, Publication, Event
        )
        metrics.incidents.set_function(lambda: len(context.picture.fires.open))
        metrics.failures.set_function(lambda: len(context.picture.real_failures))
        metrics.pending.set_function(lambda: len(context.picture.supervisor.pending))
        metrics.stopped.set_function(lambda: context.picture.supervisor.stopped)
        metrics.stuck.set_function(lambda: len(context.picture.not_following))
        metrics.in_control.set_function(lambda: context.inhibit_reason is None)

    async def run(self) -> None:
        metrics, last = self._context.metrics, self._last_good
        while True:
            match await self._news.next():
                case ReadingsTaken(readings):
                    last |= {
                        r.tag: r for r in readings if r.good and r.time >= last.get(r.tag, r).time
                    }
                case StateEstimated(step):
                    _show_step(metrics, step, last)
                    self._show_setpoints()
                case Transmission() as sent:
                    metrics.setpoints.labels(sent.setpoint.reason).inc()
                    self._show_setpoints()
                    self._time_alarm(sent)
                case Publication(body=PumpPlan() as plan):
                    metrics.pump_cost.set(plan.cost)
                    metrics.pump_baseline_cost.set(plan.baseline_cost)
                    metrics.pump_saving.set(plan.saving if plan.comparable else math.nan)
                case Event(kind="setpoint_refused", details=details):
                    metrics.guard_refusals.labels(details["check"]).inc()
                case Event(kind="clock_jumped"):
                    metrics.clock_jumps.inc()

    def _show_setpoints(self) -> None:
        picture, gauge = self._context.picture, self._context.metrics.setpoint
        gauge.clear()
        for link in picture.issued.active.keys() & picture.actuators.keys():
            value = picture.issued.active[link].order.value
            gauge.labels(link, picture.actuators[link].kind).set(value)

    def _time_alarm(self, sent: Transmission) -> None:
        """To its first setpoint, unless that waited for an operator."""
        context, order = self._context, sent.active.order
        for fire in context.picture.burning if sent.is_move else ():
            if fire.source == order.source and fire.raised and fire.raised not in self._timed:
                self._timed.append(fire.raised)
                if order.approved_by is None:
                    taken_s = (context.clock.now() - fire.raised).total_seconds()
                    context.metrics.alarm_to_setpoint.observe(taken_s / context.clock.speed)


def _show_step(metrics: Metrics, step: TwinStep, last_good: Mapping[str, Reading]) -> None:
    state, nodes = step.state, step.state.network.nodes
    age_s = state.stamp().age_s
    metrics.state_age.set(math.inf if age_s is None else age_s)
    metrics.trust.set(state.trust or 0)
    metrics.suspect_tags.set(len(step.suspect_tags))
    for tank in state.network.tanks:
        level_m = state.conditions.fixed_head_m[tank.node] - nodes.elevation_m[tank.node]
        span_m = (tank.max_level_m - tank.min_level_m) or math.nan
        metrics.tank_level.labels(nodes.ids[tank.node]).set(level_m)
        metrics.tank_fill.labels(nodes.ids[tank.node]).set((level_m - tank.min_level_m) / span_m)
    for tag, (measured, estimated, uncertainty, _) in step.estimates.items():
        residual = math.nan
        if measured is not None and estimated is not None and uncertainty:
            residual = (measured - estimated) / uncertainty
        metrics.residual.labels(tag).set(residual)
        age_s = (state.time - last_good[tag].time).total_seconds() if tag in last_good else math.inf
        metrics.reading_age.labels(tag).set(age_s)
