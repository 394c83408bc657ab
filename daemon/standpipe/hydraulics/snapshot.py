"""Solve single instants in EPANET, on the full model."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics import exchange
from standpipe.hydraulics.controls import take_over
from standpipe.model.arrays import Floats
from standpipe.model.instant import Conditions, Solution, SupplyLaw
from standpipe.model.network import NO_PATTERN, Network, NodeKind

_ORIFICE_EXPONENT = 0.5
_MAX_ORIFICE_ROUNDS = 100
_ORIFICE_TOLERANCE = 1e-4


class Snapshot:
    """A model held open with no clock, patterns or controls: conditions alone drive it."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._project = project = exchange.open_network(network)
        self._reservoirs = np.flatnonzero(network.nodes.kind == NodeKind.RESERVOIR).tolist()
        self._imposed: Conditions | None = None
        self._emitter = network.nodes.emitter
        self._lock = threading.Lock()
        # One exponent serves all emitters, so hydrants get theirs unless the model needs another.
        self._exponent = network.emitter_exponent if self._emitter.any() else _ORIFICE_EXPONENT
        if self._exponent != network.emitter_exponent:
            en.setoption(project.handle, en.EMITEXPON, self._exponent)
        en.setoption(project.handle, en.EMITBACKFLOW, 0)
        take_over(project, range(project.link_count))
        self._remove_patterns()

    def solve(
        self,
        conditions: Conditions,
        law: SupplyLaw | None = None,
        hydrants: Mapping[int, float] | None = None,
        *,
        warm: bool = False,
    ) -> Solution:
        """Solve with supply following `law`, or meeting all demand if there is none.

        `hydrants` gives the coefficient, in L/s per √m, of what is open at each node. A `warm`
        solve starts from the last one's flows: it is faster, and depends a little on history.
        """
        orifice = np.zeros(len(self._network.nodes))
        for node, coefficient in (hydrants or {}).items():
            orifice[node] = coefficient
        with self._lock:
            self._impose(conditions)
            exchange.set_supply_law(self._project, law)
            return self._solve_with_orifices(orifice, warm)

    def pressures_drawing_m(self, node: int, flow_lps: float) -> Floats | None:
        """The pressures if the last solve had this much more demand at a node, or None if that
        does not balance. It is warm, and only for a snapshot that no other caller shares."""
        assert self._imposed is not None
        project, usual_lps = self._project, self._imposed.demand_lps[node]
        project.set_node(node, en.BASEDEMAND, usual_lps + flow_lps)
        if not (converged := project.settle()):
            project.restart()
            converged = project.settle()
        pressure_m = project.nodes(en.PRESSURE)
        project.set_node(node, en.BASEDEMAND, usual_lps)
        return pressure_m if converged and np.isfinite(pressure_m).all() else None

    def _solve_with_orifices(self, orifice: Floats, warm: bool) -> Solution:
        """Stand emitters in for orifices, matching their flows at the pressures found."""
        # From no draw, the pressures fall steadily to the answer.
        stand_in = orifice * (self._exponent == _ORIFICE_EXPONENT)
        for round_number in range(_MAX_ORIFICE_ROUNDS):
            self._set_emitters(self._network.nodes.emitter + stand_in)
            self._project.restart(keep_flows=warm or round_number > 0)
            converged = self._project.settle()
            solution = exchange.read_solution(self._project, self._network, converged)
            if not orifice.any():
                return solution
            pressure_m = np.maximum(solution.pressure_m, 1e-3)
            matching = orifice * pressure_m ** (_ORIFICE_EXPONENT - self._exponent)
            if np.allclose(matching, stand_in, rtol=_ORIFICE_TOLERANCE, atol=0):
                return self._tell_hydrants_from_leaks(solution, stand_in)
            stand_in = matching
        return replace(solution, converged=False)

    def _tell_hydrants_from_leaks(self, solution: Solution, stand_in: Floats) -> Solution:
        share = np.divide(stand_in, self._emitter, out=np.zeros_like(stand_in), where=stand_in > 0)
        drawn_lps = share * self._project.nodes(en.EMITTERFLOW)
        return replace(solution, hydrant_lps=drawn_lps, leak_lps=solution.leak_lps - drawn_lps)

    def _set_emitters(self, emitter: Floats) -> None:
        for node in np.flatnonzero(emitter != self._emitter).tolist():
            self._project.set_node(node, en.EMITTER, emitter[node])
        self._emitter = emitter

    def _impose(self, new: Conditions) -> None:
        project, network, old = self._project, self._network, self._imposed
        nodes, links = network.nodes.is_junction, np.ones(len(network.links), dtype=bool)
        if old is not None:
            nodes = nodes & (new.demand_lps != old.demand_lps)
            links = (new.mode != old.mode) | (new.setting != old.setting)
        self._imposed = None  # until all of it is in
        for node in np.flatnonzero(nodes).tolist():
            project.set_node(node, en.BASEDEMAND, new.demand_lps[node])
        exchange.set_initial_links(project, network, new, np.flatnonzero(links).tolist())
        exchange.set_initial_levels(project, network, new)
        for node in self._reservoirs:
            project.set_node(node, en.TANKLEVEL, new.fixed_head_m[node])
        # Copied, so that a caller who reuses arrays cannot hide a change.
        self._imposed = Conditions(
            new.demand_lps.copy(), new.fixed_head_m, new.mode.copy(), new.setting.copy()
        )

    def _remove_patterns(self) -> None:
        handle = self._project.handle
        en.setoption(handle, en.DEMANDMULT, 1)
        en.setoption(handle, en.DEMANDPATTERN, NO_PATTERN)
        for number in (np.flatnonzero(self._network.nodes.is_junction) + 1).tolist():
            for category in range(en.getnumdemands(handle, number), 0, -1):
                en.deletedemand(handle, number, category)
            en.adddemand(handle, number, 0, "", "")
        for node in self._reservoirs:
            self._project.set_node(node, en.PATTERN, NO_PATTERN)


@lru_cache(maxsize=4)  # a burst makes one network as it leaks, and others as it is isolated
def snapshot_of(network: Network) -> Snapshot:
    """The network's model, opened once in each process."""
    return Snapshot(network)
