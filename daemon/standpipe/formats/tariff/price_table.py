"""A table of prices: which column to use, and in what unit it is."""

import re
from datetime import tzinfo

import numpy as np

from standpipe.formats.tables import Table, name_key
from standpipe.formats.tariff.period_times import END_NAMES, START_NAMES, period_times
from standpipe.formats.tariff.periods import Span, assemble, refuse_too_many
from standpipe.formats.tariff.price_units import PriceUnit, find_price_unit
from standpipe.formats.text import quoted
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.tariff import TariffSettings
from standpipe.model.tariff import Tariff

COLUMN_NAMES = (*START_NAMES, *END_NAMES, "price", "price_per_kwh", "currency")

_PRICE = re.compile(r"price|preis|prix|precio|rate|tariff|value|[km]wh")
_SELLING = re.compile(r"export|feedin|outgoing")
_PREFERRED = re.compile(r"incl?(uding)?vat|dayahead|import")
_MAX_CURRENCY_LENGTH = 40
_UNIT_REMEDY = 'Name it like "Price (EUR/MWh)", give --unit, or set tariff.unit.'


def table_tariff(table: Table, settings: TariffSettings, timezone: tzinfo | None) -> Tariff:
    refuse_too_many(len(table), table.where)
    column = _price_column(table, settings)
    prices, refused = table.numbers(column)
    if refused.any():
        raise InputError(table.not_a_number(int(np.argmax(refused)), column))
    unit = _unit(table, column, settings)
    currency = _currency(table, unit, settings)
    priced = np.isfinite(prices)
    starts_s, ends_s = period_times(table, priced, settings, timezone, currency)
    spans = (
        Span(starts_s[row], ends_s[row], prices[row] * unit.per_kwh, table.place(row))
        for row in np.flatnonzero(priced).tolist()
    )
    return assemble(spans, currency, table.where)


def without_unpriced_ends(table: Table, settings: TariffSettings) -> Table:
    """Exports run on past the last price that has been published."""
    prices, refused = table.numbers(_price_column(table, settings))
    filled = np.flatnonzero(np.isfinite(prices) | refused)
    if not len(filled):
        raise InputError(Problem(table.where, "has no prices", "Export it again."))
    return table.take(slice(filled[0], filled[-1] + 1))


def _price_column(table: Table, settings: TariffSettings) -> int:
    if settings.series:
        return table.require([settings.series])
    keys = list(map(name_key, table.header))
    found = [n for n, key in enumerate(keys) if _PRICE.search(key) and not _SELLING.search(key)]
    if len(found) > 1:
        found = [n for n in found if np.isfinite(table.numbers(n)[0]).any()] or found
        found = [n for n in found if _PREFERRED.search(keys[n])] or found
    if len(found) == 1:
        return found[0]
    names = " or ".join(quoted(table.header[column]) for column in found[:6])
    what = f"could have its prices in {names}" if found else "has no column of prices to buy at"
    raise InputError(Problem(table.where, what, "Give --series, or set tariff.series, to one."))


def _unit(table: Table, column: int, settings: TariffSettings) -> PriceUnit:
    """What the file says, or else what the settings say."""
    name, stated = table.header[column], _one_for_all(table, ("unit", "units"))
    units = [unit for unit in map(find_price_unit, (stated, name)) if unit]
    if len({unit.per_kwh for unit in units}) > 1 or (stated and not find_price_unit(stated)):
        what = f"the unit {quoted(stated)} is unclear for {quoted(name)}"
        raise InputError(Problem(table.where, what, 'Write it like "EUR/MWh" or "p/kWh".'))
    unit = units[0] if units else find_price_unit(settings.unit or "")
    if unit is None:
        what = f"the unit of {quoted(name)} is unclear"
        raise InputError(Problem(table.where, what, _UNIT_REMEDY))
    return unit


def _currency(table: Table, unit: PriceUnit, settings: TariffSettings) -> str:
    stated = _one_for_all(table, ("currency",))[:_MAX_CURRENCY_LENGTH]
    implied = find_price_unit(f"{stated}/kWh")
    if implied and (implied.per_kwh != 1 or stated == "GBp"):
        what = f"the unit is unclear, since the currency {quoted(stated)} is a hundredth"
        raise InputError(Problem(table.where, what, 'Name the main unit, such as "GBP".'))
    if implied and unit.currency and implied.currency not in ("", unit.currency):
        what = f"has the currency {quoted(stated)} and prices in {unit.currency}"
        raise InputError(Problem(table.where, what, "Mend one or the other."))
    return unit.currency or (implied and implied.currency) or stated or settings.currency


def _one_for_all(table: Table, names: tuple[str, ...]) -> str:
    """The text of a column that must not change from row to row."""
    texts, codes = table.distinct(table.find(names))
    first, *others = [text for text in texts if text] or [""]
    others = [text for text in others if (name_key(text) or text) != (name_key(first) or first)]
    if others:
        place = table.place(int(np.argmax(codes == texts.index(others[0]))))
        what = f"the {names[0]} changes from {quoted(first)} to {quoted(others[0])}"
        raise InputError(Problem(place, what, "Use one throughout."))
    return first
