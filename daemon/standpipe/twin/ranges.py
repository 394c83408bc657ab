"""What an instrument could possibly read. Anything else is a fault or an error code."""

import math

from standpipe.model.network import LinkKind, Network
from standpipe.model.site import Tag

_VACUUM_M = -10.4
_MOST_PRESSURE_M = 1_000.0
_MOST_VELOCITY_M_PER_S = 25.0
_LEVEL_MARGIN_M = 1.0
_MOST_SPEED = 2.0
_MOST_POWER_KW = 100_000.0
_PAST_THE_CURVE = 5
_ANYTHING = 1e9


def possible_range(network: Network, tag: Tag) -> tuple[float, float]:
    """In the units used inside."""
    match tag.kind:
        case "pressure":
            return _VACUUM_M, _MOST_PRESSURE_M
        case "level":
            return _level_range(network, tag)
        case "flow":
            most_lps = _most_flow_lps(network, tag.element)
            return -most_lps, most_lps
        case "status":
            return 0, 1
        case "power":
            return -1, _MOST_POWER_KW
    kind = network.links.kind[tag.element]
    if kind == LinkKind.PUMP:
        return 0, _MOST_SPEED
    return 0, _MOST_PRESSURE_M if kind in (LinkKind.PRV, LinkKind.PSV) else _ANYTHING


def _level_range(network: Network, tag: Tag) -> tuple[float, float]:
    tank = next((tank for tank in network.tanks if tank.node == tag.element), None)
    if tank is None:
        return -_MOST_PRESSURE_M, _MOST_PRESSURE_M
    floor_m = network.nodes.elevation_m[tank.node] - tag.elevation_m
    return floor_m - _LEVEL_MARGIN_M, floor_m + tank.max_level_m + _LEVEL_MARGIN_M


def _most_flow_lps(network: Network, link: int) -> float:
    for pump in network.pumps:
        if pump.link == link:
            return _PAST_THE_CURVE * pump.head_curve[-1][0] if pump.head_curve else _ANYTHING
    return float(_MOST_VELOCITY_M_PER_S * math.pi / 4e3 * network.links.diameter_mm[link] ** 2)
