"""GeoJSON points as a table: their properties, and their position as well-known text."""

from typing import Any

from standpipe.formats.payload import parse_json
from standpipe.formats.tables import Table, records_table
from standpipe.formats.text import decode
from standpipe.model.problems import InputError, Problem


def is_geojson(data: bytes) -> bool:
    return decode(data[:1000]).lstrip().startswith("{")


def geojson_table(data: bytes, where: str) -> Table:
    document = _object(parse_json(data, where))
    features = document.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(
            Problem(where, "has no features", "Save it as a GeoJSON FeatureCollection.")
        )
    return records_table([_record(_object(feature)) for feature in features], where, "feature")


def _record(feature: dict[str, Any]) -> dict[str, Any]:
    geometry = _object(feature.get("geometry"))
    kind, position = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    if kind == "Point" and isinstance(position, list):
        kind = f"POINT ({' '.join(map(str, position))})"
    own_id = {"feature id": feature["id"]} if "id" in feature else {}
    return own_id | _object(feature.get("properties")) | {"geometry": kind}


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
