"""Keep the choices that no other beats on both of two costs."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")


def non_dominated(
    items: Iterable[Item], costs: Callable[[Item], tuple[float, float]], resolution: float = 0.0
) -> list[Item]:
    """By rising first cost. Each betters the last one's second cost by more than `resolution`."""
    front = []
    to_beat = math.inf
    for item in sorted(items, key=costs):
        second = costs(item)[1]
        if second < to_beat:
            front.append(item)
            to_beat = second - resolution
    return front
