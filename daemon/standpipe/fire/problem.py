"""One alarm as a decision: what can be chosen, and the limits that every choice must keep."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.fire import FireAlarm
from standpipe.model.instant import Conditions, Position, Solution, SupplyLaw
from standpipe.model.network import Network
from standpipe.model.settings.fire import FireSettings
from standpipe.model.site import Hydrant, orifices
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
    unmoved: Mapping[int, Position] = field(default_factory=dict)
    """Where the links that only this incident's setpoints hold would be without it."""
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

    @property
    def most_hydrants(self) -> int:
        """What the alarm allows, or more if more are in use already."""
        return max(self.alarm.max_hydrants, len(self.kept))

    @property
    def wanted_lps(self) -> tuple[float, ...]:
        """The flow that is owed to this fire, and then to each other."""
        return self.alarm.flow_lps, *(fire.flow_lps for fire in self.other_fires)

    @property
    def every_hydrant(self) -> list[Hydrant]:
        """The candidates, and then those in use at other fires."""
        return self._with_other_fires(range(len(self.candidates)))

    @property
    def outflow_nodes(self) -> list[int]:
        """Where hydrants or customers may draw, which a kernel has to keep."""
        drawing = np.flatnonzero(self.conditions.demand_lps).tolist()
        return [*(hydrant.node for hydrant in self.every_hydrant), *drawing]

    @property
    def deficit_before_lps(self) -> float:
        return float(self.deficits_lps(self.before_fire).sum())

    def deficits_lps(self, solution: Solution) -> Floats:
        return deficits_lps(self.conditions, solution)

    def distance_m(self, hydrants: HydrantSet) -> float:
        return sum(self.candidates[place].distance_m for place in hydrants)

    def opened(self, hydrants: HydrantSet) -> dict[int, float]:
        """The `orifices` of these hydrants, and of those in use at other fires."""
        return orifices(self._with_other_fires(hydrants))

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

    def past_limits_m(self, hydrants: HydrantSet, head_m: Floats) -> tuple[Floats, Floats]:
        """How far each head is over its cap, and how far under its floor."""
        return head_m - self.max_head_m, self.floors_m(hydrants) - head_m

    def cut_off(self, solution: Solution) -> Bools:
        """By node: customers who had a way to a source before this plan, and have none in it."""
        return self.before.connected & ~solution.connected & (self.conditions.demand_lps > 0)

    def _with_other_fires(self, places: Iterable[int]) -> list[Hydrant]:
        elsewhere = [hydrant for fire in self.other_fires for hydrant in fire.hydrants]
        return [*(self.candidates[place] for place in places), *elsewhere]


def deficits_lps(conditions: Conditions, solution: Solution) -> Floats:
    """What each node's customers ask for and do not get."""
    asked_lps = conditions.demand_lps.clip(min=0)
    given_lps = np.where(solution.connected, solution.supplied_lps, 0)
    return np.asarray(np.clip(asked_lps - given_lps, 0, asked_lps), dtype=np.float64)


def stalled_pumps(network: Network, solution: Solution) -> dict[int, Position]:
    """The pumps of constant power that are not running, as off.

    EPANET shuts such a pump once its flow stops. If it were left on, its head would have no end.
    """
    constant = (pump.link for pump in network.pumps if not pump.head_curve)
    return {link: 0.0 for link in constant if not solution.is_open[link]}
