from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from standpipe.service.fires.incidents import Incidents

from standpipe.model.fire import FireAlarm, FireCleared

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)
FIRST = FireAlarm("a", NOON, (0, 0), 20)
SECOND = replace(FIRST, flow_lps=30, time=NOON + timedelta(minutes=1))
REVISED = Incidents().raised(FIRST, "1", NOON, late=False).raised(SECOND, "2", NOON, late=False)
CLOSED = REVISED.cleared(FireCleared("a"), "3")
DATED_AHEAD = Incidents().raised(
    replace(FIRST, time=NOON + timedelta(hours=1)), "1", NOON, late=True
)
LATER = replace(FIRST, time=NOON + timedelta(minutes=9))


@pytest.mark.parametrize(
    ("book", "message", "digest", "retained", "meaning"),
    [
        (Incidents(), FIRST, "1", False, "new"),
        (Incidents(), FireCleared("a"), "3", False, "unknown"),
        (REVISED, SECOND, "2", False, "repeated"),
        (REVISED, FIRST, "1", False, "repeated"),
        (REVISED, FIRST, "9", False, "superseded"),
        (REVISED, LATER, "2", False, "repeated"),
        (REVISED, LATER, "1", False, "revised"),
        (REVISED, LATER, "1", True, "repeated"),
        (REVISED, replace(FIRST, time=SECOND.time), "1", False, "revised"),
        (DATED_AHEAD, FIRST, "2", False, "revised"),
        (REVISED, FireCleared("a"), "3", False, "cleared"),
        (CLOSED, FireCleared("a"), "3", False, "repeated"),
        (CLOSED, SECOND, "2", False, "repeated"),
        (CLOSED, LATER, "2", True, "repeated"),
        (CLOSED, LATER, "5", False, "new"),
    ],
)
def test_what_a_message_means(book, message, digest, retained, meaning):
    assert book.meaning(message, digest, LATER.time, retained=retained) == meaning


def test_an_undated_alarm_is_new_again_once_dispatch_has_cleared_what_an_operator_closed():
    book = Incidents().raised(FIRST, "alarm", NOON, late=False).cleared(FireCleared("a"), "alarm")
    assert book.meaning(LATER, "alarm", LATER.time, retained=False) == "repeated"
    assert book.meaning(FireCleared("a"), "over", LATER.time, retained=False) == "cleared"
    book = book.cleared(FireCleared("a"), "over")
    assert book.meaning(LATER, "alarm", LATER.time, retained=False) == "new"


def test_a_cap_update_that_cites_only_the_last_update_is_the_same_incident():
    book = Incidents().raised(replace(FIRST, messages=("a",)), "1", NOON, late=False)
    book = book.raised(replace(SECOND, messages=("b", "a")), "2", NOON, late=False)
    assert book.id_of(FireCleared("b", ("c", "b"))) == "a"
    assert book.id_of(FireCleared("x", ("y", "x"))) == "x"


def test_closed_incidents_do_not_pile_up():
    book = Incidents()
    for name in map(str, range(500)):
        book = book.raised(replace(FIRST, id=name), "1", NOON, late=False)
        book = book.cleared(FireCleared(name), "2")
    assert list(book.closed) == [str(number) for number in range(300, 500)]
