"""Tariffs as markets and suppliers publish them: JSON, ENTSO-E's XML, CSV and workbooks."""

from datetime import tzinfo
from pathlib import Path

from standpipe.formats.payload import parse_json
from standpipe.formats.tables import parse_table
from standpipe.formats.tariff.entsoe import entsoe_tariff
from standpipe.formats.tariff.json_document import json_tariff
from standpipe.formats.tariff.price_table import COLUMN_NAMES, table_tariff, without_unpriced_ends
from standpipe.formats.text import decode, read_bytes, refuse_above
from standpipe.model.settings.tariff import TariffSettings
from standpipe.model.tariff import Tariff

TARIFF_LIMIT_MB = 20


def read_tariff(path: Path, settings: TariffSettings, timezone: tzinfo | None) -> Tariff:
    return parse_tariff(read_bytes(path, TARIFF_LIMIT_MB), settings, timezone, path.name)


def parse_tariff(
    data: bytes, settings: TariffSettings, timezone: tzinfo | None, where: str
) -> Tariff:
    """A tariff in any format that is read, told by its content.

    `timezone` is the zone of times that state none. Times come out in UTC, and prices in the
    currency's main unit per kWh.
    """
    refuse_above(TARIFF_LIMIT_MB, len(data), where)
    opening = decode(data[:1000]).lstrip()
    if opening.startswith("<"):
        return entsoe_tariff(decode(data).lstrip(), settings, where)
    if opening.startswith(("{", "[", "//", "/*", "```json")):
        return json_tariff(parse_json(data, where), settings, timezone, where)
    table = without_unpriced_ends(parse_table(data, where, COLUMN_NAMES), settings)
    return table_tariff(table, settings, timezone)
