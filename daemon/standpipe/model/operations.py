"""All that is going on in a network, and that neither its model nor its sensors say."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Self

from standpipe.model.fire import FireUnderWay
from standpipe.model.instant import Position
from standpipe.model.network import LinkKind
from standpipe.model.response import Action, Failure, Progress
from standpipe.model.segments import find_valve
from standpipe.model.setpoint import Reason
from standpipe.model.site import Site, ValvePlace

FIRE_OUTLOOK = timedelta(hours=2)
"""How much longer a plan over a period takes an open fire to burn. An assumption."""


@dataclass(frozen=True)
class Command:
    """A setpoint in force."""

    position: Position
    """Where its ramp ends."""
    due: datetime
    """When the actuator's instruments should show it there."""
    reason: Reason = "operator"
    later: tuple[tuple[datetime, Position], ...] = ()
    """The steps that its schedule has still to make."""
    until: datetime | None = None
    """When its PLC takes over again, if that is known."""

    def position_at(self, time: datetime) -> Position:
        return next((to for start, to in reversed(self.later) if start <= time), self.position)


@dataclass(frozen=True)
class FailureUnderWay:
    failure: Failure
    progress: Progress = field(default_factory=Progress)
    """What crews have done, tankers included. Remote moves are among the setpoints."""
    ordered: tuple[Action, ...] = ()
    """What its response has still to do."""


@dataclass(frozen=True, kw_only=True)
class Operations:
    """Links go by their ids."""

    fires: tuple[FireUnderWay, ...] = ()
    """Oldest first, each with the hydrants in use."""
    failures: tuple[FailureUnderWay, ...] = ()
    setpoints: Mapping[str, Command] = field(default_factory=dict)
    """Overrides and pumps out of service are among them."""
    handed_back: Mapping[str, datetime] = field(default_factory=dict)
    """The links that setpoints or failures have let go, and when the readings should show it."""
    not_following: frozenset[str] = frozenset()
    """The actuators that are where their instruments say, whatever their setpoints are."""
    unavailable: frozenset[str] = frozenset()
    """The actuators that a plan may not move: overridden, locked out, out of service, not
    following, or taken over by a failure."""

    def without_failure(self, name: str) -> Self:
        return replace(self, failures=tuple(f for f in self.failures if f.failure.id != name))


def valve_positions(site: Site, actions: Iterable[Action]) -> dict[ValvePlace, Position]:
    """Where these actions leave each valve that they move."""
    positions: dict[ValvePlace, Position] = {}
    for action in sorted(actions, key=lambda action: action.start_s):
        if action.kind not in ("tanker", "isolate") and (place := find_valve(site, action.id)):
            fixed: Position = "open" if action.kind == "open_valve" else "closed"
            positions[place] = fixed if action.setting_m is None else action.setting_m
    # A valve on a pipe stands open anyway, and opening it does not open the pipe.
    return {place: to for place, to in positions.items() if place.node is None or to == "closed"}


def held_positions(site: Site, failure: Failure, progress: Progress) -> dict[int, Position]:
    """By link, what the failure and the actions done have changed.

    A shut valve on a pipe closes the pipe. A check valve cannot be told to close, and is left out.
    """
    links, positions = site.network.links, valve_positions(site, progress.done)
    held = {place.link: position for place, position in positions.items()}
    held |= {place.link: "closed" for place, to in positions.items() if to == "closed"}
    if failure.kind == "outage":
        held[links.index[failure.link]] = "closed"
    return {link: to for link, to in held.items() if links.kind[link] != LinkKind.CHECK_VALVE}
