"""Where each pump and valve stands: by its own sensors, or else its setpoint, or else the model."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from standpipe.model.instant import Conditions, Mode, Position
from standpipe.model.network import LinkKind
from standpipe.twin.cleaning import Observed
from standpipe.twin.layout import Layout
from standpipe.twin.sensors import Sensors

_RUNNING_ABOVE = {"status": 0.5, "speed": 0.05, "setting": 0.05, "power": 0.5, "flow": 0.5}
"""By kind of tag on a pump, in the order in which they are believed."""
_SHARE_OF_DUTY_WHEN_RUNNING = 0.05


class Sensed(NamedTuple):
    position: Position
    time_s: float


def sensed_positions(
    layout: Layout, sensors: Sensors, observed: Observed, assumed: Conditions
) -> dict[int, Sensed]:
    """By link, for those that a tag of their own reports on."""
    tags_by_link: dict[int, dict[str, int]] = {}
    for number in np.flatnonzero(np.isfinite(observed.value)).tolist():
        tag = sensors.tags[number]
        if number >= len(sensors.nodes) and tag.name not in layout.withheld:
            tags_by_link.setdefault(tag.element, {})[tag.kind] = number
    sensed = {}
    for link, numbers in tags_by_link.items():
        values = {kind: float(observed.value[number]) for kind, number in numbers.items()}
        is_pump = int(layout.site.network.links.kind[link]) == LinkKind.PUMP
        position = (_pump if is_pump else _valve)(layout, link, values, assumed)
        if position is not None:
            sensed[link] = Sensed(position, min(observed.time_s[n] for n in numbers.values()))
    return sensed


def _pump(layout: Layout, link: int, values: Mapping[str, float], assumed: Conditions) -> Position:
    kind = next(kind for kind in _RUNNING_ABOVE if kind in values)
    least = _RUNNING_ABOVE[kind]
    if kind == "flow":
        curve = next(pump.head_curve for pump in layout.site.network.pumps if pump.link == link)
        least = _SHARE_OF_DUTY_WHEN_RUNNING * curve[-1][0] if curve else least
    if abs(values[kind]) <= least:
        return 0.0
    speed = values.get("speed") or values.get("setting") or float(assumed.setting[link])
    return speed or layout.routine.working_position(link)


def _valve(
    layout: Layout, link: int, values: Mapping[str, float], assumed: Conditions
) -> Position | None:
    network = layout.site.network
    kind = int(network.links.kind[link])
    if kind == LinkKind.CHECK_VALVE:
        return None
    # A valve that is fixed, open or shut, reports a setting of 0.
    setting = None if kind in (LinkKind.PIPE, LinkKind.GPV) else values.get("setting") or None
    if values.get("status", 1) < _RUNNING_ABOVE["status"]:
        # A pressure valve also reports shut when it has shut by itself, and will open again.
        return setting if kind in (LinkKind.PRV, LinkKind.PSV) else "closed"
    if setting:
        return setting
    if "status" not in values:
        return None
    is_shut = assumed.mode[link] == Mode.CLOSED
    return layout.routine.working_position(link) if is_shut else assumed.position(network, link)
