"""Tariffs in JSON: Standpipe's own, Octopus Energy's, aWATTar's and Nord Pool's."""

from datetime import tzinfo
from typing import Any

from standpipe.formats.tables import records_table
from standpipe.formats.tariff.periods import refuse_too_many
from standpipe.formats.tariff.price_table import table_tariff
from standpipe.formats.text import quoted
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.tariff import TariffSettings
from standpipe.model.tariff import Tariff

_LISTS = ("periods", "results", "data", "multiAreaEntries", "prices")
_SHAPE = 'Send {"currency", "periods": [{"start", "end", "price_per_kwh"}]}.'

Record = dict[str, Any]


def json_tariff(
    document: object, settings: TariffSettings, timezone: tzinfo | None, where: str
) -> Tariff:
    top = document if isinstance(document, dict) else {"periods": document}
    records = next((top[name] for name in _LISTS if name in top), None)
    if not (isinstance(records, list) and records and all(isinstance(r, dict) for r in records)):
        raise InputError(Problem(where, "has no list of priced periods", _SHAPE))
    refuse_too_many(len(records), where)
    shared = {name: top[name] for name in ("currency", "unit") if name in top}
    if "multiAreaEntries" in top:
        area = _market_area(records[0], settings, where)
        records = [_nord_pool(record, area) for record in records]
        settings = settings.model_copy(update={"series": None})
    elif "value_inc_vat" in records[0]:
        shared["unit"] = "p/kWh"
    table = records_table([shared | record for record in records], where, "period")
    return table_tariff(table, settings, timezone)


def _market_area(record: Record, settings: TariffSettings, where: str) -> str:
    areas = list(_by_area(record))
    if settings.series is not None and settings.series in areas:
        return settings.series
    if settings.series is None and len(areas) == 1:
        return areas[0]
    what = f"has prices for these areas: {', '.join(map(quoted, areas[:20])) or 'none'}"
    raise InputError(Problem(where, what, "Give --series, or set tariff.series, to one of them."))


def _nord_pool(record: Record, area: str) -> Record:
    start, end = record.get("deliveryStart"), record.get("deliveryEnd")
    return {"start": start, "end": end, "price per MWh": _by_area(record).get(area)}


def _by_area(record: Record) -> Record:
    prices = record.get("entryPerArea")
    return prices if isinstance(prices, dict) else {}
