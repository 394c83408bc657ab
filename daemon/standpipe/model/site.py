"""A network with what its model leaves out: hydrants, instruments, actuators and settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from standpipe.model.network import LinkKind, Network
from standpipe.model.problems import Problem
from standpipe.model.settings import Settings
from standpipe.model.settings.site import MAX_OUTLET_M, ValveRole
from standpipe.model.units import DAY_S, HOUR_S, LENGTH_UNITS, MINUTE_S, Unit

TagKind = Literal["pressure", "flow", "level", "status", "speed", "setting", "power"]
NODE_TAG_KINDS = ("pressure", "level")
CustomerType = Literal["residential", "industrial", "sensitive"]


@dataclass(frozen=True)
class Hydrant:
    id: str
    node: int
    coefficient_lps_per_sqrt_m: float
    assumed: bool = False
    """Whether the coefficient is the site's default, for want of a figure or a flow test."""
    xy: tuple[float, float] | None = None
    """Where it stands on the map, if not at its node."""


@dataclass(frozen=True)
class Tag:
    name: str
    kind: TagKind
    element: int
    """A node for the kinds in `NODE_TAG_KINDS`; otherwise a link."""
    unit: Unit
    elevation_m: float
    """The instrument's own, or else its node's: head is the reading plus this. 0 on a link."""


@dataclass(frozen=True)
class PipeRecord:
    link: int
    material: str
    year: int | None


@dataclass(frozen=True)
class Valve:
    id: str
    link: int
    name: str
    role: ValveRole
    min_m: float = 0.0
    max_m: float = MAX_OUTLET_M


class ValvePlace(NamedTuple):
    link: int
    node: int | None = None
    """The end of the link at which the valve stands. None if the link itself is the valve."""


@dataclass(frozen=True)
class Customer:
    node: int
    count: float
    type: CustomerType
    use: str
    """The table's own word for the type, such as "hospital"."""
    name: str = ""


@dataclass(frozen=True)
class TankerPoint:
    """A figure that is None takes its default."""

    id: str
    node: int
    volume_m3: float | None = None
    flow_lps: float | None = None
    pressure_m: float | None = None
    lead_h: float | None = None


@dataclass(frozen=True, eq=False)
class Site:
    settings: Settings
    network: Network
    valves: tuple[Valve, ...] = ()
    hydrants: Mapping[str, Hydrant] = field(default_factory=dict, repr=False)
    tags: Mapping[str, Tag] = field(default_factory=dict, repr=False)
    pipes: tuple[PipeRecord, ...] = field(default=(), repr=False)
    notes: tuple[Problem, ...] = field(default=(), repr=False)
    """What was assumed or left out in reading the site's files."""
    customers: tuple[Customer, ...] = field(default=(), repr=False)
    pipe_valves: Mapping[str, ValvePlace] = field(default_factory=dict, repr=False)
    tanker_points: Mapping[str, TankerPoint] = field(default_factory=dict, repr=False)

    @property
    def name(self) -> str:
        return self.settings.site.name

    @property
    def timezone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.site.timezone)

    @property
    def metres_per_map_unit(self) -> float:
        return LENGTH_UNITS[self.settings.site.map_unit].size

    @cached_property
    def remote_valves(self) -> tuple[Valve, ...]:
        return tuple(valve for valve in self.valves if valve.role != "manual")

    @cached_property
    def remote_prvs(self) -> tuple[Valve, ...]:
        kind = self.network.links.kind
        return tuple(v for v in self.valves if v.role == "prv" and kind[v.link] == LinkKind.PRV)

    @cached_property
    def usable_hydrants(self) -> Mapping[str, Hydrant]:
        """The site's hydrants. If it lists none, its junctions stand in under their own ids."""
        if self.hydrants:
            return self.hydrants
        nodes = self.network.nodes
        coefficient = self.settings.fire.default_coefficient_lps_per_sqrt_m
        return {
            nodes.ids[node]: Hydrant(nodes.ids[node], node, coefficient, assumed=True)
            for node in nodes.is_junction.nonzero()[0].tolist()
        }

    def name_of(self, link: str) -> str:
        """A valve's name, if it has one, or else the link's id."""
        return next((valve.name for valve in self.valves if valve.id == link), link)

    def model_time_s(self, time: datetime) -> int:
        """When, on the first day of the model's run, its clock shows this local time."""
        local = time.astimezone(self.timezone)
        clock_s = local.hour * HOUR_S + local.minute * MINUTE_S + local.second
        return (clock_s - self.network.times.start_clock_s) % DAY_S


def orifices(hydrants: Iterable[Hydrant]) -> dict[int, float]:
    """The coefficient of all that is open at each node."""
    by_node: dict[int, float] = {}
    for hydrant in hydrants:
        by_node[hydrant.node] = by_node.get(hydrant.node, 0) + hydrant.coefficient_lps_per_sqrt_m
    return by_node
