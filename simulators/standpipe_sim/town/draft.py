"""The town as it is being built, in the terms of the files that it becomes."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from standpipe.model.settings.site import ValveRole
from standpipe.model.site import TagKind

# fmt: off
PATTERNS = {
    "homes": (
        0.42, 0.33, 0.30, 0.30, 0.36, 0.62, 1.25, 1.75, 1.62, 1.32, 1.16, 1.08,
        1.08, 1.02, 0.96, 0.98, 1.12, 1.38, 1.55, 1.48, 1.28, 1.10, 0.90, 0.64,
    ),
    "shops": (
        0.25, 0.25, 0.25, 0.25, 0.25, 0.35, 0.60, 1.10, 1.60, 1.80, 1.85, 1.90,
        1.95, 1.90, 1.80, 1.70, 1.55, 1.25, 0.95, 0.75, 0.60, 0.50, 0.35, 0.25,
    ),
    "price": (0.12,) * 7 + (0.22,) * 9 + (0.34,) * 3 + (0.22,) * 5,
}
# fmt: on
PEAK_HOUR = 7
PEAK_FACTOR = PATTERNS["homes"][PEAK_HOUR]

Zone = Literal["valley", "hill", "trunk"]


@dataclass(frozen=True)
class Node:
    id: str
    x: float
    y: float
    elevation_m: float

    def distance_m(self, other: "Node") -> float:
        return math.hypot(self.x - other.x, self.y - other.y)


@dataclass(frozen=True)
class Junction(Node):
    zone: Zone = "trunk"
    demand_lps: float = 0.0
    pattern: str = "homes"


@dataclass(frozen=True)
class Tank(Node):
    depth_m: float
    diameter_m: float


class Bore(NamedTuple):
    diameter_mm: int
    roughness: float
    material: str
    year: int


class Pipe(NamedTuple):
    id: str
    start: Node
    end: Node
    bore: Bore


class Pump(NamedTuple):
    id: str
    start: Node
    end: Node
    flow_lps: float
    head_m: float
    tank: Tank
    starts_below: float
    """A share of the tank's depth, as is `stops_above`."""
    stops_above: float


@dataclass
class Valve:
    id: str
    start: Node
    end: Node
    diameter_mm: int
    role: ValveRole | None = None
    """None for an isolation valve, which stands open."""
    name: str = ""
    outlet_pressure_m: float = 0.0


class HydrantRow(NamedTuple):
    id: str
    node: str
    coefficient_lps_per_sqrt_m: float


class TagRow(NamedTuple):
    tag: str
    kind: TagKind
    element: str
    unit: str


@dataclass
class Draft:
    junctions: list[Junction] = field(default_factory=list)
    reservoirs: list[Node] = field(default_factory=list)
    tanks: list[Tank] = field(default_factory=list)
    pipes: list[Pipe] = field(default_factory=list)
    pumps: list[Pump] = field(default_factory=list)
    valves: list[Valve] = field(default_factory=list)
    hydrants: list[HydrantRow] = field(default_factory=list)
    tags: list[TagRow] = field(default_factory=list)

    def junction(
        self,
        x: float,
        y: float,
        elevation_m: float,
        zone: Zone = "trunk",
        demand_lps: float = 0.0,
        pattern: str = "homes",
    ) -> Junction:
        name = f"J{len(self.junctions) + 1}"
        self.junctions.append(Junction(name, x, y, elevation_m, zone, demand_lps, pattern))
        return self.junctions[-1]

    def pipe(self, start: Node, end: Node, bore: Bore, name: str = "") -> None:
        self.pipes.append(Pipe(name or f"P{len(self.pipes) + 1}", start, end, bore))
