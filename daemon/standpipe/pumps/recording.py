"""Run a project through the day, and read its tanks, pumps and pressures at each instant."""

from typing import NamedTuple

import numpy as np
from epanet import toolkit as en

from standpipe.model.arrays import Floats, Ints
from standpipe.pumps.compiled import compiled, inner
from standpipe.pumps.problem import PumpProblem
from standpipe.pumps.toolkit import (
    NO_HANDLE,
    Handle,
    advance,
    link_value,
    node_value,
    read_nodes,
    set_node,
    solve,
)

TIME, CONVERGED, TIGHTEST_NODE, TIGHTEST_MARGIN, FIRST_TANK = range(5)
"""A row goes on with each tank's head, each pump's power, flow and speed, and watched margins."""


class Gauges(NamedTuple):
    """Where readings are taken."""

    tanks: Ints
    pumps: Ints
    floor_m: Floats
    """Of each node's pressure; minus infinity where it has none."""
    customer_floor_m: Floats
    """The same while the node has a demand."""


def gauges_of(problem: PumpProblem) -> Gauges:
    network = problem.network
    floor_m = np.full(len(network.nodes), -np.inf)
    floor_m[list(problem.min_pressure_m)] = list(problem.min_pressure_m.values())
    return Gauges(
        np.array([tank.node for tank in network.tanks], dtype=np.int64),
        np.array([pump.link for pump in network.pumps], dtype=np.int64),
        floor_m,
        np.where(network.nodes.is_junction, np.maximum(floor_m, 0), floor_m),
    )


class Run(NamedTuple):
    handle: Handle
    gauges: Gauges
    watched: Ints
    step_s: int
    stops_s: Ints
    """Further times to solve. They rise, and the last is past the end of the day."""
    emitter_changes: Floats
    """The project's, a row each. Their times are among the stops."""
    margin_m: Floats
    """Room for one instant's values by node, as is `demand_lps`."""
    demand_lps: Floats


NO_GAUGES = Gauges(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


def compile_recording() -> None:
    """Call `record` for no instants."""
    indices, _, values, _ = NO_GAUGES
    rows = np.zeros((0, 0))
    record(Run(NO_HANDLE, NO_GAUGES, indices, 0, indices, rows, values, values), rows, 0, 0)


@compiled
def record(run: Run, rows: Floats, first: int, count: int) -> int:
    """Go on from instant `first`, filling up to `count` rows. Returns how many it filled."""
    stop = 0
    for instant in range(first, first + count):
        row = rows[instant]
        row[TIME] = 0
        if instant:
            time_s = int(rows[instant - 1, TIME])
            while run.stops_s[stop] <= time_s:
                stop += 1
            taken_s = advance(run.handle, min(run.step_s, run.stops_s[stop] - time_s))
            if taken_s <= 0:
                return instant - first
            row[TIME] = time_s + taken_s
        for change in run.emitter_changes:
            if change[0] == row[TIME]:
                set_node(run.handle, int(change[1]), en.EMITTER, change[2])
        row[CONVERGED] = solve(run.handle)
        _read(run, row)
    return count


@inner
def _read(run: Run, row: Floats) -> None:
    handle, gauges, watched, _, _, _, margin_m, demand_lps = run
    first_pump, pumps, tightest = FIRST_TANK + len(gauges.tanks), len(gauges.pumps), 0
    read_nodes(handle, en.PRESSURE, margin_m)
    read_nodes(handle, en.FULLDEMAND, demand_lps)
    for node in range(len(margin_m)):
        asks = demand_lps[node] > 0
        margin_m[node] -= gauges.customer_floor_m[node] if asks else gauges.floor_m[node]
        if margin_m[node] < margin_m[tightest]:
            tightest = node
    row[TIGHTEST_NODE], row[TIGHTEST_MARGIN] = tightest, margin_m[tightest]
    for tank in range(len(gauges.tanks)):
        row[FIRST_TANK + tank] = node_value(handle, gauges.tanks[tank], en.HEAD)
    for pump in range(pumps):
        row[first_pump + pump] = link_value(handle, gauges.pumps[pump], en.ENERGY)
        row[first_pump + pumps + pump] = link_value(handle, gauges.pumps[pump], en.FLOW)
        row[first_pump + 2 * pumps + pump] = link_value(handle, gauges.pumps[pump], en.SETTING)
    for n in range(len(watched)):
        row[first_pump + 3 * pumps + n] = margin_m[watched[n]]
