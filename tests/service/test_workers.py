import asyncio
import operator
import os
import time

import pytest

from standpipe.connect.metrics import Metrics
from standpipe.service.workers.codec import HEADER, Codec
from standpipe.service.workers.worker import JobError, Worker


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
