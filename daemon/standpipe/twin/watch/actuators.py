"""Pumps and valves that are not where their setpoints put them."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from standpipe.model.event import Event
from standpipe.model.instant import Position
from standpipe.model.network import LinkKind, Network
from standpipe.model.operations import Command
from standpipe.twin.estimator import Estimate
from standpipe.twin.judgement import Judgement
from standpipe.twin.positions import Sensed
from standpipe.twin.robust import REJECT_SIGMAS

_PRV_TOLERANCE_M = 2.0
_SPEED_TOLERANCE = 0.05
_SEEN_WITHIN = {"setting": 1.0, "opening": 0.15}
"""An estimate is evidence of a valve's position if its standard deviation is under this."""
_SHUT_UP_TO = 0.05


class ActuatorWatch:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.astray: set[int] = set()

    def update(
        self, time: datetime, commands: Mapping[int, Command], found: Mapping[int, list[Sensed]]
    ) -> list[Event]:
        """Only what was measured after a command fell due counts against it."""
        self.astray &= commands.keys()
        events = []
        for link, command in commands.items():
            since = [seen for seen in found.get(link, []) if seen.time_s >= command.due.timestamp()]
            wrong = [
                seen for seen in since if not self._agree(link, command.position, seen.position)
            ]
            name = self._network.links.ids[link]
            if wrong and link not in self.astray:
                self.astray.add(link)
                told, seen = self._show(link, command.position), self._show(link, wrong[0].position)
                message = f"{name} should be {told}, but is {seen}."
                details = {"commanded": command.position, "found": wrong[0].position}
                events.append(
                    Event("actuator_not_following", time, "warning", name, message, details)
                )
            elif since and not wrong and link in self.astray:
                self.astray.remove(link)
                message = f"{name} follows its setpoint again."
                events.append(Event("actuator_following", time, "info", name, message))
        return events

    def _agree(self, link: int, told: Position, seen: Position) -> bool:
        if self._network.links.kind[link] == LinkKind.PUMP:
            return abs(_speed(told) - _speed(seen)) <= _SPEED_TOLERANCE
        if isinstance(told, str) or isinstance(seen, str):
            return told == seen or (told == "open" and not isinstance(seen, str))
        return abs(told - seen) <= _PRV_TOLERANCE_M

    def _show(self, link: int, position: Position) -> str:
        kind = self._network.links.kind[link]
        if kind == LinkKind.PUMP:
            return f"running at {_speed(position):.0%}" if _speed(position) else "off"
        if isinstance(position, str):
            return position
        is_prv = kind == LinkKind.PRV
        return f"at {self._network.units.pressure.show(position)}" if is_prv else "part open"


def _speed(position: Position) -> float:
    return float(position == "open") if isinstance(position, str) else position


def found_positions(
    sensed: Mapping[int, Sensed], estimate: Estimate, judgement: Judgement
) -> dict[int, list[Sensed]]:
    """What links report of themselves, and what pressures and flows show of valves."""
    found = {link: [seen] for link, seen in sensed.items()}
    fit, unknowns = estimate.fit, estimate.evidence.unknowns
    sensors, observed = judgement.sensors, judgement.observed
    if not len(fit.used):
        return found
    values, uncertainty = estimate.point.values, np.sqrt(np.abs(fit.covariance.diagonal()))

    def note(link: int, unknown: int, position: Position) -> None:
        # The evidence is as old as the reading that says most about this valve.
        effect = estimate.linearisation.by_unknown[fit.used, unknown]
        witness = fit.used[np.argmax(np.abs(effect * (fit.weighing.precision @ effect)))]
        found.setdefault(link, []).append(Sensed(position, observed.time_s[witness]))

    # A closure that nobody has reported bends the fit, which is then no witness against a valve's
    # own instruments: the gauge at a PRV's outlet, or a boundary valve's limit switch.
    gauges, outlets = slice(len(sensors.nodes)), unknowns.layout.site.network.links.end
    misfit_m = np.abs(estimate.evidence.measured[gauges] - estimate.point.expected[gauges])
    belied = sensors.nodes[misfit_m > _SEEN_WITHIN["setting"]]
    for unknown, link in enumerate(unknowns.layout.prvs.tolist(), unknowns.settings.start):
        if uncertainty[unknown] < _SEEN_WITHIN["setting"] and outlets[link] not in belied:
            note(link, unknown, float(values[unknown]))
    # How far a wide-open valve is open is hard to see, but flow through it shows that it is.
    is_flowing = np.abs(estimate.evidence.measured) > REJECT_SIGMAS * estimate.evidence.noise
    flowing = sensors.links[is_flowing[len(sensors.nodes) :]]
    for unknown, link in enumerate(unknowns.layout.throttles.tolist(), unknowns.openings.start):
        is_seen = uncertainty[unknown] < _SEEN_WITHIN["opening"] and link not in sensed
        if is_seen or link in flowing:
            note(link, unknown, "closed" if values[unknown] <= _SHUT_UP_TO else "open")
    return found
