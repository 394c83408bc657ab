"""The time until a tank runs empty or overflows, or customers' pressure falls too low."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.operations import apply_operations
from standpipe.hydraulics.run import demand_ahead_lps, open_run
from standpipe.model.arrays import Floats
from standpipe.model.event import Detail, Event
from standpipe.model.network import Network
from standpipe.model.operations import Operations
from standpipe.model.state import State
from standpipe.model.units import MINUTE_S
from standpipe.twin.estimator import Estimate, Estimator
from standpipe.twin.layout import Layout
from standpipe.twin.tanks import rises_m_per_s

_LOOKS = 4
"""How many times it looks in the time that it looks ahead."""
_AT_LIMIT_M = 0.01
_NORMAL_MARGIN_M = 2.0
_MOST_INSTANTS = 200

Limit = tuple[str, int | None]
"""What is reached, and in which tank."""


class LimitWatch:
    """A quick guess with everything held as it is; then EPANET, with the controls, decides."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._settings = layout, layout.site.settings.twin
        normal_m = layout.routine.lowest_pressure_m[layout.customers]
        self._watched = layout.customers[
            normal_m > self._settings.low_pressure_m + _NORMAL_MARGIN_M
        ]
        self._looked_s = -math.inf
        self._drawing = False
        self._warned: dict[Limit, float] = {}
        """When each was last in sight."""

    def update(
        self, state: State, operations: Operations, estimator: Estimator, estimate: Estimate
    ) -> list[Event]:
        now_s, ahead_s = state.time.timestamp(), self._settings.look_ahead_s
        drawing = bool(state.solution.hydrant_lps.sum() > 1)
        if abs(now_s - self._looked_s) < ahead_s / _LOOKS and drawing <= self._drawing:
            return []
        self._looked_s, self._drawing = now_s, drawing
        feared = self._guess(state, estimator, estimate)
        self._warned = {
            limit: now_s if limit in feared else seen_s
            for limit, seen_s in self._warned.items()
            if limit in feared or now_s - seen_s < ahead_s
        }
        if feared <= self._warned.keys():
            return []
        events = []
        for limit, node, in_s in self._run_ahead(state, operations):
            if limit not in self._warned:
                self._warned[limit] = now_s
                events.append(self._event(state, limit, node, in_s))
        return events

    def _guess(self, state: State, estimator: Estimator, estimate: Estimate) -> set[Limit]:
        ahead_s, head_m = self._settings.look_ahead_s, state.solution.head_m.copy()
        for node, rise_m_per_s in rises_m_per_s(state.network, state.solution).items():
            head_m[node] += rise_m_per_s * ahead_s
        demands_lps = [demand_ahead_lps(state, share * ahead_s) for share in (0.5, 1)]
        peak_lps = max([state.conditions.demand_lps, *demands_lps], key=np.sum)
        unknowns, values = estimate.evidence.unknowns, estimate.point.values
        at_peak = replace(state.conditions, demand_lps=peak_lps)
        peak = estimator.solve(at_peak, state.solution.hydrant_lps, unknowns.holes(values))
        if peak.converged:
            head_m = np.where(state.network.nodes.is_junction, peak.head_m, head_m)
        return {limit for limit, _ in self._reached(state.network, head_m)}

    def _run_ahead(self, state: State, operations: Operations) -> Iterator[tuple[Limit, int, int]]:
        # The hydrants draw what they are seen to: they may not be open yet.
        state = apply_operations(state, replace(operations, fires=()))
        network, solution = state.network, state.solution
        with open_run(state, round(self._settings.look_ahead_s)) as project:
            for node in np.flatnonzero(solution.hydrant_lps).tolist():
                per_emitter = max(solution.pressure_m[node], 1) ** network.emitter_exponent
                emitter = network.nodes.emitter[node] + solution.hydrant_lps[node] / per_emitter
                project.set_node(node, en.EMITTER, emitter)
            for _, (in_s, converged) in zip(
                range(_MOST_INSTANTS), project.instants(), strict=False
            ):
                if converged:
                    for limit, node in self._reached(network, project.nodes(en.HEAD)):
                        yield limit, node, in_s

    def _reached(self, network: Network, head_m: Floats) -> Iterator[tuple[Limit, int]]:
        """Each limit with the node where it is worst."""
        pressure_m = head_m - network.nodes.elevation_m
        for tank in network.tanks:
            if pressure_m[tank.node] < tank.min_level_m + _AT_LIMIT_M:
                yield ("empty", tank.node), tank.node
            elif tank.can_overflow and pressure_m[tank.node] > tank.max_level_m - _AT_LIMIT_M:
                yield ("overflow", tank.node), tank.node
        if len(self._watched):
            lowest = int(self._watched[np.argmin(pressure_m[self._watched])])
            if pressure_m[lowest] < self._settings.low_pressure_m:
                yield ("low_pressure", None), lowest

    def _event(self, state: State, limit: Limit, node: int, in_s: int) -> Event:
        name, unit = state.network.nodes.ids[node], state.network.units.pressure
        low = unit.show(self._settings.low_pressure_m)
        what = {
            "empty": f"Tank {name} runs empty",
            "overflow": f"Tank {name} overflows",
            "low_pressure": f"Pressure at {name} is under {low}",
        }[limit[0]]
        when = (
            f"in about {max(1, round(in_s / MINUTE_S))} minutes, as things stand" if in_s else "now"
        )
        at = (state.time + timedelta(seconds=in_s)).isoformat()
        details: dict[str, Detail] = {"limit": limit[0], "in_s": float(in_s), "at": at}
        return Event("limit_ahead", state.time, "warning", name, f"{what} {when}.", details)
