"""Refits the slow parameters, and adopts a fit only if it does better."""

from dataclasses import dataclass, replace

from standpipe.formats.calibration import dump_calibration
from standpipe.model.calibration import CalibrationResult
from standpipe.service.context import ServiceContext
from standpipe.service.picture import Entry, Picture
from standpipe.service.workers import jobs
from standpipe.service.workers.worker import JobError

_TIME_LIMIT_S = 300.0
_SHORT_JOB_S = 120.0


@dataclass(frozen=True)
class CalibrationAdopted:
    text: str
    result: CalibrationResult

    def apply(self, picture: Picture) -> Picture:
        picture = picture.causing(Entry("calibration", "twin", self.result))
        message = "A new calibration does better on the data left out, and is adopted."
        picture = picture.announce("calibration_adopted", "info", "twin", message)
        return replace(picture, calibration=self.text)


async def recalibrate(context: ServiceContext) -> None:
    call = context.workers.call
    try:
        history = await call("twin", _SHORT_JOB_S, jobs.twin_history)
        result = await call(
            "calibration",
            _TIME_LIMIT_S + _SHORT_JOB_S,
            jobs.recalibrate,
            context.site,
            history,
            context.picture.calibration,
            _TIME_LIMIT_S,
        )
        if not result.improved or result.calibration is None:
            message = "A new calibration does no better on the data left out, so the old one stays."
            context.announce("calibration_declined", "info", "twin", message)
            return
        await context.until(lambda picture: not picture.burning)  # a fire's plans share one model
        text = dump_calibration(result.calibration)
        site = await call("twin", _SHORT_JOB_S, jobs.adopt_calibration, context.site, text)
        context.handle(CalibrationAdopted(text, result))
        await call("fire", _SHORT_JOB_S, jobs.warm_fire, site, context.clock.now())
        await call("guard", _SHORT_JOB_S, jobs.warm_guard, site)
    except JobError as error:
        context.announce("calibration_failed", "warning", "twin", f"{error}.")
