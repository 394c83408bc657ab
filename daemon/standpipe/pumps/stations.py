"""Group pumps into stations, within which they affect each other too much to be added up."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations, product
from math import comb, prod

import numpy as np

from standpipe.model.arrays import Ints
from standpipe.model.graph import components
from standpipe.model.network import LinkKind, Network
from standpipe.pumps.problem import PumpProblem

Gears = tuple[int, ...]
"""One for each pump of a station: 0 for off, or else which of its speeds, counted from 1."""

_MOST_TIGHT_STATES = 64
_MOST_LOOSE_STATES = 16
_MOST_GEAR_SETS = 4_096
_SIDE_BY_SIDE_M = 30.0
"""Pumps of one make are taken as identical if pipes no longer than this join their ends."""


@dataclass(frozen=True)
class Station:
    pumps: tuple[int, ...]
    gear_counts: tuple[int, ...]
    make: tuple[int, ...]
    """Equal for identical pumps, of which only the number running at each speed matters."""

    def __add__(self, other: "Station") -> "Station":
        return Station(
            self.pumps + other.pumps, self.gear_counts + other.gear_counts, self.make + other.make
        )

    @property
    def state_count(self) -> int:
        alike = Counter(zip(self.make, self.gear_counts, strict=True))
        return prod(comb(count + gears - 1, count) for (_, gears), count in alike.items())

    def gear_sets(self) -> list[Gears]:
        """Every way to set the pumps, in the order of `np.ravel_multi_index`."""
        return list(product(*map(range, self.gear_counts)))

    def state(self, gears: Gears) -> Gears:
        """The one set of gears that stands for all those that differ by identical pumps."""
        pairs = list(zip(self.make, gears, strict=True))
        left = {make: sorted(gear for m, gear in pairs if m == make) for make in self.make}
        return tuple(left[make].pop() for make in self.make)


def pumping_zones(network: Network) -> Ints:
    """Number the nodes, alike where no pump, tank or reservoir lies between them."""
    links, is_junction = network.links, network.nodes.is_junction
    inside = is_junction[links.start] & is_junction[links.end]
    return components(network, inside & (links.kind != LinkKind.PUMP))


def stations_of(problem: PumpProblem) -> list[Station]:
    """Join pumps in order of how tightly they are coupled, while their states stay few."""
    links, zone = problem.network.links, pumping_zones(problem.network)
    pump_links = [pump.link for pump in problem.pumps]
    inlet, outlet = zone[links.start[pump_links]], zone[links.end[pump_links]]
    makes = _makes(problem)
    station = [
        Station((number,), (len(pump.speeds) + 1,), (makes[number],))
        for number, pump in enumerate(problem.pumps)
    ]
    same_outlet = outlet[:, None] == outlet
    feeds = same_outlet | (outlet[:, None] == inlet)
    feeds_unbuffered = feeds & ~np.isin(outlet, _zones_with_storage(problem.network, zone))[:, None]
    for related, most_states in (
        (makes[:, None] == makes, _MOST_TIGHT_STATES),
        (same_outlet & (inlet[:, None] == inlet), _MOST_TIGHT_STATES),
        (feeds_unbuffered | feeds_unbuffered.T, _MOST_TIGHT_STATES),
        (feeds | feeds.T, _MOST_LOOSE_STATES),
    ):
        for one, other in combinations(range(len(station)), 2):
            if related[one, other] and station[one] is not station[other]:
                both = station[one] + station[other]
                if both.state_count <= most_states and prod(both.gear_counts) <= _MOST_GEAR_SETS:
                    station = [both if n in both.pumps else s for n, s in enumerate(station)]
    return list(dict.fromkeys(station))


def _zones_with_storage(network: Network, zone: Ints) -> Ints:
    links, stores = network.links, ~network.nodes.is_junction
    beside = (stores[links.start] | stores[links.end]) & (links.kind != LinkKind.PUMP)
    nodes: Ints = np.concatenate([links.start[beside], links.end[beside], np.flatnonzero(stores)])
    return zone[nodes]


def _makes(problem: PumpProblem) -> Ints:
    network, links = problem.network, problem.network.links
    place = components(network, links.is_pipe & (links.length_m <= _SIDE_BY_SIDE_M))
    seen: dict[object, int] = {}
    makes = [
        seen.setdefault(
            (
                (pump.head_curve, pump.power_kw, pump.efficiency_curve, rules.speeds),
                (place[links.start[pump.link]], place[links.end[pump.link]], price.tobytes()),
            ),
            len(seen),
        )
        for pump, rules, price in zip(
            network.pumps, problem.pumps, problem.prices.per_kwh.T, strict=True
        )
    ]
    return np.array(makes, dtype=np.int64)


class RowIndex:
    """Numbers the states of all stations, as the rows of the surrogate's table."""

    def __init__(self, stations: list[Station]) -> None:
        self.states: list[tuple[list[int], Gears]] = []
        """For each row from 1 on: a station's pumps and their gears."""
        pump_count = sum(len(station.pumps) for station in stations)
        self.station, self.stride = np.zeros((2, pump_count), dtype=np.int64)
        most_sets = max(prod(station.gear_counts) for station in stations)
        self.row = np.zeros((len(stations), most_sets), dtype=np.int64)
        for number, station in enumerate(stations):
            pumps, states = list(station.pumps), [*map(station.state, station.gear_sets())]
            off, *running = sorted(set(states))
            rows = {off: 0} | {s: n for n, s in enumerate(running, start=len(self.states) + 1)}
            self.states += [(pumps, state) for state in running]
            self.station[pumps] = number
            self.stride[pumps] = len(states) // np.cumprod(station.gear_counts)
            self.row[number, : len(states)] = [rows[state] for state in states]

    def active(self, gears: Ints) -> list[int]:
        """The rows of the stations that run, with all pumps in these gears."""
        gear_set = np.bincount(self.station, gears * self.stride).astype(np.int64)
        return [row for row in self.row[np.arange(len(gear_set)), gear_set].tolist() if row]
