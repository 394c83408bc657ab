import asyncio
import operator
import os
import subprocess
import sys
import time

import psutil
import pytest

from standpipe.connect.metrics import Metrics
from standpipe.connect.tasks import end
from standpipe.service.picture import Picture
from standpipe.service.workers import pool as pools
from standpipe.service.workers.codec import HEADER, Codec
from standpipe.service.workers.worker import JobError, Worker
from tests.support.daemon import now
from tests.support.waiting import eventually, is_running


@pytest.fixture
async def worker():
    worker = Worker("test", Metrics(), lambda: os.getpid)
    keeper = asyncio.create_task(worker.run())
    yield worker
    keeper.cancel()
    await asyncio.wait([keeper])


async def test_a_job_that_raises_costs_nothing(worker):
    pid = await worker.call(60, os.getpid)
    with pytest.raises(JobError, match="ZeroDivisionError"):
        await worker.call(60, operator.truediv, 1, 0)
    assert await worker.call(60, os.getpid) == pid != os.getpid()


@pytest.mark.parametrize(
    ("job", "limit_s", "said"), [((os.abort,), 60, "crashed"), ((time.sleep, 99), 0.1, "took over")]
)
async def test_a_crash_or_a_hang_costs_one_process(worker, job, limit_s, said):
    pid = await worker.call(60, os.getpid)
    with pytest.raises(JobError, match=said):
        await worker.call(limit_s, *job)
    assert await worker.call(60, os.getpid) != pid


async def test_what_a_solver_prints_does_not_garble_its_answer(worker):
    assert await worker.call(60, os.write, 1, b"noise") == 5


def test_a_site_crosses_once_and_comes_back_as_itself(hamlet):
    near, far = Codec(), Codec()
    first, second = near.dumps([hamlet]), near.dumps([hamlet])
    assert len(second) < 200 < len(first)
    (copy,) = far.loads(first[HEADER.size :])
    assert far.loads(second[HEADER.size :])[0] is copy
    assert near.loads(far.dumps(copy)[HEADER.size :]) is hamlet


async def test_a_worker_that_something_else_has_stopped_is_not_at_hand(worker):
    process = psutil.Process(await worker.call(60, os.getpid))
    for stop, is_at_hand in ((worker.pause, True), (process.suspend, False)):
        stop()
        eventually(lambda: process.status() == psutil.STATUS_STOPPED)
        assert worker.is_at_hand is is_at_hand
        worker.resume()
        assert worker.is_at_hand is is_at_hand
    process.resume()
    assert worker.is_at_hand


@pytest.fixture
async def pool(hamlet, monkeypatch):
    monkeypatch.setattr(pools, "_WARM", [])
    monkeypatch.setattr(pools, "_LOOK_EVERY_S", 0.01)
    pool = pools.WorkerPool(Metrics(), lambda: Picture.of(hamlet, now()))
    keeper = asyncio.create_task(pool.run())
    yield pool
    await end(keeper)


async def test_a_paused_worker_stands_still_finishes_its_job_and_is_let_go(pool):
    process = psutil.Process(await pool.call("layout", 60, os.getpid))
    pool.pause()
    eventually(lambda: process.status() == psutil.STATUS_STOPPED)
    assert await pool.call("layout", 60, os.getpid) == process.pid  # only the timer resumed it
    await asyncio.to_thread(eventually, lambda: not process.is_running())


async def test_a_worker_is_not_let_go_while_a_job_waits_for_it(pool):
    jobs = [pool.call("layout", 60, job, *more) for job, *more in [(time.sleep, 0.1), (abs, -3)]]
    assert await asyncio.gather(*jobs) == [None, 3]


async def test_a_process_that_cannot_be_started_is_tried_again(pool, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(sys, "executable", "/no/such/python")
        job = asyncio.create_task(pool.call("layout", 60, operator.add, 1, 2))
        await asyncio.sleep(0.1)
        assert pool._metrics.worker_restarts.labels("layout", "crash")._value.get() == 1
    assert await job == 3


def test_a_worker_that_is_paused_when_its_daemon_dies_ends_too():
    program = """if True:
        import asyncio, os
        from standpipe.connect.metrics import Metrics
        from standpipe.service.workers.worker import Worker

        async def die():
            worker = Worker("test", Metrics(), lambda: os.getpid)
            keeper = asyncio.create_task(worker.run())
            print(await worker.call(60, os.getpid), flush=True)
            worker.pause()
            await asyncio.sleep(0.2)
            os._exit(0)

        asyncio.run(die())"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as daemon:
        pid = next(int(line) for line in daemon.stdout if line.strip().isdigit())
    eventually(lambda: not is_running(pid), "the paused worker to end")
