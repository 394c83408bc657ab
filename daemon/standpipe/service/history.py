"""Hands the historian what happens, at a pace that a database can keep."""

from datetime import datetime, timedelta

from standpipe.connect import points
from standpipe.connect.influx import Historian
from standpipe.model.plan import Plan
from standpipe.service.context import ServiceContext
from standpipe.service.estimator import ReadingsTaken, StateEstimated
from standpipe.service.picture import Publication, Transmission

_ESTIMATES_EVERY = timedelta(seconds=10)
_FORECAST_EVERY = timedelta(hours=1)


class HistoryRecorder:
    def __init__(self, context: ServiceContext) -> None:
        folder = context.journal.path.with_name("history-spool")
        self.historian = Historian(
            context.settings.influx, context.site.name, folder, context.metrics
        )
        self._clock, self._recorded = context.clock, dict[timedelta, datetime]()
        self._news = context.subscribe(ReadingsTaken, StateEstimated, Transmission, Publication)

    async def run(self) -> None:
        record = self.historian.record
        while True:
            match await self._news.next():
                case ReadingsTaken(readings):
                    record(points.of_readings(readings))
                case Transmission(setpoint):
                    record([points.of_setpoint(setpoint)])
                case Publication(body=Plan() as plan):
                    record(points.of_plan(plan, self._clock.now()))
                case StateEstimated(step) if step.state.measured_at is not None:
                    if self._is_due(_ESTIMATES_EVERY, step.state.time):
                        record(points.of_estimates(step))
                    if step.state.outlook and self._is_due(_FORECAST_EVERY, step.state.time):
                        record(points.of_forecast(step.state))

    def _is_due(self, every: timedelta, now: datetime) -> bool:
        if every in self._recorded and abs(now - self._recorded[every]) < every:
            return False
        self._recorded[every] = now
        return True
