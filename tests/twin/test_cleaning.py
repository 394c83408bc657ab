"""Readings as they really come: late, twice, in batches, flagged, absurd, stuck or reversed."""

from datetime import timedelta

import pytest

from standpipe.model.operations import Operations
from standpipe.model.reading import Reading

LOGGER = "Valley-2.pressure"


def with_reading(name, **fields):
    return lambda readings: [r._replace(**fields) if r.tag == name else r for r in readings]


def test_the_newest_reading_counts_whatever_the_order(loop):
    now = loop.step().state.time
    batch = [Reading(LOGGER, 40.0 + n, now + timedelta(seconds=n)) for n in (2, 3, 1, 3)]
    later = now + timedelta(minutes=1)
    assert loop.twin.step(later, batch, Operations()).estimates[LOGGER].measured == 43
    assert loop.twin.step(later, batch[:1], Operations()).estimates[LOGGER].measured == 43


def test_absurd_values_are_refused_one_by_one(loop):
    level = next(name for name, tag in loop.site.tags.items() if tag.kind == "level")
    absurd = {LOGGER: -9999.0, level: 65.0, "Valley-main.flow": 1e300}
    step = loop.step(change=lambda rs: [r._replace(value=absurd.get(r.tag, r.value)) for r in rs])
    assert {problem.where for problem in step.refused} == absurd.keys()
    assert {name for name, each in step.estimates.items() if each.status != "used"} == absurd.keys()


def test_a_reading_from_the_future_blocks_no_later_ones(loop):
    step = loop.step(change=with_reading(LOGGER, time=loop.plant.time + timedelta(days=1)))
    assert "future" in step.refused[0].what
    assert loop.step().estimates[LOGGER].status == "used"


def test_a_flag_ends_the_use_of_a_tag_at_once(loop):
    trust = loop.step().state.trust
    step = loop.step(change=with_reading(LOGGER, good=False))
    assert step.state.trust < trust - 0.01
    assert (step.estimates[LOGGER].status, step.refused) == ("rejected", ())


def test_a_lone_jump_waits_for_the_next_reading(loop):
    name, tag = next(item for item in loop.site.tags.items() if item[1].kind == "level")
    level_m = loop.run(14, 0.1).estimates[name].measured
    held = loop.step(0.1, with_reading(name, value=level_m - 0.5))
    assert held.estimates[name].status == "rejected"
    assert held.state.solution.pressure_m[tag.element] == pytest.approx(level_m, abs=0.02)
    confirmed = loop.step(0.1, with_reading(name, value=level_m - 0.5))
    assert confirmed.state.solution.pressure_m[tag.element] == pytest.approx(
        level_m - 0.5, abs=0.02
    )


@pytest.mark.parametrize(
    ("fault", "cause"), [("flat", "flat"), ("offset", "contradicted"), ("flagged", "bad_readings")]
)
def test_a_faulty_sensor_is_named_once_and_cleared_when_mended(loop, fault, cause):
    loop.step()
    loop.plant.fail_sensor(LOGGER, fault)
    assert loop.run(22, 30).suspect_tags == {LOGGER}
    loop.plant.mend_sensor(LOGGER)
    assert not loop.run(9).suspect_tags
    assert [event.details["cause"] for event in loop.told("suspect_sensor")] == [cause]
    assert len(loop.told("sensor_recovered")) == 1


def test_a_meter_that_counts_backwards_is_turned_round(watch, town):
    name, straight, turned = "PRV-West.flow", watch(town), watch(town)
    step = turned.step(
        change=lambda rs: [r._replace(value=-r.value) if r.tag == name else r for r in rs]
    )
    assert step.estimates[name].estimated == pytest.approx(
        -straight.step().estimates[name].estimated
    )
    assert [event.subject for event in turned.told("meter_direction")] == [name]
