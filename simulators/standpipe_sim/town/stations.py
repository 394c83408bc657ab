"""What brings water to the streets: works, tanks, booster, trunk mains and control valves."""

import math
from itertools import pairwise

from epanet import toolkit as en

from standpipe.hydraulics.project import Project
from standpipe.model.settings.site import ValveRole
from standpipe.model.units import DAY_S, HOUR_S
from standpipe_sim.town.draft import (
    PEAK_FACTOR,
    PEAK_HOUR,
    Bore,
    Draft,
    Junction,
    Node,
    Pump,
    Tank,
    Valve,
)
from standpipe_sim.town.inp import model_text
from standpipe_sim.town.sizing import BOOSTER_OVER_MEAN_DEMAND, diameter_for_mm
from standpipe_sim.town.streets import RAILWAY_ELEVATION_M, Streets

_LOWEST_VALLEY_PRESSURE_M = 22.5
_UNTRIMMED_VALLEY_HEAD_M = 50.0
_RIVER_HEAD_M = 8.0
_BEACON_ELEVATION_M = 68.0
_TOWER_ELEVATION_M = 80.0
_TANK_DEPTH_M = 6.0
_WORKS_PUMP_OVER_MEAN_DEMAND = 1.4
_DESIGN_FIRE_LPS = 50.0
_TRUNK_LOSS_M = 5.0
_STATION_LOSS_M = 0.5
_OUT_OF_TOWN_M = 160.0


def build_stations(draft: Draft, streets: Streets, crossings: list[Junction]) -> None:
    town_lps = float(streets.demand_lps.sum())
    hill_lps = float(streets.demand_lps[streets.on_hill].sum())
    (west_m, south_m), north_m = streets.xy.min(axis=0), streets.xy[:, 1].max()
    beacon_xy = west_m - _OUT_OF_TOWN_M, north_m + _OUT_OF_TOWN_M
    beacon = _tank(draft, "Beacon", *beacon_xy, _BEACON_ELEVATION_M, town_lps)
    _build_works(draft, beacon, south_m, town_lps)
    booster_feed, tower_feed = crossings[streets.booster_feed], crossings[streets.tower_feed]
    _supply_hill(draft, beacon, booster_feed, tower_feed, hill_lps)
    _supply_valley(draft, beacon, [crossings[n] for n in streets.valley_feeds], town_lps - hill_lps)
    ties: dict[int, tuple[str, str, ValveRole]] = {
        0: ("BV-Bridge", "Station Bridge", "boundary"),
        1 - streets.feed_column: ("MV-Arches", "The Arches", "manual"),
        streets.feed_column - 1: ("MV-Sidings", "Sidings Lane", "manual"),
    }
    for column, tie in ties.items():
        _tie_zones(draft, crossings[streets.at(column, 0)], crossings[streets.at(column, -1)], *tie)


def trim_prvs(draft: Draft) -> None:
    """Turn the PRVs down until the valley has little to spare at the peak hour."""
    with Project(model_text(draft)) as project:
        en.settimeparam(project.handle, en.PATTERNSTART, PEAK_HOUR * HOUR_S)
        project.restart()
        project.solve()
        pressures_m = zip(draft.junctions, project.nodes(en.PRESSURE).tolist(), strict=False)
    lowest_m = min(pressure_m for node, pressure_m in pressures_m if node.zone == "valley")
    for valve in draft.valves:
        if valve.role == "prv":
            valve.outlet_pressure_m += _LOWEST_VALLEY_PRESSURE_M - lowest_m


def _build_works(draft: Draft, beacon: Tank, south_m: float, town_lps: float) -> None:
    x = beacon.x - _OUT_OF_TOWN_M
    river = Node("River", x, south_m - 60, _RIVER_HEAD_M)
    draft.reservoirs.append(river)
    suction = draft.junction(x, south_m - 30, _RIVER_HEAD_M - 4)
    delivery = draft.junction(x, south_m, _RIVER_HEAD_M - 4)
    flow_lps = _WORKS_PUMP_OVER_MEAN_DEMAND * town_lps
    head_m = beacon.elevation_m + _TANK_DEPTH_M / 2 - _RIVER_HEAD_M + _TRUNK_LOSS_M / 2
    draft.pumps += [
        Pump("Works-1", suction, delivery, flow_lps, head_m, beacon, 0.65, 0.9),
        Pump("Works-2", suction, delivery, flow_lps, head_m, beacon, 0.45, 0.7),
    ]
    bend = draft.junction(x, beacon.y, beacon.elevation_m - 5)
    route = [delivery, bend, beacon]
    bore = _trunk(draft, "Rising-main", route, 2 * flow_lps, _TRUNK_LOSS_M)
    draft.pipe(river, suction, bore)


