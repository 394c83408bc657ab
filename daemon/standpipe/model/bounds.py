"""What is proven about the best plan that could exist."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class BoundStep:
    distance_m: float
    deficit_lps: float


def least_deficit_lps(steps: Iterable[BoundStep], distance_m: float) -> float:
    within = (step.deficit_lps for step in steps if step.distance_m <= distance_m)
    return min(within, default=math.inf)


@dataclass(frozen=True, kw_only=True)
class FireBounds:
    """A staircase that no plan lies below."""

    steps: tuple[BoundStep, ...]
    """By rising distance and falling deficit. Every plan that meets the flow is at least as far
    and at least as harmful as one of them. Empty if there can be no such plan."""
    finished: bool
    """False if more time could raise the staircase."""
    solve_s: float
    notes: tuple[str, ...] = ()

    def least_distance_m(self, deficit_lps: float = math.inf) -> float:
        """No plan with at most this deficit is nearer."""
        within = (step.distance_m for step in self.steps if step.deficit_lps <= deficit_lps)
        return min(within, default=math.inf)

    def least_deficit_lps(self, distance_m: float = math.inf) -> float:
        """No plan within this distance does less harm."""
        return least_deficit_lps(self.steps, distance_m)


@dataclass(frozen=True, kw_only=True)
class PumpBound:
    cost: float | None
    """No schedule within the limits costs less. Without one, `notes` says why."""
    solve_s: float
    notes: tuple[str, ...] = ()

    def gap(self, plan_cost: float) -> float | None:
        """The largest share of a plan's cost that a better plan could save."""
        if self.cost is None or plan_cost == 0:
            return None
        return (plan_cost - self.cost) / abs(plan_cost)
