"""What a message means, whatever has come before it."""

from datetime import timedelta
from itertools import permutations

import pytest

from standpipe.formats.site_file import load_site
from standpipe.model.response import Failure
from standpipe.service.context import ServiceContext
from standpipe.service.control.controller import Tick
from standpipe.service.incidents.failures import FailureClosed
from standpipe.service.incidents.fires import FireClosed
from standpipe.service.incidents.life_cycle import Incidents, Message, MessageHistory
from tests.support.scene import NOON, HandClock, deliver

FORMS = ["fire", "failure", "cap"]


def at(minute):
    return NOON + timedelta(minutes=minute)


def message(digest, minute, received=9, **more):
    sent, is_clear = None if minute is None else at(minute), digest.startswith("clear")
    return Message(
        topic="", digest=digest, is_clear=is_clear, sent=sent, received=at(received), **more
    )


NOTHING = MessageHistory()
REVISED = NOTHING.after(message("1", 0, 0)).after(message("2", 1, 1))
CLOSED = REVISED.after(message("clear", None, 2))
DATED_AHEAD = NOTHING.after(message("1", 60, 0))


@pytest.mark.parametrize(
    ("history", "heard", "meaning"),
    [
        (NOTHING, message("1", 0), "news"),
        (REVISED, message("2", 1), "repeat"),
        (REVISED, message("1", 0), "repeat"),
        (REVISED, message("9", 0), "stale"),
        (REVISED, message("2", None), "repeat"),
        (REVISED, message("1", None), "news"),
        (REVISED, message("1", None, retained=True), "repeat"),
        (REVISED, message("1", 1), "news"),
        (DATED_AHEAD, message("2", 0), "news"),
        (REVISED, message("clear", None), "news"),
        (REVISED, message("clear", 0), "news"),  # it quotes its alarm's time
        (CLOSED, message("clear", None), "repeat"),
        (CLOSED, message("2", 1), "repeat"),
        (CLOSED, message("2", None, retained=True), "repeat"),
        (CLOSED, message("2", None, 7), "ambiguous"),
        (CLOSED, message("2", None, 8), "news"),
        (CLOSED, message("5", 2), "unsure"),
        (CLOSED, message("5", 9), "news"),
    ],
)
def test_what_a_message_means(history, heard, meaning):
    assert history.meaning(heard, is_open=history is not CLOSED) == meaning


def test_closed_incidents_do_not_pile_up():
    incidents = Incidents()
    for name in map(str, range(500)):
        incidents = incidents.cleared(name, NOON, message("clear", None))
    assert list(incidents.closed) == [str(number) for number in range(300, 500)]


class Dispatch:
    """Sends about one incident, in one of the forms. Times are in minutes from noon."""

    def __init__(self, context, form, name="a", sender="brigade"):
        self.context, self.form, self.name, self.sender = context, form, name, sender
        self.topic = "failure" if form == "failure" else "fire"

    async def send(self, what, minute=None, **more):
        time = None if minute is None else at(minute).isoformat()
        write = self._cap if self.form == "cap" else self._json
        size = {"alarm": 8, "revision": 9, "new alarm": 10}.get(what)
        return await deliver(self.context, self.topic, write(what, time, size, **more))

    @property
    def open(self):
        picture = self.context.picture
        return (picture.failures if self.form == "failure" else picture.fires).open

    def close(self):
        closed = FailureClosed if self.form == "failure" else FireClosed
        self.context.handle(closed("duty", self.name))

    def _json(self, what, time, size, **more):
        if what == "clear":
            return {"id": self.name, "time": time, "status": "cleared"}
        place = {"node": "Church", "kind": "burst", "link": "Lane", "repair_h": 8}
        return {"id": self.name, "time": time, "flow_lps": size} | place | more

    def _cap(self, what, time, size, cites="", expires=None):
        kind = {"revision": "Update", "clear": "Cancel"}.get(what, "Alert")
        ends = "" if expires is None else f"<expires>{at(expires).isoformat()}</expires>"
        return (
            '<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">'
            f"<identifier>{self.name}{'' if kind == 'Alert' else kind + cites}</identifier>"
            f"<sender>{self.sender}</sender><sent>{time}</sent>"
            f"<status>Actual</status><msgType>{kind}</msgType>"
            f"<references>{self.sender},{self.name}{cites},{NOON.isoformat()}</references>"
            f"<info><category>Fire</category>{ends}"
            f"<parameter><valueName>flow_lps</valueName><value>{size}</value></parameter>"
            "<area><circle>0.0027,0.0215 0.1</circle></area></info></alert>"
        )


@pytest.fixture
async def context(hamlet, hamlet_file, monkeypatch):
    """At three minutes past noon."""
    monkeypatch.setenv("STANDPIPE_SITE__CRS", "EPSG:3857")
    context = ServiceContext(load_site(hamlet_file), HandClock(NOON))
    context.clock.elapsed_s = 180
    yield context
    await context.journal.close()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("story", "is_open"),
    [(["alarm", "revision", "clear"], False), (["alarm", "clear", "new alarm"], True)],
)
async def test_dated_messages_end_alike_in_any_order_and_with_any_repeat(
    context, form, story, is_open
):
    orders = [(*order, again) for order in permutations(story) for again in story]
    for number, order in enumerate(orders):
        dispatch = Dispatch(context, form, str(number))
        for what in order:
            await dispatch.send(what, story.index(what))
        assert list(dispatch.open) == [dispatch.name] * is_open, order
        if is_open:
            incident = dispatch.open[dispatch.name]
            assert not incident.late, order
            # A failure's time is when it began, and so cannot tell which report is the later.
            assert form == "failure" or incident.alarm.flow_lps == 10, order
            dispatch.close()


