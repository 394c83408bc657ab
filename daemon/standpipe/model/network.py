"""A water network as its model describes it.

Nodes and links are numbered from 0 in EPANET's order, so junctions come first. An array with a
value per node or link covers all of them.
"""

import hashlib
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.units import DisplayUnits

Curve = tuple[tuple[float, float], ...]
NO_PATTERN = 0


class NodeKind(IntEnum):
    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    CHECK_VALVE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


class HeadLoss(IntEnum):
    HAZEN_WILLIAMS = 0
    DARCY_WEISBACH = 1
    CHEZY_MANNING = 2


@dataclass(frozen=True)
class Tank:
    node: int
    initial_level_m: float
    min_level_m: float
    max_level_m: float
    diameter_m: float
    volume_curve: Curve
    """Level in m against volume in m³. Empty for a cylinder."""
    can_overflow: bool

    def volume_m3(self, level_m: float) -> float:
        if self.volume_curve:
            levels_m, volumes_m3 = zip(*self.volume_curve, strict=True)
            return float(np.interp(level_m, levels_m, volumes_m3))
        return np.pi / 4 * self.diameter_m**2 * level_m

    def level_m(self, volume_m3: float) -> float:
        if self.volume_curve:
            levels_m, volumes_m3 = zip(*self.volume_curve, strict=True)
            return float(np.interp(volume_m3, volumes_m3, levels_m))
        return volume_m3 / (np.pi / 4 * self.diameter_m**2)


@dataclass(frozen=True)
class Pump:
    link: int
    head_curve: Curve
    """Flow in L/s against head in m. Empty for a pump of constant power."""
    power_kw: float
    efficiency_curve: Curve
    """Flow in L/s against per cent."""
    price_per_kwh: float
    price_pattern: int


@dataclass(frozen=True)
class Demands:
    """One entry for each demand category of each junction."""

    node: Ints
    base_lps: Floats
    """Includes the model's demand multiplier."""
    pattern: Ints
    as_written: bool = True
    """False where `base_lps` has been changed from what the model's text says."""

    @property
    def category(self) -> Ints:
        """EPANET's number for each entry among those of its junction, from 1."""
        return np.arange(len(self.node)) - np.searchsorted(self.node, self.node) + 1


@dataclass(frozen=True)
class Nodes:
    ids: tuple[str, ...]
    kind: Ints
    elevation_m: Floats
    """For a reservoir, the head that its pattern multiplies."""
    head_pattern: Ints
    emitter: Floats
    """L/s at a pressure of 1 m."""
    xy: Floats
    """In map units; NaN where the model gives none."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)}

    @cached_property
    def is_junction(self) -> Bools:
        return np.equal(self.kind, NodeKind.JUNCTION)


@dataclass(frozen=True)
class Links:
    ids: tuple[str, ...]
    kind: Ints
    start: Ints
    end: Ints
    length_m: Floats
    diameter_mm: Floats
    roughness: Floats
    """Hazen-Williams C, Darcy-Weisbach mm, or Manning's n."""
    minor_loss: Floats
    leak_area: Floats
    """mm² per 100 m of pipe."""
    leak_expansion: Floats
    """mm² per 100 m of pipe, per metre of pressure."""
    valve_curves: dict[int, Curve]
    """By link. A GPV's is L/s against m of loss; a PCV's is % open against % of full flow."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)}

    @cached_property
    def is_pipe(self) -> Bools:
        return self.kind <= LinkKind.PIPE

    @cached_property
    def sets_pressure(self) -> Bools:
        """Pumps, PRVs and PSVs, which divide a network into pressure zones."""
        return np.isin(self.kind, (LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV))

    @cached_property
    def is_valve(self) -> Bools:
        return self.kind > LinkKind.PUMP


@dataclass(frozen=True)
class Times:
    duration_s: int
    step_s: int
    pattern_step_s: int
    pattern_start_s: int
    start_clock_s: int


@dataclass(frozen=True, eq=False)
class Network:
    """A model in metres and litres a second.

    `inp` is the model's own text, which holds its controls and rules. EPANET opens that, and then
    takes roughness, diameters, leaks, emitters, pump curves and base demands from the fields here.
    So a calibrated or upgraded network is this value with some of those replaced.
    """

    name: str
    inp: str = field(repr=False)
    nodes: Nodes = field(repr=False)
    links: Links = field(repr=False)
    tanks: tuple[Tank, ...] = field(repr=False)
    pumps: tuple[Pump, ...] = field(repr=False)
    demands: Demands = field(repr=False)
    patterns: tuple[Floats, ...] = field(repr=False)
    """The one at `NO_PATTERN` is always 1."""
    times: Times
    head_loss: HeadLoss
    relative_viscosity: float
    specific_gravity: float
    emitter_exponent: float
    units: DisplayUnits
    intact: "Network | None" = field(default=None, repr=False)
    """If bursts have been added as emitters, the network without them. It says what is normal."""

    def pattern_period(self, model_time_s: float) -> int:
        return int((model_time_s + self.times.pattern_start_s) // self.times.pattern_step_s)

    def multipliers(self, model_time_s: float) -> Floats:
        """The value of each pattern, at a time counted from the start of the model's run."""
        period = self.pattern_period(model_time_s)
        return np.array([pattern[period % len(pattern)] for pattern in self.patterns])

    def demand_lps(self, model_time_s: float) -> Floats:
        """What the model's customers ask for, by node."""
        flows = self.demands.base_lps * self.multipliers(model_time_s)[self.demands.pattern]
        return np.bincount(self.demands.node, flows, len(self.nodes)).astype(np.float64)

    @property
    def has_customers(self) -> Bools:
        """By node, whether its base demands add up to more than nothing."""
        return np.bincount(self.demands.node, self.demands.base_lps, len(self.nodes)) > 0

    def tank_inflows_lps(self, flow_lps: Floats) -> Floats:
        """By tank, from flows by link along the last axis."""
        ends = self.links.end, self.links.start
        inflows_lps = np.zeros((*flow_lps.shape[:-1], len(self.tanks)))
        for number, tank in enumerate(self.tanks):
            entering, leaving = (flow_lps[..., nodes == tank.node] for nodes in ends)
            inflows_lps[..., number] = entering.sum(axis=-1) - leaving.sum(axis=-1)
        return inflows_lps

    @cached_property
    def fingerprint(self) -> str:
        """The same for equal networks in any process, so that caches outlive pickling."""
        links = self.links
        digest = hashlib.sha256(f"{self.inp}{self.pumps}{self.emitter_exponent}".encode())
        pipe_values = (links.roughness, links.diameter_mm, links.leak_area, links.leak_expansion)
        for values in (*pipe_values, self.nodes.emitter, self.demands.base_lps):
            digest.update(values.tobytes())
        return digest.hexdigest()

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self.fingerprint == other.fingerprint
