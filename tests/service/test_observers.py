"""A bug in what only watches, or in one rule, costs nothing else."""

import asyncio
import json
from types import SimpleNamespace

import pytest

from standpipe.connect.clock import Clock
from standpipe.connect.link import Delivery
from standpipe.connect.tasks import end
from standpipe.service import events, gauges
from standpipe.service.context import ServiceContext
from standpipe.service.control.operator import LockSet
from standpipe.service.daemon import Daemon
from standpipe.service.estimator import StateEstimated
from standpipe.service.workers import jobs
from tests.support.hamlet import SCAN, alarm
from tests.support.scene import deliver


def bug(*_):
    raise ZeroDivisionError


def count(context, name, **labels):
    return context.metrics.registry.get_sample_value(f"standpipe_{name}_total", labels)


@pytest.fixture
async def context(hamlet):
    context = ServiceContext(hamlet, Clock())
    yield context
    await context.journal.close()


async def test_an_observer_that_raises_costs_the_twin_no_step(context, monkeypatch):
    async def call(worker, limit_s, job, *arguments):
        return job(*arguments)

    jobs.start_twin(context.site, None, None)
    context.workers = SimpleNamespace(
        call=call, until_free=lambda _: asyncio.sleep(0), are_warm=True
    )
    monkeypatch.setattr(gauges, "_show_step", bug)
    daemon, steps = Daemon(context), context.subscribe(StateEstimated)
    concerns = daemon.estimator, gauges.Gauges(context)
    tasks = [asyncio.create_task(daemon._keep_running(each)) for each in concerns]
    assert (await steps.next()).step.state.measured_at is None
    daemon.estimator.inbox.receive(Delivery("", json.dumps(SCAN).encode(), False, lambda: None))
    assert (await steps.next()).step.estimates["tower"].measured == 3
    await end(*tasks)
    assert context.picture.doubt is None
    assert count(context, "task_restarts", task="Gauges") >= 1
    assert count(context, "task_restarts", task="StateEstimator") is None


async def test_an_observer_that_stalls_loses_only_its_own_oldest_news(context, monkeypatch):
    monkeypatch.setattr("standpipe.service.context._MAX_UNREAD", 2)
    stalled, awake = context.subscribe(LockSet), context.subscribe(LockSet)
    acts = [LockSet("duty", link, True) for link in ("Gate", "PRV2", "PRV/1")]
    for act in acts:
        context.handle(act)
        assert awake.take() == [act]
    assert stalled.take() == acts[1:]
    assert count(context, "dropped", queue="observers") == 1


async def test_a_rule_that_raises_does_not_refuse_an_alarm(context, monkeypatch):
    monkeypatch.setattr(events, "_RULES", [bug, *events._RULES])
    assert await deliver(context, "fire", alarm("a")) == ["fire_opened"]
    assert list(context.picture.fires.open) == ["a"]
    assert count(context, "task_restarts", task=bug.__module__) == 1
