"""One day's scheduling problem: prices, and the limits on pumps, tanks and pressures.

Arrays by tank or pump are in the order of `Network.tanks` and `Network.pumps`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from standpipe.hydraulics.operations import Imposed, imposed_ahead, without_setpoints
from standpipe.model.arrays import Floats
from standpipe.model.network import Network
from standpipe.model.pumps import PumpRequest
from standpipe.model.settings.pumps import PumpSettings
from standpipe.model.state import State
from standpipe.model.units import DAY_S, MINUTE_S
from standpipe.pumps.prices import Prices, prices_ahead

MOST_STARTS = 24
SPEED_STEPS = 5
_STEP_MARGIN = 0.01
"""Of a tank's range: about how far a long time step misplaces its lowest level."""


@dataclass(frozen=True)
class PumpRules:
    id: str
    link: int
    speeds: tuple[float, ...]
    """What it can run at, lowest first. Empty when it is out of service."""
    earliest_starts_s: tuple[int, ...]
    """One for each start that it may make: not before the one that it replaces is a day old."""
    was_running: bool | None
    """Just before the day. None when the day follows itself."""
    held_s: int
    """How long it must stay as it was, to finish its shortest run or rest."""
    is_left_alone: bool = False
    """It has no speeds, but is not off: another's setpoint or its own controls move it."""

    @property
    def max_starts(self) -> int:
        return len(self.earliest_starts_s)


@dataclass(frozen=True, eq=False)
class TankLimits:
    ids: tuple[str, ...]
    start_m: Floats
    empty_m: Floats
    full_m: Floats
    floor_m: Floats
    """Each tank must stay above this: its reserve, or else empty."""
    end_m: Floats
    """Each tank must end at or above this."""
    aim_floor_m: Floats
    """What the search aims for: `floor_m` with a margin, a wide one in a receding horizon."""
    aim_end_m: Floats
    """What the search aims for: in a receding horizon, part of the way to the usual level."""

    @property
    def range_m(self) -> Floats:
        return self.full_m - self.empty_m


@dataclass(frozen=True, eq=False)
class PumpProblem:
    state: State
    prices: Prices
    pumps: tuple[PumpRules, ...]
    tanks: TankLimits
    min_pressure_m: Mapping[int, float]
    """By node. Besides these, no node with a demand may have a negative pressure."""

    @property
    def network(self) -> Network:
        return self.state.network

    @property
    def settings(self) -> PumpSettings:
        return self.state.site.settings.pumps

    @property
    def planned_links(self) -> list[int]:
        return [pump.link for pump in self.pumps if not pump.is_left_alone]


def pose(state: State, request: PumpRequest) -> PumpProblem:
    network, floors = state.network, state.site.settings.pumps.min_pressure_m
    state = without_setpoints(state, "pumps")
    stages = imposed_ahead(state, DAY_S)
    return PumpProblem(
        state,
        prices_ahead(state, request.tariff),
        tuple(
            _under_operations(state, stages, _pump_rules(state, request, pump.link))
            for pump in network.pumps
        ),
        _tank_limits(state, request.repeating),
        {network.nodes.index[node]: floor_m for node, floor_m in floors.items()},
    )


def _under_operations(state: State, stages: Mapping[int, Imposed], pump: PumpRules) -> PumpRules:
    """A pump that is kept off may start once it is released. Any other that is bound is left."""
    position = stages[0].positions.get(pump.link)
    is_unavailable = pump.id in state.operations.unavailable
    if position is None and not is_unavailable:
        return pump
    if position not in ("closed", 0):
        is_out = position is None and not pump.speeds
        return pump if is_out else PumpRules(pump.id, pump.link, (), (), False, 0, True)
    free_s = next((in_s for in_s in stages if pump.link not in stages[in_s].positions), None)
    if free_s is None or is_unavailable:
        return PumpRules(pump.id, pump.link, (), (), False, 0)
    earliest_s = tuple(max(start_s, free_s) for start_s in pump.earliest_starts_s)
    return replace(pump, earliest_starts_s=earliest_s, was_running=False, held_s=0)


def _pump_rules(state: State, request: PumpRequest, link: int) -> PumpRules:
    settings, name = state.site.settings.pumps, state.network.links.ids[link]
    if name in request.out_of_service or name in settings.out_of_service:
        return PumpRules(name, link, (), (), None if request.repeating else False, 0)
    lowest = settings.min_speed.get(name, 1.0)
    speeds = tuple(np.unique(np.linspace(lowest, 1, SPEED_STEPS).round(3)).tolist())
    max_starts = min(settings.max_starts or MOST_STARTS, MOST_STARTS)
    if request.repeating:
        return PumpRules(name, link, speeds, (0,) * max_starts, None, 0)
    history = _seconds_from(state.time, request.switches.get(name, ()))
    # A minute is added so that a start made a little late is a full day old all the same.
    free_s = [max(0, time_s + DAY_S + MINUTE_S) for time_s, started in history if started]
    earliest_s = tuple(([0] * max_starts + free_s)[-max_starts:])
    switched_s, started = history[-1] if history else (-DAY_S, False)
    held_s = max(0, switched_s + (settings.min_run_s if started else settings.min_rest_s))
    # The readings may not show a recent switch yet, and the plan must not undo it.
    running = started if held_s else bool(state.conditions.setting[link] > 0)
    return PumpRules(name, link, speeds, earliest_s, running, held_s)


def _seconds_from(
    now: datetime, switches: Sequence[tuple[datetime, bool]]
) -> list[tuple[int, bool]]:
    return [(min(0, round(time.timestamp() - now.timestamp())), on) for time, on in switches]


def _tank_limits(state: State, repeating: bool) -> TankLimits:
    network, settings = state.network, state.site.settings.pumps
    nodes = [tank.node for tank in network.tanks]
    ids = tuple(network.nodes.ids[node] for node in nodes)
    empty_m = np.array([tank.min_level_m for tank in network.tanks])
    full_m = np.array([tank.max_level_m for tank in network.tanks])
    level_m = state.conditions.fixed_head_m[nodes] - network.nodes.elevation_m[nodes]
    start_m = np.clip(level_m, empty_m, full_m)

    def by_tank(given_m: Mapping[str, float], default_m: Floats) -> Floats:
        return np.array([given_m.get(*pair) for pair in zip(ids, default_m, strict=True)])

    floor_m = np.maximum(by_tank(settings.min_level_m, empty_m), empty_m)
    if repeating:
        end_m = by_tank(settings.end_level_m, start_m)
        aim_floor_m = floor_m + _STEP_MARGIN * (full_m - floor_m)
        return TankLimits(ids, start_m, empty_m, full_m, floor_m, end_m, aim_floor_m, end_m)
    # Ending where it starts would let every forecast error ratchet a tank up or down for good.
    margin_m = settings.margin * (full_m - floor_m)
    initial_m = np.array([tank.initial_level_m for tank in network.tanks])
    usual_m = by_tank(settings.end_level_m, initial_m)
    aim_floor_m, nearly_full_m = floor_m + margin_m, full_m - margin_m / 3
    aim_end_m = np.clip((start_m + usual_m) / 2, aim_floor_m, nearly_full_m)
    return TankLimits(ids, start_m, empty_m, full_m, floor_m, empty_m, aim_floor_m, aim_end_m)
