"""The daemon's workers, by name. Four are kept warm, and the rest live only while they are used."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import NamedTuple, ParamSpec, TypeVar

from standpipe.connect.metrics import Metrics
from standpipe.connect.tasks import end, real_s
from standpipe.service.picture import Picture
from standpipe.service.workers import jobs
from standpipe.service.workers.worker import Job, JobError, Worker

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_LONGEST_PAUSE_S = 1.0
_URGENT_PATIENCE_S = 30.0
_PATIENCE_S = 600.0
_LOOK_EVERY_S = 1.0


class Role(NamedTuple):
    niceness: int
    kept_s: float | None = None
    """How long it outlives its last job. None is for ever."""
    can_wait: bool = True


ROLES = {
    "fire": Role(0, can_wait=False),
    "guard": Role(0, can_wait=False),
    "twin": Role(5, can_wait=False),
    "routine": Role(7),
    "drill": Role(7, 120),
    "response": Role(3, 300),
    "front": Role(3, 10),
    "layout": Role(10, 0),
    "calibration": Role(19, 0),
}
_WARM = [name for name, role in ROLES.items() if role.kept_s is None]


def warm_up(name: str, picture: Picture) -> Job:
    """The job that a new process runs first."""
    site = picture.state.site if picture.state else picture.site
    match name:
        case "fire" | "drill":
            return partial(jobs.warm_fire, site, picture.now)
        case "guard":
            return partial(jobs.warm_guard, site)
        case "twin":
            return partial(jobs.start_twin, picture.site, picture.calibration, picture.checkpoint)
        case "routine":
            return partial(jobs.warm_routine, site)
    return tuple


class WorkerPool:
    def __init__(self, metrics: Metrics, picture: Callable[[], Picture]) -> None:
        self._metrics, self._picture = metrics, picture
        self._workers: dict[str, tuple[Worker, asyncio.Task[None]]] = {}
        self._users = Counter[str]()
        self._used_s: dict[str, float] = {}
        self._resumption: asyncio.TimerHandle | None = None

    @property
    def are_warm(self) -> bool:
        return all(map(self.is_warm, _WARM))

    def is_warm(self, name: str) -> bool:
        return name in self._workers and self._workers[name][0].is_at_hand

    async def run(self) -> None:
        try:
            while True:
                for name in _WARM:
                    self._worker(name)
                await asyncio.sleep(_LOOK_EVERY_S)
                for name in list(self._workers):
                    kept_s = ROLES[name].kept_s
                    is_idle = kept_s is not None and not self._users[name]
                    if is_idle and real_s() > self._used_s[name] + (kept_s or 0):
                        await end(self._workers.pop(name)[1])
        finally:
            workers, self._workers = self._workers, {}
            await end(*(keeper for _, keeper in workers.values()))

    async def call(
        self,
        name: str,
        limit_s: float,
        job: Callable[Arguments, Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Result:
        async with self._using(name) as worker:
            return await worker.call(limit_s, job, *arguments, **keywords)

    async def until_free(self, name: str, *, is_urgent: bool = False) -> None:
        """Wait until a job would start at once, so that it can be given the latest state."""
        try:
            async with self._using(name) as worker:
                async with asyncio.timeout(_URGENT_PATIENCE_S if is_urgent else _PATIENCE_S):
                    await worker.idle()
        except TimeoutError:
            raise JobError(f"the {name} worker is still starting") from None

    def restart(self, name: str) -> None:
        self._worker(name).restart()

    def pause(self) -> None:
        """Those that can wait stand still for a fire's first setpoints, or for a second at most.

        A low priority is not enough: on a virtual machine, one busy core can halve another's speed.
        """
        if self._resumption is None:
            self._resumption = asyncio.get_running_loop().call_later(_LONGEST_PAUSE_S, self.resume)
            for name, (worker, _) in self._workers.items():
                if ROLES[name].can_wait:
                    worker.pause()

    def resume(self) -> None:
        if self._resumption is not None:
            self._resumption.cancel()
            self._resumption = None
            for worker, _ in self._workers.values():
                worker.resume()

    @asynccontextmanager
    async def _using(self, name: str) -> AsyncIterator[Worker]:
        self._users[name] += 1
        try:
            yield self._worker(name)
        finally:
            self._users[name] -= 1
            self._used_s[name] = real_s()

    def _worker(self, name: str) -> Worker:
        if name not in self._workers or self._workers[name][1].done():
            niceness = ROLES[name].niceness
            worker = Worker(name, self._metrics, lambda: warm_up(name, self._picture()), niceness)
            self._workers[name] = worker, asyncio.create_task(worker.run())
        return self._workers[name][0]
