"""The plant as a whole: what can be done to it, and what it tells."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics import exchange
from standpipe.hydraulics.normal_day import model_instant, model_state
from standpipe.hydraulics.project import Project
from standpipe.model.instant import Conditions, Position, Solution, SupplyLaw
from standpipe.model.reading import Reading
from standpipe.model.response import Failure
from standpipe.model.setpoint import Setpoint
from standpipe.model.site import Site
from standpipe.model.state import State
from standpipe.model.tariff import Tariff
from standpipe.model.units import DAY_S
from standpipe_sim.plant.actuators import Actuators
from standpipe_sim.plant.failures import Failures
from standpipe_sim.plant.meter import Meter
from standpipe_sim.plant.mismatch import NOISE_STEP_S, Mismatch, ZoneDemands, true_network
from standpipe_sim.plant.sensors import Fault, Sensors
from standpipe_sim.plant.water import Water, timed_links

_USUAL_MISMATCH = Mismatch()
# Many models have customers at pressures that the fire rules would call short.
_EVERYDAY_SUPPLY = SupplyLaw(none_m=0.0, full_m=2.0)


class Plant:
    """Any site's network, living its model's first day over and over. The same seed and the same
    calls give the same history. Time moves in whole seconds, and only in `advance`.

    Customers draw by `supply_law` at all times, if one is given.
    """

    def __init__(
        self,
        site: Site,
        start: datetime,
        mismatch: Mismatch = _USUAL_MISMATCH,
        seed: int = 0,
        *,
        supply_law: SupplyLaw | None = None,
    ) -> None:
        self.site = site
        self.hydrants = site.usable_hydrants
        self._now_s = int(start.timestamp())
        modelled = model_state(site, self.time)
        for_pipes, for_demands, for_sensors = np.random.default_rng(seed).spawn(3)
        self._truth = replace(site, network=true_network(modelled, mismatch, for_pipes))
        self._demands = ZoneDemands(modelled, mismatch, for_demands)
        self._sensors = Sensors(site, mismatch.sensor_noise, for_sensors)
        self._actuators = Actuators(site.network)
        self._failures = Failures(site)
        self._supply_law = supply_law
        self._meter = Meter()
        self._timed_links = timed_links(site.network)
        self._open_hydrants: set[str] = set()
        self._bursts: dict[int, float] = {}
        self._start_run(replace(modelled, site=self._truth), held=())
        self._solve()
        self.lowest_levels_m = self.levels_m

    @property
    def time(self) -> datetime:
        return datetime.fromtimestamp(self._now_s, UTC)

    def advance(self, time: datetime) -> None:
        """Go forward to a time. One that has passed changes nothing."""
        until_s = int(time.timestamp())
        while self._now_s < until_s:
            pumps = self.site.network.pumps
            powers_kw = [self._project.link(pump.link, en.ENERGY) for pump in pumps]
            taken_s = self._water.step(min(until_s, self._next_change_s()) - self._now_s)
            for pump, power_kw in zip(pumps, powers_kw, strict=True):
                self._meter.add(pump, power_kw, self._now_s, taken_s, self._multipliers)
            self._now_s += taken_s
            self._solve()
            for node, level_m in self.levels_m.items():
                self.lowest_levels_m[node] = min(level_m, self.lowest_levels_m[node])

    def obey(self, setpoint: Setpoint) -> bool:
        """Follow a setpoint until it expires. False if it is superseded, or fits no link."""
        if not self._actuators.accepts(setpoint):
            return False
        self._actuators.order(setpoint, self._present_value(setpoint), self._now_s)
        self._solve()
        return True

    def readings(self) -> list[Reading]:
        return self._sensors.read(self._project, self._water.wet_nodes(), self.time)

    @property
    def solution(self) -> Solution:
        return self._water.solution(self._hydrant_orifices())

    @property
    def conditions(self) -> Conditions:
        return exchange.read_conditions(self._project, self.site.network)

    @property
    def levels_m(self) -> dict[int, float]:
        """By the tank's node."""
        elevation_m = self.site.network.nodes.elevation_m
        return {
            tank.node: self._project.node(tank.node, en.HEAD) - float(elevation_m[tank.node])
            for tank in self.site.network.tanks
        }

    def open_hydrants(self, ids: Iterable[str]) -> None:
        self._open_hydrants |= {self.hydrants[name].id for name in ids}
        self._solve()

    def close_hydrants(self, ids: Iterable[str]) -> None:
        self._open_hydrants -= set(ids)
        self._solve()

    def hydrant_flow_lps(self, ids: Iterable[str]) -> float:
        orifices = self._hydrant_orifices(self._open_hydrants.intersection(ids))
        return float(self._water.solution(orifices).hydrant_lps.sum())

    def fail(self, failure: Failure) -> None:
        """From now until `repair`, whatever its times say. The same id again replaces it."""
        self._failures.add(failure)
        self._solve()

    def repair(self, failure_id: str) -> None:
        """End a failure, if it is open. The valves that were turned for it stay as they are."""
        self._failures.remove(failure_id)
        self._solve()

    def turn(self, valve_id: str, position: Position) -> None:
        """Hold a valve there by hand until `restore`, whatever its PLC and controls say."""
        self._failures.turn(valve_id, position)
        self._solve()

    def restore(self, valve_id: str) -> None:
        self._failures.restore(valve_id)
        self._solve()

    def start_burst(self, node: int, flow_lps: float) -> None:
        """Open a hole at a junction that gives this flow at the present pressure."""
        self._bursts[node] = flow_lps / math.sqrt(max(self._project.node(node, en.PRESSURE), 1.0))
        self._solve()

    def repair_burst(self, node: int) -> None:
        del self._bursts[node]
        self._solve()

    def stick(self, link: int) -> None:
        """Jam a pump or valve where it is."""
        self._actuators.jammed[link] = self.conditions.position(self.site.network, link)
        self._solve()

    def trip(self, link: int) -> None:
        """Stop a pump, or shut any other link, and keep it so."""
        self._actuators.jammed[link] = "closed"
        self._solve()

    def release(self, link: int) -> None:
        del self._actuators.jammed[link]
        self._solve()

    def fail_sensor(self, tag: str, fault: Fault) -> None:
        self._sensors.faults[self.site.tags[tag].name] = fault

    def mend_sensor(self, tag: str) -> None:
        del self._sensors.faults[tag]

    def set_tariff(self, tariff: Tariff) -> None:
        """Meter at these prices from now on, and at the model's own where they give out."""
        self._meter.set_tariff(tariff)

    @property
    def energy_kwh(self) -> float:
        return self._meter.energy_kwh

    @property
    def cost(self) -> float:
        return self._meter.cost

    @property
    def _project(self) -> Project:
        return self._water.project

    @property
    def _model_time_s(self) -> int:
        return self._now_s - self._day_start_s

    def _solve(self) -> None:
        positions = self._actuators.positions(self._now_s) | self._failures.positions()
        if self._model_time_s >= DAY_S or positions.keys() != self._water.held:
            self._restart_run(held=positions.keys())
        self._multipliers = self.site.network.multipliers(self._model_time_s)
        orifices = self._hydrant_orifices()
        for node, coefficient in (*self._bursts.items(), *self._failures.holes()):
            orifices[node] = orifices.get(node, 0.0) + coefficient
        law = self.site.settings.fire.supply_law if self._open_hydrants else _EVERYDAY_SUPPLY
        factors = self._demands.factors(self._now_s)
        self._water.solve(self._multipliers, factors, positions, orifices, self._supply_law or law)

    def _start_run(self, state: State, held: Iterable[int]) -> None:
        self._water = Water(state, set(held), self._demands.zone_of_node)
        self._day_start_s = self._now_s - self.site.model_time_s(self.time)

    def _restart_run(self, held: Iterable[int]) -> None:
        """Carry on in a new run. A link that is handed back, or that a timer drives, starts from
        where the model's own run has it."""
        network = self.site.network
        own_links = self._water.held.difference(held) | self._timed_links
        conditions = self.conditions
        if own_links:
            normal, _ = model_instant(network, self.site.model_time_s(self.time))
            positions = {link: normal.position(network, link) for link in own_links}
            conditions = conditions.with_positions(network, positions)
        self._start_run(State(self._truth, self.time, conditions, self.solution), held)

    def _next_change_s(self) -> int:
        now_s, times = self._now_s, self.site.network.times
        into_pattern_s = (self._model_time_s + times.pattern_start_s) % times.pattern_step_s
        return min(
            now_s - now_s % NOISE_STEP_S + NOISE_STEP_S,
            now_s - into_pattern_s + times.pattern_step_s,
            self._day_start_s + DAY_S,
            *self._actuators.changes_s(now_s),
            *self._meter.changes_s(now_s),
        )

    def _hydrant_orifices(self, ids: Iterable[str] | None = None) -> dict[int, float]:
        orifices: dict[int, float] = {}
        for name in sorted(self._open_hydrants if ids is None else ids):
            hydrant = self.hydrants[name]
            so_far = orifices.get(hydrant.node, 0.0)
            orifices[hydrant.node] = so_far + hydrant.coefficient_lps_per_sqrt_m
        return orifices

    def _present_value(self, setpoint: Setpoint) -> float:
        """Where the actuator stands, in the setpoint's terms."""
        network = self.site.network
        link = network.links.index[setpoint.link]
        position = self.conditions.position(network, link)
        if setpoint.kind == "valve":
            return float(position != "closed")
        if isinstance(position, str):
            return max(self._project.node(network.links.end[link], en.PRESSURE), 0.0)
        return position
