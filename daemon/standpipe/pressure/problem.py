"""A day of pressure control as a decision: the valves, the baseline, and the limits."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from standpipe.hydraulics.normal_day import highest_heads_m, model_instant
from standpipe.hydraulics.operations import imposed, without_setpoints
from standpipe.model.arrays import Bools, Floats
from standpipe.model.deadline import Deadline
from standpipe.model.instant import Mode
from standpipe.model.network import Network
from standpipe.model.operations import FIRE_OUTLOOK
from standpipe.model.settings.pressure import PressureSettings
from standpipe.model.site import Valve
from standpipe.model.state import State
from standpipe.pressure.day import Day, Schedule, run_day

_SAME_SETTING_M = 0.01


@dataclass(frozen=True, eq=False)
class PressureProblem:
    """Tables of settings have a row for each valve and a column for each step."""

    state: State
    valves: tuple[Valve, ...]
    held: tuple[int, ...]
    """The links that cannot be moved."""
    baseline: Day
    notes: tuple[str, ...]

    @property
    def network(self) -> Network:
        return self.state.network

    @property
    def rules(self) -> PressureSettings:
        return self.state.site.settings.pressure

    @property
    def links(self) -> list[int]:
        return [valve.link for valve in self.valves]

    @cached_property
    def baseline_m(self) -> Floats:
        settings_m = [self.baseline.highest_settings_m(link) for link in self.links]
        return np.reshape(settings_m, (len(self.valves), len(self.baseline.edges_s) - 1))

    @cached_property
    def setting_limits_m(self) -> tuple[Floats, Floats]:
        """No valve goes above its highest normal setting, or falls faster than it may from now.

        Nor does one fall while a fire is taken to burn, since its hydrants would give less.
        """
        low_m, high_m = np.reshape([(v.min_m, v.max_m) for v in self.valves], (-1, 2)).T[..., None]
        high_m = np.clip(self.baseline_m.max(axis=1, keepdims=True), low_m, high_m)
        burning_s = FIRE_OUTLOOK.total_seconds() if self.state.operations.fires else 0
        fall_m = self.rules.max_change_m * np.cumsum(self.baseline.edges_s[:-1] >= burning_s)
        soonest_m = self.state.conditions.setting[self.links][:, None] - fall_m
        return np.clip(soonest_m, low_m, high_m), np.broadcast_to(high_m, self.baseline_m.shape)

    @cached_property
    def is_customer(self) -> Bools:
        demands = self.network.demands
        return np.bincount(demands.node, demands.base_lps > 0, len(self.network.nodes)) > 0

    @cached_property
    def floor_m(self) -> Floats:
        """By node: the service pressure for customers, and zero for other mains."""
        nodes = self.network.nodes
        floor_m = np.where(nodes.is_junction, self.rules.floor_m * self.is_customer, -np.inf)
        for name, least_m in self.state.site.settings.pumps.min_pressure_m.items():
            floor_m[nodes.index[name]] = max(floor_m[nodes.index[name]], least_m)
        return floor_m

    @cached_property
    def cap_m(self) -> Floats:
        """By node: the highest pressure, which is the same as in a fire."""
        nodes, rise_m = self.network.nodes, self.state.site.settings.fire.max_head_rise_m
        cap_m = highest_heads_m(self.network) + rise_m - nodes.elevation_m
        return np.asarray(np.fmax(cap_m, np.fmax.reduce(self.baseline.extremes_m[1])))

    def schedule(self, settings_m: Floats) -> Schedule:
        return dict(zip(self.links, settings_m, strict=True))


def pose(state: State, stuck: Collection[str], deadline: Deadline) -> PressureProblem:
    state = without_setpoints(state, "pressure")
    site, links, operations = state.site, state.network.links, state.operations
    bound = {links.ids[link] for link in imposed(site, operations, state.time).positions}
    held = tuple(links.index[name] for name in stuck if name in links.index)
    prvs = [
        valve
        for valve in site.remote_prvs
        if valve.id not in {*stuck, *bound, *operations.unavailable}
    ]
    regulating = [valve for valve in prvs if state.conditions.mode[valve.link] == Mode.REGULATING]
    baseline = _baseline(state, [valve.link for valve in regulating], held, deadline)
    valves = tuple(valve for valve in regulating if _always_regulates(baseline, valve.link))
    notes = tuple(
        f"{valve.name} is left to its own logic, which fixes it open or shut at times."
        for valve in prvs
        if valve not in valves
    )
    return PressureProblem(state, valves, held, baseline, notes)


def _baseline(state: State, links: list[int], held: Collection[int], deadline: Deadline) -> Day:
    """The day with each PRV at the model's settings, or at its present one where that is higher.

    The present settings alone will not do. They may be an earlier plan's for the night, and
    customers whom those would leave short by day would then count as normally short.
    """
    network, now = state.network, state.conditions
    usual, _ = model_instant(network, state.site.model_time_s(state.time))
    positions = {link: usual.position(network, link) for link in links}
    at_usual = replace(state, conditions=now.with_positions(network, positions))
    day = run_day(at_usual, {}, held, deadline)
    raised = {
        link: np.maximum(day.highest_settings_m(link), now.setting[link])
        for link in links
        if now.setting[link] > usual.setting[link] + _SAME_SETTING_M
    }
    return run_day(at_usual, raised, held, deadline) if raised else day


def _always_regulates(day: Day, link: int) -> bool:
    return all(instant.conditions.mode[link] == Mode.REGULATING for instant in day.instants)
