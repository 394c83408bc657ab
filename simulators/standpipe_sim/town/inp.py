"""The town as an EPANET file."""

from collections.abc import Iterable, Iterator

from standpipe_sim.town.draft import PATTERNS, Draft, Pipe, Pump, Tank, Valve

Row = tuple[str | float, ...]

_INITIAL_FILL = 0.7
_OPEN_VALVE_LOSS = 0.2
# Against the duty point's flow: the share of its head, and the efficiency in per cent.
_HEAD_SHAPE = ((0.0, 1.3), (1.0, 1.0), (1.6, 0.5))
_EFFICIENCY_SHAPE = ((0.2, 35.0), (0.6, 68.0), (1.0, 78.0), (1.3, 72.0), (1.7, 50.0))


def model_text(draft: Draft) -> str:
    nodes = (*draft.junctions, *draft.reservoirs, *draft.tanks)
    sections: dict[str, Iterable[Row]] = {
        "TITLE": [("A generated town",)],
        "JUNCTIONS": ((j.id, j.elevation_m, j.demand_lps, j.pattern) for j in draft.junctions),
        "RESERVOIRS": ((source.id, source.elevation_m) for source in draft.reservoirs),
        "TANKS": map(_tank, draft.tanks),
        "PIPES": map(_pipe, draft.pipes),
        "PUMPS": ((p.id, p.start.id, p.end.id, "HEAD", f"{p.id}-head") for p in draft.pumps),
        "VALVES": map(_valve, draft.valves),
        "STATUS": ((v.id, "CLOSED" if v.role else "OPEN") for v in draft.valves if v.role != "prv"),
        "PATTERNS": ((name, *values) for name, values in PATTERNS.items()),
        "CURVES": (row for pump in draft.pumps for row in _curves(pump)),
        "CONTROLS": (row for pump in draft.pumps for row in _level_controls(pump)),
        "ENERGY": [
            ("GLOBAL PRICE", 1),
            ("GLOBAL PATTERN", "price"),
            *(("PUMP", pump.id, "EFFICIENCY", f"{pump.id}-efficiency") for pump in draft.pumps),
        ],
        "TIMES": [("DURATION 24:00",), ("HYDRAULIC TIMESTEP 1:00",), ("PATTERN TIMESTEP 1:00",)],
        "OPTIONS": [("UNITS LPS",), ("HEADLOSS H-W",), ("UNBALANCED CONTINUE 10",)],
        "COORDINATES": ((node.id, round(node.x, 1), round(node.y, 1)) for node in nodes),
        "END": [],
    }
    return "\n".join(f"[{name}]\n" + "".join(map(_line, rows)) for name, rows in sections.items())


def _line(row: Row) -> str:
    return " ".join(cell if isinstance(cell, str) else f"{round(cell, 4):g}" for cell in row) + "\n"


def _tank(tank: Tank) -> Row:
    levels_m = _INITIAL_FILL * tank.depth_m, 0, tank.depth_m
    return tank.id, tank.elevation_m, *levels_m, round(tank.diameter_m, 1), 0


def _pipe(pipe: Pipe) -> Row:
    length_m = round(pipe.start.distance_m(pipe.end), 1)
    return pipe.id, pipe.start.id, pipe.end.id, length_m, pipe.bore.diameter_mm, pipe.bore.roughness


def _valve(valve: Valve) -> Row:
    kind = ("PRV", round(valve.outlet_pressure_m, 1)) if valve.role == "prv" else ("TCV", 0)
    return valve.id, valve.start.id, valve.end.id, valve.diameter_mm, *kind, _OPEN_VALVE_LOSS


def _curves(pump: Pump) -> Iterator[Row]:
    for flow, head in _HEAD_SHAPE:
        yield f"{pump.id}-head", round(flow * pump.flow_lps, 1), round(head * pump.head_m, 1)
    for flow, efficiency in _EFFICIENCY_SHAPE:
        yield f"{pump.id}-efficiency", round(flow * pump.flow_lps, 1), efficiency


def _level_controls(pump: Pump) -> Iterator[Row]:
    tank = pump.tank
    yield "LINK", pump.id, "OPEN IF NODE", tank.id, "BELOW", pump.starts_below * tank.depth_m
    yield "LINK", pump.id, "CLOSED IF NODE", tank.id, "ABOVE", pump.stops_above * tank.depth_m
