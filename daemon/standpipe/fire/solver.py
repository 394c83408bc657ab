"""The hydraulics that searches run on: the kernel, or EPANET where the kernel cannot serve."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from standpipe.hydraulics.kernel import Kernel, lacks
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.arrays import Floats
from standpipe.model.instant import Conditions, Position, SupplyLaw
from standpipe.model.network import Network

_DIFFERENCE_STEP_M = 0.25  # well above EPANET's own noise


@dataclass(frozen=True, eq=False)
class Response:
    """The network's answer to a choice, or that answer's slope against one PRV."""

    drawn_lps: Mapping[int, float]
    """By open node."""
    deficit_lps: float
    head_m: Floats


class Solver:
    def __init__(
        self,
        network: Network,
        conditions: Conditions,
        law: SupplyLaw,
        hydrant_nodes: Collection[int],
        *,
        use_kernel: bool = True,
    ) -> None:
        self._network, self._conditions, self._law = network, conditions, law
        self._moved: Mapping[int, Position] = {}
        self._kernel = None
        if use_kernel and not lacks(network):
            self._kernel = Kernel(network, keep_nodes=tuple(hydrant_nodes))
            self._kernel.impose(conditions, law)

    def solve(
        self, orifices: Mapping[int, float], positions: Mapping[int, Position]
    ) -> Response | None:
        """None if the network does not balance."""
        if kernel := self._balanced_kernel(orifices, positions):
            drawn_lps = {node: kernel.hydrant_lps(node) for node in orifices}
            return Response(drawn_lps, kernel.deficit_lps, kernel.head_m)
        return self._solve_in_epanet(orifices, positions)

    def slopes(
        self, orifices: Mapping[int, float], positions: Mapping[int, Position], prvs: Sequence[int]
    ) -> list[Response] | None:
        """For each of these PRVs, the change per metre of its setting."""
        if kernel := self._balanced_kernel(orifices, positions):
            by = kernel.by_setting(list(prvs))
            return [
                Response({node: float(drawn[node]) for node in orifices}, float(deficit), head)
                for drawn, deficit, head in zip(
                    by.hydrant_lps, by.deficit_lps, by.head_m, strict=True
                )
            ]
        here = self._solve_in_epanet(orifices, positions)
        slopes = []
        for link in prvs:
            lowered = {**positions, link: float(positions[link]) - _DIFFERENCE_STEP_M}
            below = self._solve_in_epanet(orifices, lowered)
            if here is None or below is None:
                return None
            slopes.append(_quotient(here, below))
        return slopes

    def _balanced_kernel(
        self, orifices: Mapping[int, float], positions: Mapping[int, Position]
    ) -> Kernel | None:
        if self._kernel is None:
            return None
        moves = {link: to for link, to in positions.items() if self._moved.get(link) != to}
        for link in self._moved.keys() - positions.keys():
            moves[link] = self._conditions.position(self._network, link)
        if moves:
            self._kernel.move(moves)
        self._moved = positions
        return self._kernel if self._kernel.balance(orifices) else None

    def _solve_in_epanet(
        self, orifices: Mapping[int, float], positions: Mapping[int, Position]
    ) -> Response | None:
        conditions = self._conditions.with_positions(self._network, positions)
        solution = snapshot_of(self._network).solve(conditions, self._law, orifices)
        if not solution.converged:
            return None
        drawn_lps = {node: float(solution.hydrant_lps[node]) for node in orifices}
        deficit_lps = np.maximum(conditions.demand_lps - solution.supplied_lps, 0).sum()
        return Response(drawn_lps, float(deficit_lps), solution.head_m)


def _quotient(here: Response, below: Response) -> Response:
    step_m = _DIFFERENCE_STEP_M
    return Response(
        {node: (lps - below.drawn_lps[node]) / step_m for node, lps in here.drawn_lps.items()},
        (here.deficit_lps - below.deficit_lps) / step_m,
        (here.head_m - below.head_m) / step_m,
    )
