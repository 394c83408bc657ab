"""The daemon's side of one worker process."""

import asyncio
import os
import signal
import sys
import time
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

import structlog

from standpipe.connect.metrics import Metrics
from standpipe.service.workers.codec import HEADER, Codec
from standpipe.service.workers.process import settle

log = structlog.get_logger()

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Job = Callable[[], object]

_WARM_UP_LIMIT_S = 600  # the first start compiles the kernel
_RESTART_PAUSE_S = 1.0
_CANCELLED = "cancelled"  # its job is no longer wanted, which is no fault
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class JobError(Exception):
    """A job raised, hung or crashed. The worker is ready for the next one, or soon will be."""


class Worker:
    """Runs one job at a time. `warm_up` gives the job that each new process runs first."""

    def __init__(
        self, name: str, metrics: Metrics, warm_up: Callable[[], Job], niceness: int = 0
    ) -> None:
        self.name, self._metrics, self._warm_up, self._niceness = name, metrics, warm_up, niceness
        self._process: Process | None = None
        self._codec = Codec()
        self._turn = asyncio.Lock()
        self._cause, self._is_paused = "crash", False
        self.warm = asyncio.Event()

    async def run(self) -> None:
        """Keep a warm process alive until cancelled."""
        while True:
            process = await self._spawn_when_possible()
            try:
                await self._become_warm(process)
                await process.wait()
            finally:
                self.warm.clear()
                self._signal(signal.SIGKILL)
                await process.wait()
            if (cause := self._cause) != _CANCELLED:
                self._metrics.worker_restarts.labels(self.name, cause).inc()
                log.error("worker lost", worker=self.name, cause=cause, code=process.returncode)

    def restart(self, cause: str = "restart") -> None:
        self._cause = cause
        self.warm.clear()
        self._signal(signal.SIGKILL)

    @property
    def is_at_hand(self) -> bool:
        """Whether it is warm, and nobody else has stopped its process."""
        if self._is_paused or not (self.warm.is_set() and self._process):
            return self.warm.is_set()
        try:
            return not os.waitid(os.P_PID, self._process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False

    def pause(self) -> None:
        self._is_paused = True
        self._signal(signal.SIGSTOP)

    def resume(self) -> None:
        if self._is_paused:
            self._is_paused = False
            self._signal(signal.SIGCONT)

    async def call(
        self,
        limit_s: float,
        job: Callable[Arguments, Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Result:
        """Run a job once the worker is warm and free. Past `limit_s` it counts as hung."""
        async with self._turn:
            try:
                async with asyncio.timeout(_WARM_UP_LIMIT_S):
                    await self.warm.wait()
            except TimeoutError:
                raise JobError(f"the {self.name} worker does not start") from None
            started_s = time.monotonic()
            result: Result = await self._exchange(limit_s, (job, arguments, keywords))
        self._metrics.solve.labels(job.__name__).observe(time.monotonic() - started_s)
        return result

    async def idle(self) -> None:
        """Wait until a job would start at once, so that it can be given the latest state."""
        async with self._turn:
            await self.warm.wait()

    def _signal(self, number: int) -> None:
        if self._process is not None and self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, number)

    async def _spawn_when_possible(self) -> Process:
        while True:
            try:
                return await self._spawn()
            except OSError as error:  # as when the machine is out of memory
                self._metrics.worker_restarts.labels(self.name, "crash").inc()
                log.error("worker could not start", worker=self.name, reason=str(error))
                await asyncio.sleep(_RESTART_PAUSE_S)

    async def _spawn(self) -> Process:
        program = "standpipe.service.workers.process"
        self._codec, self._cause = Codec(), "crash"
        self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", program, self.name),  # the name is for `ps`
            stdin=PIPE,
            stdout=PIPE,
            env=os.environ | _ONE_THREAD,
            # Out of reach of Ctrl-C; and if the daemon dies, the system ends a paused group.
            process_group=0,
        )
        return self._process

    async def _become_warm(self, process: Process) -> None:
        try:
            await self._exchange(_WARM_UP_LIMIT_S, (self._warm_up(), (), {}))
            await self._exchange(_WARM_UP_LIMIT_S, (settle, (self._niceness,), {}))
        except JobError as error:
            log.error("worker could not start", worker=self.name, reason=str(error))
            self._signal(signal.SIGKILL)
            await asyncio.sleep(_RESTART_PAUSE_S)
        else:
            log.info("worker warm", worker=self.name, pid=process.pid)
            self.warm.set()

    async def _exchange(self, limit_s: float, request: object) -> Any:
        process, codec = self._process, self._codec
        if not (process and process.stdin and process.stdout):
            raise JobError(f"the {self.name} worker is not running")
        try:
            async with asyncio.timeout(limit_s):
                process.stdin.write(codec.dumps(request))
                (size,) = HEADER.unpack(await process.stdout.readexactly(HEADER.size))
                result, failure = codec.loads(await process.stdout.readexactly(size))
        except (TimeoutError, EOFError, OSError, asyncio.CancelledError) as error:
            if process is self._process:  # a late answer would be taken for the next job's
                causes = {TimeoutError: "hang", asyncio.CancelledError: _CANCELLED}
                self.restart(causes.get(type(error), self._cause))
            if isinstance(error, asyncio.CancelledError):
                raise
            what = f"took over {limit_s:g} s" if isinstance(error, TimeoutError) else "crashed"
            raise JobError(f"the {self.name} worker {what}") from None
        if failure is not None:
            log.error("job failed", worker=self.name, exception=failure)
            raise JobError(failure.strip().splitlines()[-1])
        return result
