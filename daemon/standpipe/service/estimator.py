"""Keeps the twin stepping, and takes each estimate into the picture."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta

from standpipe.connect.tasks import woken
from standpipe.model.reading import Reading
from standpipe.model.state import State
from standpipe.model.twin import TwinStep
from standpipe.service.context import ServiceContext
from standpipe.service.events import ClockJumped
from standpipe.service.inbox import Inbox
from standpipe.service.incidents import failures, responses
from standpipe.service.picture import Entry, LevelSample, Picture
from standpipe.service.workers import jobs
from standpipe.service.workers.worker import JobError

_STEP_EVERY_S = 1.0
_IDLE_STEP_EVERY_S = 30.0
_LEAST_REAL_PAUSE_S = 0.1
_SCAN_SETTLES_S = 0.05  # a scan may come as one message a tag
_STEP_LIMIT_S = 60.0
_LEVELS_EVERY = timedelta(minutes=5)
_LEVELS_KEPT = timedelta(days=1)
_CALIBRATIONS_KEPT = 3


@dataclass(frozen=True)
class ReadingsTaken:
    readings: Sequence[Reading]

    def apply(self, picture: Picture) -> Picture:
        return responses.note_readings(picture, self.readings)


@dataclass(frozen=True)
class StateEstimated:
    step: TwinStep
    calibration: str | None

    def apply(self, picture: Picture) -> Picture:
        step, known = self.step, picture.calibrations
        retry = picture.now + timedelta(
            seconds=picture.site.settings.control.retry_actuator_after_s
        )
        if self.calibration and (model := step.state.network.fingerprint) not in known:
            known = dict([*known.items(), (model, self.calibration)][-_CALIBRATIONS_KEPT:])
        picture = replace(
            picture,
            step=step,
            calibrations=known,
            retry_at={**picture.retry_at, **dict.fromkeys(step.not_following, retry)},
            levels=_with_sample(picture.levels, step.state),
        )
        for event in step.events:
            picture = picture.causing(Entry("event", event.subject, event))
            if event.kind == "probable_burst":
                picture = failures.offer(picture, event)
        if picture.was_trusted == ((doubt := picture.doubt) is None):
            return picture
        picture = replace(picture, was_trusted=doubt is None)
        if doubt is None:
            message = "The twin is estimating from live data."
            return picture.announce("state_trusted", "info", "twin", message)
        message = f"The daemon will not act by itself while {doubt}."
        return picture.announce("state_doubted", "warning", "twin", message)


@dataclass(frozen=True)
class TwinSaved:
    checkpoint: str

    def apply(self, picture: Picture) -> Picture:
        return replace(picture, checkpoint=self.checkpoint)


class StateEstimator:
    def __init__(self, context: ServiceContext) -> None:
        self._context, self.inbox = context, Inbox(context)
        self.last_readings: dict[str, Reading] = {}
        self._jumps = context.subscribe(ClockJumped)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_stepping())
            while True:  # a change of the network is worth a step at once
                held = self._context.picture.held
                await self._context.until(lambda picture: picture.held != held)  # noqa: B023
                self.inbox.filled.set()

    async def save(self) -> None:
        """Keep what the twin has learnt, for its next start."""
        context = self._context
        if context.workers.is_warm("twin"):
            with suppress(JobError):
                checkpoint = await context.workers.call("twin", _STEP_LIMIT_S, jobs.twin_checkpoint)
                context.handle(TwinSaved(checkpoint))

    async def _keep_stepping(self) -> None:
        context = self._context
        while True:
            try:
                await self._step()
            except JobError as error:
                context.announce("twin_failed", "warning", "twin", f"{error}.")
                await asyncio.sleep(_STEP_EVERY_S)
            pause_s = 0 if context.picture.doubt else _STEP_EVERY_S / context.clock.speed
            await asyncio.sleep(max(_LEAST_REAL_PAUSE_S, pause_s))
            await woken(self.inbox.filled, _IDLE_STEP_EVERY_S / context.clock.speed)
            await asyncio.sleep(_SCAN_SETTLES_S)

    async def _step(self) -> None:
        context, last = self._context, self.last_readings
        if any(each.jump < timedelta(0) for each in self._jumps.take()):
            last.clear()  # the twin's past is now ahead, so it starts afresh
            context.workers.restart("twin")
        await context.workers.until_free("twin")
        self.inbox.filled.clear()
        readings, earlier = self.inbox.take(), list(last.values())
        last |= {r.tag: r for r in readings if r.time >= last.get(r.tag, r).time}
        context.handle(ReadingsTaken(readings))
        picture = context.picture
        step = await context.workers.call(
            "twin",
            _STEP_LIMIT_S,
            jobs.step_twin,
            picture.now,
            readings,
            earlier,
            picture.operations,
        )
        context.handle(StateEstimated(step, picture.calibration))
        for problem in step.refused:
            context.reject("telemetry", context.topics.telemetry, problem)


def _with_sample(samples: tuple[LevelSample, ...], state: State) -> tuple[LevelSample, ...]:
    time, network = state.measured_at, state.network
    if time is None or (samples and abs(time - samples[-1].time) < _LEVELS_EVERY):
        return samples
    levels_m = {
        network.nodes.ids[tank.node]: round(float(state.solution.pressure_m[tank.node]), 3)
        for tank in network.tanks
    }
    speeds = {
        network.links.ids[pump.link]: float(state.conditions.setting[pump.link])
        for pump in network.pumps
    }
    recent = (each for each in samples if timedelta(0) < time - each.time < _LEVELS_KEPT)
    return (*recent, LevelSample(time, levels_m, speeds))
