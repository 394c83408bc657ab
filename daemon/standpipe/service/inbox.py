"""Readings on their way to the twin."""

import asyncio
from collections.abc import Callable, Iterable
from datetime import datetime
from operator import attrgetter

from standpipe.connect.link import Delivery
from standpipe.formats.telemetry import own_entries, read_entries
from standpipe.formats.text import quoted
from standpipe.model.problems import InputError, Problem, did_you_mean
from standpipe.model.reading import Reading
from standpipe.service import limits
from standpipe.service.context import ServiceContext

KEPT_PER_TAG = 96
"""A day of a 15-minute logger, which may deliver it all at once."""
_UNKNOWN_TAGS_NAMED = 1000


class Inbox:
    """Keeps the latest readings of each tag, one to a second, however fast they come."""

    def __init__(self, context: ServiceContext) -> None:
        self._context = context
        self._waiting: dict[str, dict[int, Reading]] = {}
        self._named: set[int] = set()
        self._echoes: set[str | None] = set()
        self._dropped = context.metrics.dropped.labels("readings")
        self.filled = asyncio.Event()
        context.metrics.queue_depth.labels("readings").set_function(
            lambda: sum(map(len, self._waiting.values()))
        )

    def receive(
        self, delivery: Delivery, entries_of: Callable[[str, bytes], list[object]] = own_entries
    ) -> None:
        context, topic, now = self._context, delivery.topic, self._context.clock.now()
        try:
            limits.check_size(delivery.payload, limits.MAX_TELEMETRY_BYTES, topic)
            entries = entries_of(topic, delivery.payload)
            readings, problems = read_entries(entries, context.site.timezone, now, topic)
        except InputError as error:
            readings, problems = [], list(error.problems)
        if delivery.retained and any(reading.time is now for reading in readings):
            problems.append(Problem(topic, "is retained and has no time", "Its age is unknown."))
            readings = [reading for reading in readings if reading.time is not now]
        self.accept(topic, readings)
        for problem in problems:
            context.reject("telemetry", topic, problem)

    def accept(self, topic: str, readings: Iterable[Reading]) -> None:
        context, now, taken = self._context, self._context.clock.now(), 0
        earliest, latest = now - limits.OLDEST, now + limits.CLOCK_SKEW
        for reading in readings:
            if reading.tag not in context.site.tags:
                self._refuse_unknown(topic, reading.tag)
            elif not earliest <= reading.time <= latest:
                context.reject("telemetry", topic, _out_of_date(topic, reading, now))
            else:
                self._keep(reading)
                taken += 1
        context.metrics.readings.inc(taken)

    def expect_echoes(self, *tags: str | None) -> None:
        """Tags that the daemon writes come back in the telemetry, and are no mistake."""
        self._echoes.update(tags)

    def take(self) -> list[Reading]:
        """All that is waiting, in order of time."""
        waiting, self._waiting = self._waiting, {}
        readings = (each for by_second in waiting.values() for each in by_second.values())
        return sorted(readings, key=attrgetter("time"))

    def _keep(self, reading: Reading) -> None:
        by_second, second = self._waiting.setdefault(reading.tag, {}), int(reading.time.timestamp())
        if reading.time >= by_second.get(second, reading).time:
            by_second[second] = reading
        if len(by_second) > KEPT_PER_TAG:
            del by_second[min(by_second)]
            self._dropped.inc()
        self.filled.set()

    def _refuse_unknown(self, topic: str, tag: str) -> None:
        """A gateway may send hundreds of other tags at every scan, so each is named only once."""
        if tag in self._echoes:
            return
        if hash(tag) in self._named or len(self._named) == _UNKNOWN_TAGS_NAMED:
            self._context.metrics.rejected.labels("telemetry").inc()
            return
        self._named.add(hash(tag))
        remedy = "Add it to the table of tags."
        if len(self._named) <= _UNKNOWN_TAGS_NAMED // 20:  # the search is slow
            remedy = did_you_mean(tag[:100], self._context.site.tags, remedy)
        self._context.reject(
            "telemetry", topic, Problem(topic, f"unknown tag {quoted(tag)}", remedy)
        )


def _out_of_date(topic: str, reading: Reading, now: datetime) -> Problem:
    fault = "in the future" if reading.time > now else "out of date"
    what = f"the reading of {quoted(reading.tag)} at {reading.time.isoformat()} is {fault}"
    return Problem(topic, what, "Check the sender's clock and time zone.")