@pytest.mark.parametrize("form", FORMS)
async def test_an_all_clear_that_overtakes_its_alarm_is_kept_and_both_are_told_of(context, form):
    dispatch = Dispatch(context, form)
    assert await dispatch.send("clear", 1) == []
    assert await dispatch.send("alarm", 0) == ["alarm_refused"]
    unknown, stale = (each.body["reason"] for each in await context.journal.entries("rejected", 9))
    assert "clears the unknown" in unknown
    assert "later news" in stale


@pytest.mark.parametrize("form", ["fire", "failure"])
class TestWithNoTimes:
    async def test_the_old_all_clear_does_not_end_a_new_incident(self, context, form):
        dispatch = Dispatch(context, form)
        for what in ("alarm", "clear", "new alarm"):
            await dispatch.send(what)
        assert await dispatch.send("clear") == ["alarm_refused"]
        assert list(dispatch.open) == ["a"]
        await dispatch.send("clear", 4)
        assert not dispatch.open

    async def test_an_alarm_just_after_its_all_clear_waits_for_an_operator(self, context, form):
        dispatch = Dispatch(context, form)
        for what in ("clear", "alarm"):
            await dispatch.send(what)
        assert dispatch.open["a"].late

    async def test_a_duplicate_does_not_reopen_an_incident(self, context, form):
        dispatch = Dispatch(context, form)
        for what in ("alarm", "clear"):
            await dispatch.send(what)
        assert await dispatch.send("alarm") == ["alarm_refused"]
        assert not dispatch.open

    async def test_a_dated_revision_from_before_the_all_clear_does_not_either(self, context, form):
        dispatch = Dispatch(context, form)
        await dispatch.send("alarm", 3)
        context.clock.elapsed_s += 120
        await dispatch.send("clear")
        await dispatch.send("revision", 4)
        assert not dispatch.open

    async def test_an_alarm_is_new_again_once_its_sender_has_cleared_it(self, context, form):
        dispatch = Dispatch(context, form)
        await dispatch.send("alarm")
        dispatch.close()
        context.clock.elapsed_s += 240
        assert await dispatch.send("alarm") == await dispatch.send("clear") == []
        context.clock.elapsed_s += 301
        assert await dispatch.send("alarm") == [f"{form}_opened"]


async def test_a_cap_message_that_cites_only_the_last_update_is_the_same_incident(context):
    dispatch = Dispatch(context, "cap")
    await dispatch.send("alarm", 0)
    assert await dispatch.send("revision", 1) == ["fire_revised"]
    assert await dispatch.send("clear", 2, cites="Other") == []
    assert await dispatch.send("clear", 2, cites="Update") == ["fire_cleared"]


@pytest.mark.parametrize(("cleared", "left"), [("north", "a@south"), ("south", "a")])
async def test_two_cap_senders_with_one_identifier_have_a_fire_each(context, cleared, left):
    senders = {name: Dispatch(context, "cap", sender=name) for name in ("north", "south")}
    for dispatch in senders.values():
        assert await dispatch.send("alarm", 0) == ["fire_opened"]
    await senders["south"].send("revision", 1)
    flows = {name: fire.alarm.flow_lps for name, fire in dispatch.open.items()}
    assert flows == {"a": 8, "a@south": 9}
    await senders[cleared].send("clear", 2)
    assert list(dispatch.open) == [left]


async def test_an_expired_alert_opens_no_fire_and_an_expiry_ends_none(context):
    dispatch = Dispatch(context, "cap")
    assert await dispatch.send("alarm", 0, expires=2) == ["late_alarm"]
    assert not dispatch.open
    await dispatch.send("alarm", 1, expires=10)
    for minute in (9, 10, 11):
        context.clock.elapsed_s = 60 * minute
        context.handle(Tick(None))
    await context.journal.commit()
    events = await context.journal.entries("event", 9)
    assert [each.time for each in events if each.body["kind"] == "fire_not_cleared"] == [at(10)]
    assert list(dispatch.open) == ["a"]


@pytest.mark.parametrize(("minute", "said"), [(180, "in the future"), (60, "over 168 h")])
async def test_a_revision_of_a_failure_has_its_times_checked_too(context, minute, said):
    dispatch = Dispatch(context, "failure")
    await dispatch.send("alarm")
    context.clock.elapsed_s = 3600
    await dispatch.send("revision", minute, repair_h=168)
    (rejection,) = await context.journal.entries("rejected", 9)
    assert said in rejection.body["reason"]
    assert dispatch.open["a"].failure.repair_h == 8


async def test_a_revision_of_a_failure_keeps_the_first_time_and_moves_the_repair(context):
    dispatch = Dispatch(context, "failure")
    await dispatch.send("alarm", 0)
    context.clock.elapsed_s = 7200
    await dispatch.send("revision", 120, repair_h=3)
    assert dispatch.open["a"].failure == Failure("a", NOON, "burst", "Lane", 5, 9)
    await dispatch.send("revision", repair_h=3)
    assert dispatch.open["a"].failure.repair_h == 3  # it gave no time of its own
