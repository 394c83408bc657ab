import json
import math
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from standpipe.connect.clock import ScaledClock
from standpipe.connect.link import Delivery
from standpipe.formats.payload import MAX_NESTING, parse_json
from standpipe.formats.telemetry import own_entries, read_entries
from standpipe.model.problems import InputError
from standpipe.service.context import ServiceContext
from standpipe.service.inbox import KEPT_PER_TAG, Inbox

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)
documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)
entries = st.fixed_dictionaries(
    {"tag": st.text() | documents, "value": st.floats() | documents},
    optional={"time": documents, "quality": documents},
)


def parse(document):
    return read_entries(own_entries("topic", json.dumps(document).encode()), UTC, NOON, "topic")


@given(st.lists(entries | documents, max_size=5))
def test_each_entry_is_a_finite_reading_or_a_problem(document):
    readings, problems = parse(document)
    assert len(readings) + len(problems) == len(document)
    assert all(math.isfinite(each.value) and each.time.tzinfo for each in readings)


@given(st.binary())
def test_any_bytes_are_read_or_refused(data):
    with suppress(InputError):
        readings, problems = read_entries(own_entries("topic", data), UTC, NOON, "topic")
        assert not readings
        assert all(problem.where.startswith("topic") for problem in problems)


@given(st.integers(1, 2 * MAX_NESTING), st.text('[]{}"\\'))
def test_nesting_is_limited_and_brackets_in_text_do_not_count(depth, text):
    data = f"{'[' * depth}{json.dumps(text * 9)}{']' * depth}".encode()
    if depth <= MAX_NESTING:
        assert parse_json(data, "topic") == json.loads(data)
    else:
        with pytest.raises(InputError, match="nested"):
            parse_json(data, "topic")


@pytest.mark.parametrize(
    ("quality", "good"),
    [
        (None, True),
        ("Good", True),
        (192, True),
        (True, True),
        ("bad", False),
        (0, False),
        (500, False),
    ],
)
def test_quality(quality, good):
    assert parse({"tag": "t", "value": 1, "quality": quality})[0][0].good is good


async def test_a_flood_leaves_the_latest_readings_of_each_tag(hamlet):
    context = ServiceContext(hamlet, ScaledClock(NOON))
    inbox = Inbox(context)
    newest_first = [(NOON - timedelta(seconds=n)).isoformat() for n in range(1000)]
    flood = [{"tag": "flow1", "value": n, "time": time} for n, time in enumerate(newest_first)]
    for document in ({"tag": "tower", "value": 3, "time": newest_first[-1]}, flood):
        inbox.receive(Delivery("topic", json.dumps(document).encode(), False, lambda: None))
    assert [each.value for each in inbox.take()] == [3, *reversed(range(KEPT_PER_TAG))]
    await context.journal.close()
