"""How anything that happens changes the picture: its own effect, and then all that follows."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta

from standpipe.service.control.supervisor import Priority
from standpipe.service.incidents import conflicts, drills, failures, fire_plans, fires, responses
from standpipe.service.limits import OLDEST
from standpipe.service.picture import Change, Fault, Picture
from standpipe.service.plans import changes
from standpipe.service.routine import hydrants, pressure, pumps


@dataclass(frozen=True)
class ClockJumped:
    jump: timedelta

    def apply(self, picture: Picture) -> Picture:
        message = f"The clock has jumped by {self.jump.total_seconds():+.0f} s."
        return replace(
            picture,
            supervisor=picture.supervisor.shifted(self.jump),
            issued=picture.issued.shifted(self.jump),
            retry_at={link: time + self.jump for link, time in picture.retry_at.items()},
            released={},
            disturbed_until=None,
            pumps=replace(picture.pumps, blind=True),
            pressure=replace(picture.pressure, blind=True),
        ).announce("clock_jumped", "warning", "clock", message)


def apply(picture: Picture, event: Change) -> Picture:
    """Pure. No event need know which plans it touches: each rule looks at the whole picture."""
    picture = _note_disturbance(picture, event.apply(picture))
    for rule in _RULES:
        try:
            picture = rule(picture)
        except Exception:  # a bug in one rule must not refuse an alarm, or hold up the other rules
            picture = picture.causing(Fault(rule.__module__, traceback.format_exc()))
    return picture


def _note_disturbance(before: Picture, after: Picture) -> Picture:
    """Until the readings catch up, the estimate is partly of the network as it was."""
    is_same = (before.fires is after.fires and before.failures is after.failures) or not any(
        changes(before.operations, after.operations)
    )
    if is_same:
        return after
    ids, due = after.site.network.links.ids, after.now + after.slack
    released = {link: time for link, time in after.released.items() if time > after.now - OLDEST}
    released |= {ids[link]: due for link in before.held.keys() - after.held.keys()}
    return replace(after, released=released, disturbed_until=due)


def _withdraw_orphans(picture: Picture) -> Picture:
    """An incident's setpoints last no longer than the incident."""
    supervisor = picture.supervisor
    for proposal in (*supervisor.active.values(), *supervisor.pending.values()):
        is_incidents = Priority.FIRE <= proposal.priority <= Priority.RETURN
        if is_incidents and proposal.source not in picture.incident_sources:
            picture = replace(picture, supervisor=picture.supervisor.withdraw(proposal.source))
    return picture


_RULES: list[Callable[[Picture], Picture]] = [
    _withdraw_orphans,
    failures.withdraw_offers,
    fires.remind,
    fire_plans.review,
    responses.review,
    conflicts.review,
    drills.review,
    pumps.review,
    pressure.review,
    hydrants.review,
]
