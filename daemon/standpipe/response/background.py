"""All else that is going on while a failure lasts, in that failure's own times."""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import cached_property

from standpipe.hydraulics.operations import (
    Imposed,
    burst_exponent,
    hydrant_draws_lps,
    imposed_ahead,
)
from standpipe.model.instant import Position
from standpipe.model.operations import FailureUnderWay, valve_positions
from standpipe.model.response import Action, Failure
from standpipe.model.site import Site, ValvePlace
from standpipe.model.state import State

OUTRANK_A_FAILURE = ("operator", "fire")
"""The reasons for a setpoint that a failure's own would not replace."""

_ORIFICE_EXPONENT = 0.5

Positions = dict[ValvePlace, Position]


class Background:
    """The state's operations, which leave out the failure that is being planned."""

    def __init__(self, state: State, from_s: int) -> None:
        """The state is `from_s` into the failure."""
        self._state, self._from_s = state, from_s
        self._failures = state.operations.failures
        stages = imposed_ahead(state, sys.maxsize)
        self._stages = {from_s + in_s: then for in_s, then in stages.items()}
        self.changes_s = sorted({*self._stages, *filter(None, map(self._repair_s, self._failures))})
        """Now, and each time at which it imposes something else."""

    def since_s(self, time_s: int) -> int:
        return max((s for s in self.changes_s if s <= time_s), default=self._from_s)

    def at(self, time_s: int) -> Imposed:
        return self._stages[max((s for s in self._stages if s <= time_s), default=self._from_s)]

    def commanded(self, time_s: int) -> Positions:
        return {ValvePlace(link): to for link, to in self.at(time_s).commanded.items()}

    def held(self, time_s: int) -> Positions:
        """As `Imposed.held`, but telling the two ends of a pipe apart, as an isolation must."""
        held: Positions = {}
        for each in self._failures:
            if (repair_s := self._repair_s(each)) is None or time_s < repair_s:
                own = failure_positions(self._state.site, each.failure, each.progress.done)
                held = overlaid(held, own)
        return held

    def emitters(self, time_s: int) -> dict[int, float]:
        """By node: bursts and hydrants."""
        then = self.at(time_s)
        emitters = dict(then.bursts)
        for node in then.hydrants:
            emitters[node] = emitters.get(node, 0.0) + self._hydrants[node]
        return emitters

    @cached_property
    def _hydrants(self) -> dict[int, float]:
        """All emitters share an exponent, so a hydrant's may match it only at its present flow."""
        orifices, exponent = self.at(self._from_s).hydrants, burst_exponent(self._state.network)
        if exponent == _ORIFICE_EXPONENT:
            return orifices
        draws_lps = hydrant_draws_lps(self._state)
        return {n: c * max(draws_lps[n] / c, 1) ** (1 - 2 * exponent) for n, c in orifices.items()}

    @cached_property
    def tankers(self) -> tuple[Action, ...]:
        """Each stays until it is empty, or its own failure is repaired."""
        return tuple(tanker for each in self._failures for tanker in self._tankers(each))

    def _tankers(self, under_way: FailureUnderWay) -> Iterator[Action]:
        site, repair_s = self._state.site, self._repair_s(under_way)
        for action in under_way.progress.done:
            is_known = action.id in site.tanker_points or action.id in site.network.nodes.index
            if action.kind == "tanker" and is_known:
                start_s = self._seconds(under_way.failure.time) + action.start_s
                stays_s = filter(None, [action.duration_s, repair_s and repair_s - start_s])
                yield replace(action, start_s=start_s, duration_s=min(stays_s, default=None))

    def _repair_s(self, under_way: FailureUnderWay) -> int | None:
        """None if it is overdue."""
        repair_s = self._seconds(under_way.failure.repaired)
        return repair_s if repair_s > self._from_s else None

    def _seconds(self, time: datetime) -> int:
        return self._from_s + math.ceil((time - self._state.time).total_seconds())


def failure_positions(site: Site, failure: Failure, actions: tuple[Action, ...]) -> Positions:
    positions = valve_positions(site, actions)
    if failure.kind == "outage":
        positions[ValvePlace(site.network.links.index[failure.link])] = "closed"
    return positions


def overlaid(under: Positions, over: Positions) -> Positions:
    """What one failure has shut, another does not open."""
    return under | {place: to for place, to in over.items() if under.get(place) != "closed"}
