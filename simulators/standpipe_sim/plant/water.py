"""One unbroken EPANET run of the true network, which can be interfered with between steps."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from epanet import toolkit as en
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from standpipe.hydraulics import exchange
from standpipe.hydraulics.project import Project
from standpipe.hydraulics.run import open_run
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.instant import Mode, Position, Solution, SupplyLaw
from standpipe.model.network import LinkKind, Network
from standpipe.model.state import State
from standpipe.model.units import DAY_S

_ORIFICE_EXPONENT = 0.5
_ORIFICE_ROUNDS = 6
_EXTRA_TRIALS = 10
_DRY_ROUNDS = 4
_STILL_LPS = 0.01
_ONE_WAY = (LinkKind.CHECK_VALVE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)


def timed_links(network: Network) -> set[int]:
    """The links that a control moves at some time after the start of the model's run."""
    with Project(network.inp) as project:
        numbers = range(1, en.getcount(project.handle, en.CONTROLCOUNT) + 1)
        controls = [en.getcontrol(project.handle, number) for number in numbers]
    return {link - 1 for kind, link, *_ in controls if kind == en.TIMER}


class Water:
    """It starts at a state, and lasts at most a day. Links in `held` have no controls."""

    def __init__(self, state: State, held: Collection[int], zone_of_node: Ints) -> None:
        self.held = frozenset(held)
        self._network: Network = state.network
        self.project = open_run(state, 2 * DAY_S, held)
        en.setoption(self.project.handle, en.UNBALANCED, _EXTRA_TRIALS)
        en.setoption(self.project.handle, en.EMITBACKFLOW, 0)
        for link in self.held:
            if self._network.links.kind[link] == LinkKind.CHECK_VALVE:  # which EPANET cannot shut
                en.setlinktype(self.project.handle, link + 1, en.PIPE, en.UNCONDITIONAL)
        self._streams = self._separate_demands(zone_of_node)
        self._stand_ins: dict[int, float] = {}
        self._shut: list[int] = []
        self._converged = False
        self.project.restart()

    def solve(
        self,
        multipliers: Floats,
        zone_factors: Floats,
        positions: Mapping[int, Position],
        orifices: Mapping[int, float],
        law: SupplyLaw,
    ) -> None:
        """Solve the present instant. `orifices` has L/s per √m, by node."""
        project = self.project
        for (zone, pattern), number in self._streams.items():
            en.setpatternvalue(project.handle, number, 1, multipliers[pattern] * zone_factors[zone])
        self._shut = [link for link, position in positions.items() if position == "closed"]
        for link, position in positions.items():
            if isinstance(position, str):
                project.set_link(link, en.STATUS, position == "open")
            else:
                project.set_link(link, en.SETTING, position)
        exchange.set_supply_law(project, law)
        # All emitters share the model's exponent. If it is not an orifice's, match by trial.
        # Even if it is, an emitter that had no pressure may need a second solve to start flowing.
        rounds = 2 if self._network.emitter_exponent == _ORIFICE_EXPONENT else _ORIFICE_ROUNDS
        for _ in range(rounds if orifices else 1):
            self._stand_in_for(orifices)
            self._converged = self._balance() or self._balance_without_dry_mains()

    def step(self, at_most_s: int) -> int:
        """Let time pass, until a tank or a control cuts it short, and say how much did."""
        en.settimeparam(self.project.handle, en.HYDSTEP, at_most_s)
        return int(en.nextH(self.project.handle))

    def solution(self, hydrants: Mapping[int, float]) -> Solution:
        """The instant last solved, with these orifices told apart from the leaks."""
        solution = exchange.read_solution(self.project, self._network, self._converged)
        nodes, links, is_wet = self._network.nodes, self._network.links, self.wet_nodes()
        drawn_lps = np.zeros(len(nodes))
        for node, coefficient in hydrants.items():
            drawn_lps[node] = coefficient * np.sqrt(max(solution.pressure_m[node], 0))
        return replace(
            solution,
            connected=is_wet,
            head_m=np.where(is_wet, solution.head_m, nodes.elevation_m),
            pressure_m=np.where(is_wet, solution.pressure_m, 0.0),
            supplied_lps=np.where(is_wet, solution.supplied_lps, 0.0),
            hydrant_lps=np.where(is_wet, drawn_lps, 0.0),
            leak_lps=np.where(is_wet, solution.leak_lps - drawn_lps, 0.0),
            flow_lps=np.where(is_wet[links.start] & is_wet[links.end], solution.flow_lps, 0.0),
        )

    def wet_nodes(self) -> Bools:
        """Those that water can reach. EPANET gives the others a head too, which means nothing."""
        nodes, links = self._network.nodes, self._network.links
        is_open = self.project.links(en.STATUS) > 0
        is_one_way = np.isin(links.kind, _ONE_WAY)
        # A PRV that has shut by itself would open as soon as the main beyond it lost pressure.
        mode, _ = exchange.read_positions(self.project, self._network)
        would_open = (mode != Mode.CLOSED) & is_one_way & nodes.is_junction[links.start]
        would_open[self._shut] = False
        forward, back = is_open | would_open, is_open & ~is_one_way
        start = np.concatenate([links.start[forward], links.end[back]]).astype(np.int32)
        end = np.concatenate([links.end[forward], links.start[back]]).astype(np.int32)
        graph = csr_array((np.ones(len(start)), (start, end)), shape=(len(nodes), len(nodes)))
        sources = np.flatnonzero(~nodes.is_junction | (self.project.nodes(en.FULLDEMAND) < 0))
        return np.asarray(dijkstra(graph, indices=sources, min_only=True)) < np.inf

    def _balance(self) -> bool:
        # EPANET's error is relative to the flows, so it never falls once all water has stopped.
        return self.project.solve() or bool(np.abs(self.project.links(en.FLOW)).max() < _STILL_LPS)

    def _balance_without_dry_mains(self) -> bool:
        """Nothing fixes the heads of a dry area, and that can keep EPANET from balancing the
        rest. Its pipes carry nothing, so they may as well be shut for the solve."""
        project, links = self.project, self._network.links
        for _ in range(_DRY_ROUNDS):
            is_wet = self.wet_nodes()
            is_idle = ~is_wet[links.start] & ~is_wet[links.end] & (project.links(en.STATUS) > 0)
            dry_mains = np.flatnonzero(is_idle & (links.kind == LinkKind.PIPE)).tolist()
            for link in dry_mains:
                project.set_link(link, en.STATUS, False)
            is_balanced = self._balance()
            for link in dry_mains:
                project.set_link(link, en.STATUS, True)
            if is_balanced and np.array_equal(is_wet, self.wet_nodes()):
                return True
        return False

    def _stand_in_for(self, orifices: Mapping[int, float]) -> None:
        excess = _ORIFICE_EXPONENT - self._network.emitter_exponent
        stand_ins = {
            node: coefficient * max(self.project.node(node, en.PRESSURE), 1.0) ** excess
            for node, coefficient in orifices.items()
        }
        for node in stand_ins.keys() | self._stand_ins.keys():
            emitter = self._network.nodes.emitter[node] + stand_ins.get(node, 0.0)
            self.project.set_node(node, en.EMITTER, emitter)
        self._stand_ins = stand_ins

    def _separate_demands(self, zone_of_node: Ints) -> dict[tuple[int, int], int]:
        """Give each zone's use of each pattern a pattern of one value, so that a step sets few."""
        demands = self._network.demands
        entries = np.column_stack(
            [demands.node + 1, demands.category, zone_of_node[demands.node], demands.pattern]
        )
        streams: dict[tuple[int, int], int] = {}
        for number, category, zone, pattern in entries[demands.base_lps != 0].tolist():
            if (zone, pattern) not in streams:
                streams[zone, pattern] = self.project.add_pattern([1.0])
            en.setdemandpattern(self.project.handle, number, category, streams[zone, pattern])
        return streams