def _supply_hill(
    draft: Draft, beacon: Tank, booster_feed: Node, tower_feed: Node, hill_lps: float
) -> None:
    tower_xy = tower_feed.x, tower_feed.y + _OUT_OF_TOWN_M
    tower = _tank(draft, "Tower", *tower_xy, _TOWER_ELEVATION_M, hill_lps)
    flow_lps = BOOSTER_OVER_MEAN_DEMAND * hill_lps
    suction = draft.junction(booster_feed.x - 30, beacon.y, beacon.elevation_m - 12)
    delivery = draft.junction(booster_feed.x, beacon.y, beacon.elevation_m - 12)
    head_m = tower.elevation_m - beacon.elevation_m + _TRUNK_LOSS_M
    draft.pumps.append(Pump("Booster", suction, delivery, flow_lps, head_m, tower, 0.55, 0.9))
    _trunk(draft, "Booster-inlet", [beacon, suction], flow_lps, 2 * _STATION_LOSS_M)
    _trunk(draft, "Booster-main", [delivery, booster_feed], flow_lps, 2 * _STATION_LOSS_M)
    _trunk(draft, "Tower-main", [tower, tower_feed], flow_lps + _DESIGN_FIRE_LPS, _STATION_LOSS_M)


def _supply_valley(draft: Draft, beacon: Tank, feeds: list[Junction], valley_lps: float) -> None:
    corner = draft.junction(beacon.x, 0, RAILWAY_ELEVATION_M)
    inlets = [draft.junction(feed.x, 0, feed.elevation_m - 1) for feed in feeds]
    flow_lps = PEAK_FACTOR * valley_lps + _DESIGN_FIRE_LPS
    _trunk(draft, "Valley-main", [beacon, corner, *inlets], flow_lps, _TRUNK_LOSS_M)
    for side, inlet, feed in zip(("West", "East"), inlets, feeds, strict=True):
        outlet = draft.junction(feed.x, -10, inlet.elevation_m)
        bore = _bore(flow_lps, 0.01)
        draft.pipe(outlet, feed, bore)
        prv = Valve(f"PRV-{side}", inlet, outlet, bore.diameter_mm, "prv", f"{side} Gate")
        prv.outlet_pressure_m = _UNTRIMMED_VALLEY_HEAD_M - outlet.elevation_m
        draft.valves.append(prv)


def _tie_zones(
    draft: Draft, hill: Junction, valley: Junction, valve_id: str, name: str, role: ValveRole
) -> None:
    """An old, narrow main under the railway, kept shut."""
    bore = Bore(80, 80, "CI", 1905)
    chamber = draft.junction(valley.x, valley.y + 8, valley.elevation_m)
    draft.pipe(hill, chamber, bore)
    draft.valves.append(Valve(valve_id, chamber, valley, bore.diameter_mm, role, name))


def _tank(draft: Draft, name: str, x: float, y: float, elevation_m: float, mean_lps: float) -> Tank:
    """A tank that holds a day's demand, which leaves the pumps free to follow the price."""
    area_m2 = mean_lps / 1e3 * DAY_S / _TANK_DEPTH_M
    diameter_m = math.sqrt(4 * area_m2 / math.pi)
    draft.tanks.append(Tank(name, x, y, elevation_m, _TANK_DEPTH_M, diameter_m))
    return draft.tanks[-1]


def _trunk(draft: Draft, name: str, route: list[Node], flow_lps: float, loss_m: float) -> Bore:
    """A main with no customers. Its first length takes the name."""
    bore = _bore(flow_lps, loss_m / sum(start.distance_m(end) for start, end in pairwise(route)))
    for number, (start, end) in enumerate(pairwise(route)):
        draft.pipe(start, end, bore, "" if number else name)
    return bore


def _bore(flow_lps: float, gradient: float) -> Bore:
    return Bore(int(diameter_for_mm(flow_lps, gradient)), 125, "DI", 1984)
