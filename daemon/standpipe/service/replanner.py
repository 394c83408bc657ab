"""Runs whatever the picture calls for. Every kind of plan has the same rules for its turn, for
merging its causes, for its deadline and for another try."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from standpipe.connect.tasks import end, real_s
from standpipe.model.state import State
from standpipe.service.context import ServiceContext
from standpipe.service.incidents import conflicts, drills, fire_plans, responses
from standpipe.service.picture import Picture
from standpipe.service.plans import Answer, Request, Task
from standpipe.service.routine import hydrants, pressure, pumps
from standpipe.service.workers import jobs
from standpipe.service.workers.worker import JobError

_LONGEST_BURST_S = 10.0
_READINGS_ON_THEIR_WAY_S = 1.0


@dataclass(frozen=True)
class Lane:
    """The tasks that share one worker."""

    worker: str
    sources: list[Callable[[Picture], Iterable[Task]]]
    is_urgent: bool = False
    is_interruptible: bool = False
    """Its job is ended as soon as it is no longer the one that is most wanted."""
    grace_s: float = jobs.GRACE_S


LANES = [
    Lane("fire", [fire_plans.planning_tasks], is_urgent=True),
    Lane("guard", [fire_plans.checking_tasks]),
    Lane("drill", [partial(fire_plans.planning_tasks, late=True), drills.tasks]),
    Lane("response", [responses.quick_tasks, conflicts.tasks], grace_s=responses.QUICK_JOB_LIMIT_S),
    Lane(
        "front",
        [responses.search_tasks],
        is_interruptible=True,
        grace_s=responses.QUICK_JOB_LIMIT_S,
    ),
    Lane("routine", [pumps.tasks, pressure.tasks, hydrants.tasks]),
]


@dataclass
class _Wait:
    """How a subject has fared since it was first called for, in real seconds."""

    request: Request
    since_s: float = field(default_factory=real_s)
    changed_s: float = field(default_factory=real_s)
    failures: int = 0
    retry_s: float = 0.0


class Replanner:
    def __init__(self, context: ServiceContext, lane: Lane) -> None:
        self._context, self._lane = context, lane
        self._waits: dict[str, _Wait] = {}

    async def run(self) -> None:
        context, lane = self._context, self._lane
        while True:
            await context.until(self._next)
            task = self._next(context.picture)
            if task and lane.is_urgent and task.request.first:
                context.workers.pause()
            try:
                await context.workers.until_free(lane.worker, is_urgent=lane.is_urgent)
                if lane.is_urgent:
                    await context.until(lambda p: p.doubt is None, _READINGS_ON_THEIR_WAY_S)
                if task := self._next(context.picture):  # with all that has happened meanwhile
                    await self._run_while_wanted(task)
            except Exception as error:  # a bug too, or its plan would be missing with no word
                assert task is not None
                self._give_notice(task, error)

    def _next(self, picture: Picture) -> Task | None:
        """The most urgent, but one that keeps failing goes last."""
        tasks = [task for source in self._lane.sources for task in source(picture)]
        waits = self._waits
        self._waits = waits = {t.subject: waits.get(t.subject) or _Wait(t.request) for t in tasks}
        return min(
            self._ready(tasks), key=lambda t: (waits[t.subject].retry_s, t.rank), default=None
        )

    def _ready(self, tasks: list[Task]) -> Iterator[Task]:
        now_s = real_s()
        for task in tasks:
            wait = self._waits[task.subject]
            if task.quiet_s and task.request != wait.request:
                wait.request, wait.changed_s = task.request, now_s
            quiet_at_s = min(wait.changed_s + task.quiet_s, wait.since_s + _LONGEST_BURST_S)
            if now_s >= max(quiet_at_s, wait.retry_s):
                yield task

    async def _run_while_wanted(self, task: Task) -> None:
        def is_superseded(picture: Picture) -> bool:
            best = self._next(picture)
            return (
                best is None
                or best.rank < task.rank
                or not any(
                    each.state is task.state
                    for source in self._lane.sources
                    for each in source(picture)
                )
            )

        if not self._lane.is_interruptible:
            return await self._run(task)
        job = asyncio.create_task(self._run(task))
        watch = asyncio.create_task(self._context.until(is_superseded))
        try:
            await asyncio.wait([job, watch], return_when=asyncio.FIRST_COMPLETED)
        finally:
            await end(job, watch)
        return None if job.cancelled() else job.result()

    async def _run(self, task: Task) -> None:
        context, picture, request = self._context, self._context.picture, task.request
        state = task.state or await self._starting_state(picture, request)
        limit_s = request.time_limit_s + self._lane.grace_s
        value = await context.workers.call(
            self._lane.worker, limit_s, task.job, state, request, *task.arguments
        )
        context.handle(task.answered(Answer(value, state, request, picture.doubt, picture.now)))
        self._waits.pop(task.subject, None)

    async def _starting_state(self, picture: Picture, request: Request) -> State:
        state, stale_after_s = picture.state, picture.site.settings.twin.stale_after_s
        age_s = state.stamp(picture.now).age_s if state else None
        if state and age_s is not None and age_s <= stale_after_s:
            return state
        site, worker = state.site if state else picture.site, self._lane.worker
        return await self._context.workers.call(
            worker, self._lane.grace_s, jobs.state_from_model, site, picture.now, request.operations
        )

    def _give_notice(self, task: Task, error: Exception) -> None:
        """Once for a run of failures. The first is tried again at once."""
        wait = self._waits.setdefault(task.subject, _Wait(task.request))
        if not wait.failures:
            what = error if isinstance(error, JobError) else repr(error)
            message = f"{task.failure}: {what}. Trying again."
            self._context.announce("plan_failed", task.severity, task.subject, message)
        wait.retry_s = real_s() + bool(wait.failures) * (2 if self._lane.is_urgent else 10)
        wait.failures += 1
        if task.failed is not None:
            self._context.handle(task.failed)
