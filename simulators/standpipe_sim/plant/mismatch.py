"""How the plant differs from the model that the daemon is given. Each size is an assumption."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from standpipe.model.arrays import Floats, Ints
from standpipe.model.graph import components
from standpipe.model.instant import Mode
from standpipe.model.network import LinkKind, Network
from standpipe.model.state import State
from standpipe.model.units import DAY_S, HOUR_S

NOISE_STEP_S = 300
_NOISE_MEMORY = np.exp(-NOISE_STEP_S / (HOUR_S / 4))
_LEAKS_ABOVE_M = 5.0


@dataclass(frozen=True)
class Mismatch:
    roughness: float = 0.1
    """The relative spread of roughness, half by kind of pipe and half by pipe."""
    zone_demand: float = 0.1
    """The relative spread of each zone's lasting error in demand."""
    day_demand: float = 0.05
    """The same from day to day. It drifts from one day's value to the next."""
    demand_noise: float = 0.02
    """The same from minute to minute. It lasts for about a quarter of an hour."""
    leakage: float = 0.05
    """Background leaks that the model lacks, as a share of demand."""
    sensor_noise: float = 1.0
    """A multiple of the noise of ordinary instruments."""


EXACT = Mismatch(0, 0, 0, 0, 0, 0)


def true_network(state: State, mismatch: Mismatch, random: Generator) -> Network:
    network = state.network
    roughness = network.links.roughness * _roughness_factors(state, mismatch.roughness, random)
    emitter = network.nodes.emitter + mismatch.leakage * _emitters_as_large_as_demand(state)
    return replace(
        network,
        links=replace(network.links, roughness=roughness),
        nodes=replace(network.nodes, emitter=emitter),
    )


def _roughness_factors(state: State, spread: float, random: Generator) -> Floats:
    links = state.network.links
    material = {pipe.link: pipe.material for pipe in state.site.pipes}
    kinds = [material.get(link) or f"{mm:.0f}" for link, mm in enumerate(links.diameter_mm)]
    names, kind = np.unique(kinds, return_inverse=True)
    error = random.normal(size=len(names))[kind] + random.normal(size=len(links))
    return np.where(links.is_pipe, np.exp(spread * error / np.sqrt(2)), 1.0)


def _emitters_as_large_as_demand(state: State) -> Floats:
    network, pressure_m = state.network, state.solution.pressure_m
    mean_lps = np.mean([network.demand_lps(time_s) for time_s in range(0, DAY_S, HOUR_S)], axis=0)
    leaks = (mean_lps > 0) & (pressure_m > _LEAKS_ABOVE_M) & state.solution.connected
    per_coefficient = np.maximum(pressure_m, _LEAKS_ABOVE_M) ** network.emitter_exponent
    return np.where(leaks, mean_lps / per_coefficient, 0.0)


class ZoneDemands:
    """What each zone's customers really take, as a multiple of the model's figure."""

    def __init__(self, state: State, mismatch: Mismatch, random: Generator) -> None:
        self.zone_of_node = _zones(state)
        self._mismatch, self._random = mismatch, random
        self._count = int(self.zone_of_node.max()) + 1
        self._lasting, self._today, self._tomorrow, self._noise = (self._draw() for _ in range(4))
        self._step = int(state.time.timestamp()) // NOISE_STEP_S

    def factors(self, epoch_s: int) -> Floats:
        """By zone. They are the same however often they are asked for, but cannot go back."""
        while self._step < epoch_s // NOISE_STEP_S:
            self._step += 1
            fresh = np.sqrt(1 - _NOISE_MEMORY**2) * self._draw()
            self._noise = _NOISE_MEMORY * self._noise + fresh
            if self._step * NOISE_STEP_S % DAY_S == 0:
                self._today, self._tomorrow = self._tomorrow, self._draw()
        day = self._today + (self._tomorrow - self._today) * (self._step * NOISE_STEP_S / DAY_S % 1)
        mismatch = self._mismatch
        return np.exp(
            mismatch.zone_demand * self._lasting
            + mismatch.day_demand * day
            + mismatch.demand_noise * self._noise
        )

    def _draw(self) -> Floats:
        return self._random.normal(size=self._count)


def _zones(state: State) -> Ints:
    """The parts between pumps, PRVs, shut valves and meters."""
    joining = state.conditions.mode != Mode.CLOSED
    joining &= ~np.isin(state.network.links.kind, (LinkKind.PUMP, LinkKind.PRV))
    joining[[tag.element for tag in state.site.tags.values() if tag.kind == "flow"]] = False
    return components(state.network, joining)
