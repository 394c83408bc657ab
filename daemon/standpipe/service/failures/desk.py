"""Keeps the open failures, tells the twin what they have changed, and reports at their end."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import reduce

from standpipe.model.instant import Position
from standpipe.model.operations import held_positions
from standpipe.model.reading import Reading
from standpipe.model.response import Failure, ResponseReport
from standpipe.model.twin import Command
from standpipe.response.review import closing_report
from standpipe.service.control.controller import Controller
from standpipe.service.control.supervisor import Priority
from standpipe.service.control.way_back import ease_back
from standpipe.service.failures.case import Case, Cases
from standpipe.service.failures.record import Record
from standpipe.service.heard import CLOSED_KEPT, Heard
from standpipe.service.journal.journal import DAEMON
from standpipe.service.station import Station
from standpipe.service.twin_desk import TwinDesk

_SEEN_BY_SENSORS = timedelta(minutes=1)


class FailureDesk:
    def __init__(self, station: Station, twin: TwinDesk, controller: Controller) -> None:
        self._station, self._twin, self._controller = station, twin, controller
        self._record = Record(station)
        self.cases = Cases()
        self.commands: dict[int, Command] = {}
        """By link, where the failures and their crews have left things."""
        self.changed = asyncio.Event()
        self.on_network_change: list[Callable[[], None]] = []
        self._going_back: dict[str, dict[str, float]] = {}
        self._resume(station.journal.recall("failures", Cases) or Cases())
        twin.on_readings.append(self._note_readings)
        station.metrics.failures.set_function(lambda: len(self.cases.real))

    def open(
        self, failure: Failure, digest: str, sent: datetime, actor: str, *, late: bool = False
    ) -> None:
        """Raise a failure, or revise the one with this id. `sent` is the time on this news."""
        station, case = self._station, self.cases.open.get(failure.id)
        kind = "failure_revised" if case and not case.offered else "failure_opened"
        if case is None:
            heard = self.cases.closed.get(failure.id, Heard((), (), sent))
            case = Case(failure=failure, heard=heard, opened=station.clock.now(), late=late)
        if (failure.kind, failure.link) != (case.failure.kind, case.failure.link):
            case = replace(case, course=None)
        elif failure != case.failure:
            case = case.without_own_course()
        heard = case.heard.also(digest, sent)
        self.update(replace(case, failure=failure, heard=heard, offered=False))
        station.journal.note("failure", failure.id, failure, actor)
        until = failure.repaired.astimezone(station.site.timezone)
        what = "has burst" if failure.kind == "burst" else "is out of service"
        message = f"{failure.link} {what}. Its repair is due at {until:%Y-%m-%d %H:%M %Z}."
        station.announce(kind, "critical", failure.id, message, actor)

    def update(self, case: Case) -> None:
        closed = {key: each for key, each in self.cases.closed.items() if key != case.failure.id}
        self._change(Cases({**self.cases.open, case.failure.id: case}, closed))

    def close(self, case: Case, digest: str, actor: str = DAEMON) -> ResponseReport | None:
        """An offer that nobody took up has no report."""
        station, name = self._station, case.failure.id
        report = None if case.offered else self._report(case, actor)
        if case.offered:
            message = f"The suspected burst {name} is set aside."
            station.announce("offer_withdrawn", "info", name, message, actor)
        still_open = {key: each for key, each in self.cases.open.items() if key != name}
        closed = [*self.cases.closed.items(), (name, case.heard.also(digest, None))]
        self._change(Cases(still_open, dict(closed[-CLOSED_KEPT:])))
        self._let_go(case)
        if not still_open:
            self._record.clear()
        return report

    def hear_of_closed(self, name: str, digest: str) -> None:
        """Its sender has now cleared it too, so their next alarm is a new one."""
        closed = {**self.cases.closed, name: self.cases.closed[name].also(digest, None)}
        self._change(replace(self.cases, closed=closed))

    def ease_valves_back(self) -> None:
        """Those of the closed failures. A fire counts on them staying put until it is over."""
        controller, now = self._controller, self._station.clock.now()
        while self._going_back and controller.draws() is None:
            name, normal = self._going_back.popitem()
            holds = controller.ledger.holds
            held = {link: to for link, to in normal.items() if link in holds}
            ease_back(controller, f"return/{name}", held, now)

    def _let_go(self, case: Case) -> None:
        controller = self._controller
        controller.change(controller.supervisor.withdraw(case.source))
        self._going_back[case.failure.id] = {
            link: case.normal[link]
            for link, hold in controller.ledger.holds.items()
            if (hold.order.source == case.source or hold.order.priority == Priority.FIRE)
            and link in case.normal
            and not hold.handed_back
        }
        self.ease_valves_back()

    def _report(self, case: Case, actor: str) -> ResponseReport:
        station, name, readings = self._station, case.failure.id, self._record.readings()
        report = closing_report(
            station.site,
            case.failure,
            case.progress,
            case.predictions,
            readings,
            station.clock.now(),
        )
        station.journal.note("response_report", name, report, actor)
        station.outbox.plan(station.topics.response_report(name), report)
        turned = sorted({each.id for each in case.done_by_crews.done if each.kind != "tanker"})
        reminder = f" The twin takes {', '.join(turned)} to be back as usual." if turned else ""
        message = f"Failure {name} is over. {report.summary}{reminder}"
        station.announce("failure_cleared", "info", name, message, actor)
        return report

    def _resume(self, cases: Cases) -> None:
        self._change(cases)
        for case in cases.open.values():
            moved = {each.id for each in (*case.progress.done, *case.to_do) if each.remote}
            if gone := sorted(moved - self._controller.valves):  # the site file has changed
                self.update(reduce(Case.with_stuck, gone, case))
            if case.failure.link not in self._station.site.network.links.index:
                message = f"Failure {case.failure.id} is on a link that the model no longer has."
                self._station.announce("failure_dropped", "critical", case.failure.id, message)
                self.close(replace(case, offered=True), "")

    def _note_readings(self, readings: list[Reading]) -> None:
        if self.cases.open:
            self._record.add(readings)

    def _change(self, cases: Cases) -> None:
        station, before = self._station, self.commands
        self.cases, due = cases, station.clock.now() + _SEEN_BY_SENSORS
        self.commands = {
            link: before[link]
            if link in before and before[link].position == to
            else Command(to, due)
            for link, to in self._positions().items()
        }
        ids = station.site.network.links.ids
        failed = {ids[link] for link in self.commands} | {each.failure.link for each in cases.real}
        self._controller.failed = frozenset(failed) if cases.real else None
        station.journal.remember("failures", cases)
        self.changed.set()
        if self.commands != before:
            self._twin.expect_change()
            for listener in self.on_network_change:
                listener()

    def _positions(self) -> dict[int, Position]:
        site, positions = self._station.site, dict[int, Position]()
        for case in self.cases.real:
            if case.failure.link in site.network.links.index:
                positions |= held_positions(site, case.failure, case.done_by_crews)
        return positions
