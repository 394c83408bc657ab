"""The table of hydrants: each on a node or at a position, with a coefficient or a flow test."""

import math
from functools import cached_property
from pathlib import Path

from standpipe.formats.assets.lookup import lookups
from standpipe.formats.assets.mains import Mains
from standpipe.formats.assets.positions import POSITION_NAMES, Positions
from standpipe.formats.assets.rows import Numbers, measure, read_asset_table, read_rows
from standpipe.formats.tables import Table
from standpipe.formats.text import quoted
from standpipe.model.network import Network
from standpipe.model.problems import InputError, Problem, Problems
from standpipe.model.settings import Settings
from standpipe.model.site import Hydrant
from standpipe.model.units import FLOW_UNITS, LENGTH_UNITS, PRESSURE_UNITS

COEFFICIENT = "coefficient_lps_per_sqrt_m"
MAX_COEFFICIENT = 1_000

_ID = (
    "id",
    "hydrant",
    "hydrant id",
    "unitid",
    "asset id",
    "facility id",
    "name",
    "ref",
    "feature id",
)
_YES = ("yes", "y", "true", "1")
_NODE = ("node", "node id", "junction", "junction id")
_TEST_FLOW = ("test flow", "flow", "flow test")
_TEST_PRESSURE = ("residual pressure", "residual", "test pressure", "test residual")


def read_hydrants(
    path: Path, network: Network, settings: Settings, problems: Problems, notes: Problems
) -> dict[str, Hydrant]:
    """Hydrants too far from any main are left out, and go to `notes`."""
    names = (*_ID, *_NODE, *POSITION_NAMES, COEFFICIENT)
    table = read_asset_table(path, names, settings.site.encoding)
    id_column = table.require(_ID)
    rows = _HydrantRows(table, network, settings, notes)
    read = read_rows(table, id_column, rows.hydrant, problems)
    hydrants = {name: hydrant for name, hydrant in read.items() if hydrant}
    if assumed := [hydrant for hydrant in hydrants.values() if hydrant.assumed]:
        example = assumed[0]
        notes.add(
            table.where,
            f"a default coefficient is assumed for {len(assumed):,} of {len(hydrants):,} hydrants, "
            f"such as {example.coefficient_lps_per_sqrt_m:g} L/s per √m for {quoted(example.id)}",
            'Give flow tests, in the columns "test_flow_lps" and "residual_pressure_m".',
        )
    return hydrants


class _HydrantRows:
    def __init__(self, table: Table, network: Network, settings: Settings, notes: Problems) -> None:
        self._table, self._network, self._settings, self._notes = table, network, settings, notes
        self._junctions = lookups(network)["junction"]
        self._nodes = table.texts(table.find(_NODE))
        self._positions = Positions(table, network, settings.site)
        if not self._positions.are_given:
            table.require(_NODE, 'Add it, or a position: "x" and "y", or "lat" and "lon".')
        self._coefficient = Numbers(table, table.find([COEFFICIENT]))
        self._assumed = table.texts(table.find(["assumed"]))
        self._test_flow = measure(table, _TEST_FLOW, FLOW_UNITS)
        self._test_pressure = measure(table, _TEST_PRESSURE, PRESSURE_UNITS)

    def hydrant(self, row: int, name: str) -> Hydrant | None:
        node = self._node(row, f"hydrant {quoted(name)}")
        stated, tested = self._coefficient.at(row), self._tested_coefficient(row)
        measured = tested if stated is None or self._assumed[row].lower() in _YES else stated
        default = self._settings.fire.default_coefficient_lps_per_sqrt_m
        coefficient = next(value for value in (measured, stated, default) if value is not None)
        if not 0 < coefficient <= MAX_COEFFICIENT:
            what = f"gives a coefficient of {coefficient:g} L/s per √m"
            remedy = f"It should be above 0 and at most {MAX_COEFFICIENT:,}, or left empty."
            raise InputError(Problem(self._table.place(row), what, remedy))
        return None if node is None else Hydrant(name, node, coefficient, assumed=measured is None)

    def _node(self, row: int, subject: str) -> int | None:
        place = self._table.place(row)
        if self._nodes[row] or not self._positions.are_given:
            return self._junctions.require(self._nodes[row], place, f"{subject} is on")
        position = self._positions.at(row)
        if position is None:
            self._notes.add(place, f"{subject} has no position, and is left out", "Give it one.")
            return None
        nearest = self._mains.nearest(position)
        if nearest is None:
            what = f"gives positions, but no main of {self._network.name} has coordinates"
            raise InputError(Problem(self._table.where, what, "Give each hydrant's node instead."))
        distance_m = nearest.distance * LENGTH_UNITS[self._settings.site.map_unit].size
        if distance_m <= self._settings.assets.hydrant_reach_m:
            return nearest.node
        distance = self._network.units.length.show(distance_m, 0)
        what = f"{subject} is too far from the nearest main, at {distance}, and is left out"
        self._notes.add(place, what, "Check it and site.crs, or raise assets.hydrant_reach_m.")
        return None

    def _tested_coefficient(self, row: int) -> float | None:
        """A flow test's flow, over the root of the pressure that was left while it ran."""
        flow_lps, pressure_m = self._test_flow.at(row), self._test_pressure.at(row)
        if not flow_lps or not pressure_m:  # registers write 0 for "never tested"
            return None
        return flow_lps / math.sqrt(pressure_m) if pressure_m > 0 else 0

    @cached_property
    def _mains(self) -> Mains:
        return Mains(self._network)
