"""Where each row of a table is on the model's map."""

import re
from functools import cached_property

import numpy as np

from standpipe.formats.assets.mains import MAX_COORDINATE
from standpipe.formats.assets.rows import Numbers
from standpipe.formats.coordinates import to_map
from standpipe.formats.tables import Table
from standpipe.formats.text import quoted
from standpipe.model.network import Network
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.site import SiteSettings

_X = ("x", "point_x", "easting", "x_coord", "x coordinate", "coord_x")
_Y = ("y", "point_y", "northing", "y_coord", "y coordinate", "coord_y")
_LAT = ("lat", "latitude")
_LON = ("lon", "lng", "long", "longitude")
_GEOMETRY = ("geometry", "the_geom", "geom", "wkt")
_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"
_POINT = re.compile(rf"POINT ?Z?M? ?\( ?{_NUMBER} +{_NUMBER}(?: [^(),]*)?\)", re.IGNORECASE)

POSITION_NAMES = (*_X, *_Y, *_LAT, *_LON, *_GEOMETRY)

Point = tuple[float, float]


class Positions:
    """Latitude and longitude come first if the site has a `crs`, and x and y if it has none."""

    def __init__(self, table: Table, network: Network, settings: SiteSettings) -> None:
        self._table, self._network, self._settings = table, network, settings
        self._map = [Numbers(table, table.find(names)) for names in (_X, _Y)]
        self._degrees = [Numbers(table, table.find(names)) for names in (_LON, _LAT)]
        self._geometry = table.texts(table.find(_GEOMETRY))

    @property
    def are_given(self) -> bool:
        pairs = (self._map, self._degrees)
        return any(self._geometry) or any(None not in (a.column, b.column) for a, b in pairs)

    def at(self, row: int) -> Point | None:
        place = self._table.place(row)
        degrees = _pair(self._degrees, row)
        point = (
            None if degrees and self._settings.crs else _pair(self._map, row) or self._point(row)
        )
        if point and max(map(abs, point)) > MAX_COORDINATE:
            raise InputError(Problem(place, "has a position beyond belief", "Mend it."))
        if point and not self._is_in_degrees(point):
            return point
        degrees = point or degrees
        if degrees and self._settings.crs is None:
            place = self._table.where  # one setting mends every row
        return degrees and to_map(degrees[1], degrees[0], self._settings, place)

    def _point(self, row: int) -> Point | None:
        text = self._geometry[row]
        if point := _POINT.fullmatch(text):
            return float(point[1]), float(point[2])
        if text:
            what = f"the geometry {quoted(text)} is not a point"
            raise InputError(Problem(self._table.place(row), what, 'Write it like "POINT (x y)".'))
        return None

    def _is_in_degrees(self, point: Point) -> bool:
        """GIS tools write longitude and latitude as x and y too."""
        fits = abs(point[0]) <= 180 and abs(point[1]) <= 90
        return fits and (self._settings.crs is not None or self._map_is_far_from_origin)

    @cached_property
    def _map_is_far_from_origin(self) -> bool:
        reach = np.abs(self._network.nodes.xy).max(axis=1)
        return bool(np.nanmin(reach, initial=np.inf) > 10_000)


def _pair(columns: list[Numbers], row: int) -> Point | None:
    first, second = (column.at(row) for column in columns)
    return None if first is None or second is None else (first, second)
