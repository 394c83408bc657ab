"""Pushed updates: how things stand, and which routes are worth reading again."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from fastapi import Request
from fastapi.sse import EventSourceResponse

from standpipe.service.daemon import Daemon, Status
from standpipe.service.picture import Picture
from standpipe.service.routine.pumps import is_ranking
from standpipe.web.common import Running, reading

_LOOK_EVERY_S = 0.1
_LONGEST_SILENCE_S = 1.0

_WATCHED: dict[str, Callable[[Picture], Sequence[object]]] = {
    "state": lambda picture: [picture.step],
    "incidents": lambda picture: [picture.fires, picture.supervisor],
    "drills": lambda picture: [picture.drills],
    "failures": lambda picture: [picture.failures],
    "failure-reports": lambda picture: [picture.last_report],
    "control": lambda picture: [
        *(picture.supervisor, picture.issued, picture.refused),
        str(sorted(picture.not_following)),
    ],
    "plans/pumps": lambda picture: [picture.pumps.latest],
    "tradeoffs": lambda picture: [picture.tradeoffs, picture.pumps.latest, is_ranking(picture)],
    "plans/pressure": lambda picture: [picture.pressure.latest],
    "risk/hydrants": lambda picture: [picture.hydrants and picture.hydrants.latest],
    "levels": lambda picture: [picture.levels],
}
"""By route, what its answer is made from: frozen values, or plain numbers and text."""

reads = reading()


@dataclass(frozen=True, kw_only=True)
class Update:
    run: str
    """Changes at a restart or a reload, when the site and its network may have changed too."""
    time: datetime
    status: Status
    age_s: float | None
    """Of the newest readings behind the state."""
    doubt: str | None
    """Why the daemon will not act by itself."""
    bar: str | None
    """Why this daemon may send no setpoint at all."""
    pending: list[str]
    """The source of each proposal that waits for an operator."""
    fires: list[str]
    drills: list[str]
    failures: list[str]
    suspected: list[str]
    """The failures that the twin has offered, and nobody has yet called real."""
    changed: list[str]
    """The routes whose answers have changed since the last update. In the first, all of them."""


@reads.get("/updates", response_class=EventSourceResponse)
async def follow_updates(daemon: Running, request: Request) -> AsyncIterator[Update]:
    """Server-sent events: one when something changes, and at least one a second."""
    seen: dict[str, Sequence[object]] = {}
    context, due_s = daemon.context, 0.0
    while not request.app.state.closing.is_set():
        before, seen = seen, {route: look(context.picture) for route, look in _WATCHED.items()}
        seen["log"] = [context.journal.written]
        changed = [route for route in seen if not _is_same(before.get(route), seen[route])]
        if changed or time.monotonic() >= due_s:
            due_s = time.monotonic() + _LONGEST_SILENCE_S - _LOOK_EVERY_S
            yield _update(daemon, request.app.state.run, changed)
        await asyncio.sleep(_LOOK_EVERY_S)


def _is_same(before: Sequence[object] | None, now: Sequence[object]) -> bool:
    """By identity, since to compare two plans or states would be real work."""
    if before is None or len(before) != len(now):
        return False
    pairs = zip(before, now, strict=True)
    return all(old is new or (isinstance(new, str | int) and old == new) for old, new in pairs)


def _update(daemon: Daemon, run: str, changed: list[str]) -> Update:
    now, picture = daemon.context.clock.now(), daemon.context.picture
    state, cases = picture.state, picture.failures.open.items()
    return Update(
        run=run,
        time=now,
        status=daemon.status,
        age_s=state.stamp(now).age_s if state else None,
        doubt=picture.doubt,
        bar=daemon.context.inhibit_reason,
        pending=list(picture.supervisor.pending),
        fires=list(picture.fires.open),
        drills=list(picture.drills.open),
        failures=[name for name, case in cases if not case.offered],
        suspected=[name for name, case in cases if case.offered],
        changed=changed,
    )
