"""One alarm as a decision: what can be chosen, and the limits that every choice must keep."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.model.fire import FireAlarm
from standpipe.model.instant import Conditions, Position, Solution, SupplyLaw
from standpipe.model.network import Network
from standpipe.model.settings.fire import FireSettings
from standpipe.model.site import Hydrant
from standpipe.model.state import State

HEAD_TOLERANCE_M = 0.04
"""How far past a limit a head may lie: about what two converged solutions differ by."""
FLOW_TOLERANCE_LPS = 0.02

Drawn = TypeVar("Drawn", float, Floats)
HydrantSet = tuple[int, ...]
"""Places in `FireProblem.candidates`, in rising order."""


@dataclass(frozen=True, kw_only=True)
class Candidate(Hydrant):
    distance_m: float


@dataclass(frozen=True)
class Prv:
    """A valve whose outlet pressure may be put anywhere in a range."""

    link: int
    low_m: float
    high_m: float


@dataclass(frozen=True)
class Switch:
    """A boundary valve or a pump."""

    link: int
    positions: tuple[Position, ...]
    """The first is where it is now."""


@dataclass(frozen=True)
class OtherFire:
    """An incident whose hydrants stay open, and must go on giving `flow_lps` between them."""

    id: str
    hydrants: tuple[Hydrant, ...]
    flow_lps: float


@dataclass(frozen=True)
class Choice:
    hydrants: HydrantSet
    positions: Mapping[int, Position] = field(default_factory=dict)
    """By link. One left out stays as it is."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FireProblem:
    state: State
    alarm: FireAlarm
    conditions: Conditions
    """The state's, with the moves of the incidents under way."""
    before: Solution
    """The network before this plan, with supply following pressure."""
    before_fire: Solution
    """The same, without the hydrants that this incident has in use already."""
    candidates: tuple[Candidate, ...]
    """Nearest first."""
    kept: HydrantSet
    """Already in use at this fire, so part of every choice."""
    other_fires: tuple[OtherFire, ...]
    prvs: tuple[Prv, ...]
    switches: tuple[Switch, ...]
    held: frozenset[int]
    """The links that incidents under way have moved. Every option says where they are to be."""
    max_head_m: Floats
    """By node; infinite where there is no limit."""
    min_head_m: Floats
    """By node; minus infinity where there is no limit. See also `floors_m`."""
    notes: tuple[str, ...] = ()

    @property
    def network(self) -> Network:
        return self.state.network

    @property
    def rules(self) -> FireSettings:
        return self.state.site.settings.fire

    @property
    def law(self) -> SupplyLaw:
        return self.rules.supply_law

    def deficits_lps(self, solution: Solution) -> Floats:
        """What each node's customers ask for and do not get."""
        asked_lps = self.conditions.demand_lps.clip(min=0)
        given_lps = np.where(solution.connected, solution.supplied_lps, 0)
        return np.asarray(np.clip(asked_lps - given_lps, 0, asked_lps), dtype=np.float64)

    def distance_m(self, hydrants: HydrantSet) -> float:
        return sum(self.candidates[place].distance_m for place in hydrants)

    def open_hydrants(self, hydrants: HydrantSet) -> list[Hydrant]:
        """These, and the ones in use at other fires."""
        elsewhere = [hydrant for fire in self.other_fires for hydrant in fire.hydrants]
        return [*(self.candidates[place] for place in hydrants), *elsewhere]

    def draws_by_fire(
        self, hydrants: HydrantSet, opened: Mapping[int, float], drawn_lps: Mapping[int, Drawn]
    ) -> list[tuple[Drawn, ...]]:
        """Share each node's draw among its hydrants: this fire's first, then each other's."""
        here = [self.candidates[place] for place in hydrants]
        return [
            tuple(drawn_lps[h.node] * h.coefficient_lps_per_sqrt_m / opened[h.node] for h in group)
            for group in (here, *(fire.hydrants for fire in self.other_fires))
        ]

    def floors_m(self, hydrants: HydrantSet) -> Floats:
        """The lowest head allowed at each node, with the residual at newly open hydrants."""
        floors_m = self.min_head_m
        if residual_m := self.rules.residual_pressure_m:
            floors_m = floors_m.copy()
            for node in (
                self.candidates[place].node for place in hydrants if place not in self.kept
            ):
                needed_m = self.network.nodes.elevation_m[node] + residual_m
                floors_m[node] = max(floors_m[node], needed_m)
        return floors_m


def orifices(hydrants: Iterable[Hydrant]) -> dict[int, float]:
    """The coefficient of all that is open at each node."""
    by_node: dict[int, float] = {}
    for hydrant in hydrants:
        by_node[hydrant.node] = by_node.get(hydrant.node, 0) + hydrant.coefficient_lps_per_sqrt_m
    return by_node
