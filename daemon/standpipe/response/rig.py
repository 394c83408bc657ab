"""The full model in EPANET, which can be run over any step from any tank levels."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics import exchange
from standpipe.hydraulics.run import open_run
from standpipe.model.instant import Conditions, Position
from standpipe.model.network import LinkKind, Tank
from standpipe.model.site import ValvePlace
from standpipe.model.units import DAY_S
from standpipe.response.dry_areas import DryAreas
from standpipe.response.fittings import Fittings
from standpipe.response.scene import Scene
from standpipe.response.spell import Gauges, Spell

_MOST_INSTANTS = 40  # in one step; tanks at their limits can make EPANET crawl by the second
_NEVER_S = 365 * DAY_S
_TO_EMPTY_S = 2
_STILL_LPS = 0.01
_TRICKLE_LPS = 1.0
_LEAST_TRIALS = 100  # a model's own are chosen for meeting demand, which converges sooner
_PATIENT_OPTIONS = {en.DAMPLIMIT: 0.1, en.CHECKFREQ: 10, en.MAXCHECK: 100}


class Stance(NamedTuple):
    """What the failure, the response and all else that is going on impose during a step."""

    positions: frozenset[tuple[ValvePlace, Position]]
    tankers: frozenset[str]
    emitters: frozenset[tuple[int, float]]
    """By node: other bursts, and hydrants."""
    is_leaking: bool


class Memory(NamedTuple):
    """All that one step hands to the next. It is empty without tanks and controls."""

    levels_m: tuple[float, ...]
    positions: tuple[tuple[int, Position], ...]
    """Of the links that controls move."""


def first_memory(scene: Scene) -> Memory:
    network, conditions = scene.network, scene.untouched
    depth_m = conditions.fixed_head_m - network.nodes.elevation_m
    controlled = sorted(scene.normal.controlled)
    return Memory(
        tuple(float(depth_m[tank.node]) for tank in network.tanks),
        tuple((link, conditions.position(network, link)) for link in controlled),
    )


class Rig:
    def __init__(self, scene: Scene, tankers: Collection[str], taken_over: frozenset[int]) -> None:
        """`tankers` are the points that may be used. Links in `taken_over` lose their controls."""
        self._scene = scene
        # A pump that is handed back stays as it is until its controls move it. A valve goes back.
        self._to_go_back = {n for n in taken_over if scene.network.links.kind[n] != LinkKind.PUMP}
        self._project = project = open_run(
            scene.bare_state, scene.until_s - scene.from_s, taken_over
        )
        en.settimeparam(project.handle, en.REPORTSTEP, _NEVER_S)
        self._trials = max(_LEAST_TRIALS, en.getoption(project.handle, en.TRIALS))
        en.setoption(project.handle, en.TRIALS, self._trials)
        en.setoption(project.handle, en.UNBALANCED, 0)  # go on: "stop" would end the run for good
        exchange.set_supply_law(project, scene.rules.supply_law)
        self._fittings = Fittings(project, scene, sorted(tankers))
        self._gauges = Gauges(project, scene, self._fittings)
        self._own_emitters = project.nodes(en.EMITTER)
        self._outflows: dict[int, float] = {}
        self._dry_areas = DryAreas(project, scene)
        self._moved: set[int] = set()
        self._at: tuple[Stance, Memory] | None = None

    def run(
        self, start_s: int, end_s: int, stance: Stance, memory: Memory
    ) -> tuple[list[Spell], Memory]:
        """EPANET cuts the step wherever a pattern, a control or a tank changes something."""
        if (stance, memory) != self._at:
            self._set_up(stance, memory)
        spells: list[Spell] = []
        time_s = start_s
        while time_s < end_s and len(spells) < _MOST_INSTANTS:
            if not self._solve(time_s):
                self._set_up(stance, memory := self._memory(memory), keep_flows=False)
                if not self._solve_patiently(time_s):
                    self._set_up(stance, memory, keep_flows=False)
                    return [*spells, self._gauges.unsolved(time_s, stance.tankers)], memory
            spells.append(self._gauges.read(time_s, stance.tankers, stance.is_leaking))
            time_s += self._advance(time_s, end_s)
        memory = self._memory(memory)
        self._at = stance, memory
        return spells, memory

    def _set_up(self, stance: Stance, memory: Memory, keep_flows: bool = True) -> None:
        project, rows = self._project, self._fittings.row_of_node
        if self._at is None or self._at[0] != stance:
            self._place_outflows(stance)
        self._place_links(stance, memory)
        for tank, level_m in zip(self._scene.network.tanks, memory.levels_m, strict=True):
            exchange.set_level(project, replace(tank, node=rows[tank.node]), level_m)
        project.restart(keep_flows=keep_flows and self._at is not None)
        self._at = stance, memory

    def _place_links(self, stance: Stance, memory: Memory) -> None:
        project, network, fittings = self._project, self._scene.network, self._fittings
        # Of two valves on one link, the shut one decides.
        in_order = sorted(stance.positions, key=lambda entry: entry[1] == "closed")
        moves = dict(memory.positions) | {fittings.link_at(place): to for place, to in in_order}
        moves |= {fittings.link_at(place): "closed" for place in self._dry_areas.to_shut}
        for half in fittings.second_half.values():
            project.set_link(half, en.INITSTATUS, moves.pop(half, "open") != "closed")
        for name, pump in fittings.pump_of.items():
            project.set_link(pump, en.INITSTATUS, name in stance.tankers)
        conditions = self._scene.untouched.with_positions(network, moves)
        exchange.set_initial_links(project, network, conditions, self._moved | moves.keys())
        self._moved = set(moves)

    def _place_outflows(self, stance: Stance) -> None:
        """An outflow may be where a dry area is anchored, so the order matters."""
        project, hole = self._project, self._fittings.hole
        for node in self._outflows:
            project.set_node(node, en.EMITTER, self._own_emitters[node])
        self._dry_areas.move_to(dict(stance.positions), stance.tankers)
        # In a dry area they would draw the anchor's inflow through its pipes.
        self._outflows = outflows = {
            n: c for n, c in stance.emitters if n not in self._dry_areas.nodes
        }
        if stance.is_leaking:
            outflows[hole] = outflows.get(hole, 0.0) + self._fittings.hole_coefficient
        for node, coefficient in outflows.items():
            project.set_node(node, en.EMITTER, self._own_emitters[node] + coefficient)

    def _solve(self, time_s: int) -> bool:
        handle = self._project.handle
        en.settimeparam(handle, en.HTIME, time_s - self._scene.from_s)
        is_balanced = self._project.solve()
        if en.getstatistic(handle, en.ITERATIONS) <= self._trials:
            return is_balanced
        # EPANET's error is relative to the flows, so it never falls once nearly all have stopped.
        most_lps = float(np.abs(self._project.links(en.FLOW)).max())
        change_lps = en.getstatistic(handle, en.MAXFLOWCHANGE)
        return most_lps < _STILL_LPS or (most_lps < _TRICKLE_LPS and change_lps < _STILL_LPS)

    def _solve_patiently(self, time_s: int) -> bool:
        """With damping, and with statuses checked less often but for longer."""
        handle = self._project.handle
        own = {option: en.getoption(handle, option) for option in _PATIENT_OPTIONS}
        for option, value in _PATIENT_OPTIONS.items():
            en.setoption(handle, option, value)
        solved = self._solve(time_s)
        for option, value in own.items():
            en.setoption(handle, option, value)
        return solved

    def _advance(self, time_s: int, end_s: int) -> int:
        """Move tanks and controls on, and say by how long."""
        scene, times = self._scene, self._scene.network.times
        if scene.is_rough and not (scene.network.tanks or scene.normal.controlled):
            return end_s - time_s
        pattern_s = time_s + scene.model_offset_s + times.pattern_start_s
        step_s = min(end_s - time_s, times.pattern_step_s - pattern_s % times.pattern_step_s)
        if any(map(self._is_about_to_empty, scene.network.tanks)):
            step_s = min(step_s, _TO_EMPTY_S)
        en.settimeparam(self._project.handle, en.HYDSTEP, step_s)
        return int(en.nextH(self._project.handle)) or step_s

    def _is_about_to_empty(self, tank: Tank) -> bool:
        """EPANET rounds the time left to 0, overlooks it, and would draw for a whole step more."""
        project, row = self._project, self._fittings.row_of_node[tank.node]
        left_l = 1e3 * (project.node(row, en.TANKVOLUME) - project.node(row, en.MINVOLUME))
        return -project.node(row, en.DEMAND) > max(left_l, _STILL_LPS)

    def _memory(self, before: Memory) -> Memory:
        project, network = self._project, self._scene.network
        levels_m = tuple(
            project.node(self._fittings.row_of_node[tank.node], en.HEAD)
            - float(network.nodes.elevation_m[tank.node])
            for tank in network.tanks
        )
        if not before.positions:
            return Memory(levels_m, ())
        untouched = self._scene.untouched
        now = Conditions(
            untouched.demand_lps, untouched.fixed_head_m, *exchange.read_positions(project, network)
        )
        positions = tuple(
            (link, was if link in self._to_go_back else now.position(network, link))
            for link, was in before.positions
        )
        return Memory(levels_m, positions)
