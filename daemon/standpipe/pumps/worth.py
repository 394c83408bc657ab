"""What things other than energy are worth: stored water, starts and peak power."""

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.model.network import Network, NodeKind, Pump
from standpipe.model.state import State
from standpipe.model.units import DAY_S, HOUR_S
from standpipe.pumps.problem import PumpProblem
from standpipe.pumps.replay import Day
from standpipe.pumps.switching import starts_s

_KN_PER_M3 = 9.81


def charges(problem: PumpProblem, day: Day) -> float:
    """For the day's starts, and for its peak of power."""
    settings = problem.settings
    starts = sum(map(len, map(starts_s, problem.pumps, day.schedule())))
    excess_kw = max(0.0, day.peak_kw - settings.peak_allowance_kw)
    return settings.start_cost * starts + settings.peak_charge_per_kw * excess_kw


def stored_worth(problem: PumpProblem, day: Day) -> float:
    """The water in the tanks when the day ends, as the cost of lifting it at the mean price."""
    prices, tanks = problem.prices, problem.network.tanks
    mean_prices = np.diff(prices.edges_s) @ prices.per_kwh / DAY_S
    rated = [rated_kw(pump) for pump in problem.network.pumps]
    price = np.average(mean_prices, weights=rated) if any(rated) else 0.0
    stored_m3 = [tank.volume_m3(level) for tank, level in zip(tanks, day.level_m[-1], strict=True)]
    return float(price * lift_kwh_per_m3(problem.state) @ stored_m3)


def capacity_m3(network: Network) -> Floats:
    """What each tank holds between empty and full."""
    tanks = network.tanks
    return np.array([t.volume_m3(t.max_level_m) - t.volume_m3(t.min_level_m) for t in tanks])


def rated_kw(pump: Pump) -> float:
    """The power drawn where the pump's curve gives the water most."""
    water_kw = [_KN_PER_M3 * flow_lps / 1e3 * head_m for flow_lps, head_m in pump.head_curve]
    return max(water_kw, default=pump.power_kw) / _best_efficiency(pump)


def lift_kwh_per_m3(state: State) -> Floats:
    """The energy that lifts water from the lowest source to the middle of each tank."""
    network = state.network
    bottom_m = network.nodes.elevation_m[[tank.node for tank in network.tanks]]
    head_m = bottom_m + [(tank.min_level_m + tank.max_level_m) / 2 for tank in network.tanks]
    source_m = state.conditions.fixed_head_m[network.nodes.kind == NodeKind.RESERVOIR]
    lift_m = head_m - min([*source_m, *head_m])
    efficiency = max(map(_best_efficiency, network.pumps), default=1.0)
    return np.asarray(_KN_PER_M3 * lift_m / HOUR_S / efficiency)


def _best_efficiency(pump: Pump) -> float:
    return max(1.0, *(per_cent for _, per_cent in pump.efficiency_curve)) / 100
