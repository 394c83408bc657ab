"""Day-ahead prices in the XML of the ENTSO-E Transparency Platform."""

import math
import re
from collections.abc import Iterator
from datetime import UTC
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from standpipe.formats.tariff.periods import Span, assemble, refuse_too_many
from standpipe.formats.tariff.price_units import find_price_unit
from standpipe.formats.text import quoted
from standpipe.formats.times import parse_time
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings.tariff import TariffSettings
from standpipe.model.tariff import Tariff
from standpipe.model.units import HOUR_S, MINUTE_S

_OMITS_REPEATS = "A03"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_DOWNLOAD_AGAIN = "Download the day-ahead prices again."


def entsoe_tariff(text: str, settings: TariffSettings, where: str) -> Tariff:
    root = _parse(text, where)
    all_series = list(enumerate(root.iterfind("{*}TimeSeries"), start=1))
    if not all_series:
        reason = _text(root, "Reason/{*}text")
        what = "is not an ENTSO-E price document" + (
            f", and says {quoted(reason)}" if reason else ""
        )
        raise InputError(Problem(where, what, _DOWNLOAD_AGAIN))
    # Where an area has several auctions, the first is the coupled day-ahead market.
    coupled = [entry for entry in all_series if _text(entry[1], _SEQUENCE) in ("", "1")]
    spans: list[Span] = []
    for number, series in all_series if settings.series else coupled or all_series:
        for span in _series_spans(series, settings.series, f"{where}, series {number}"):
            spans.append(span)
            refuse_too_many(len(spans), where)
    if settings.series and not spans:
        what = f"has no prices at the resolution {quoted(settings.series)}"
        raise InputError(Problem(where, what, 'Set tariff.series to one such as "PT15M".'))
    currency, *others = {_text(series, "currency_Unit.name") for _, series in all_series}
    if others or not re.fullmatch("[A-Z]{3}", currency):
        raise InputError(Problem(where, "does not name one currency by its code", _DOWNLOAD_AGAIN))
    remedy = 'If it has two sets of prices, set tariff.series to a resolution such as "PT15M".'
    return assemble(spans, currency, where, remedy)


def _parse(text: str, where: str) -> Element:
    try:
        return fromstring(re.sub(r"^<\?xml[^>]*>", "", text), forbid_dtd=True)
    except ParseError as error:
        raise InputError(Problem(where, f"is not XML ({error})", _DOWNLOAD_AGAIN)) from None
    except DefusedXmlException:
        what = "declares a document type or entities, which are not read"
        raise InputError(Problem(where, what, _DOWNLOAD_AGAIN)) from None


def _series_spans(series: Element, resolution: str | None, where: str) -> Iterator[Span]:
    measure = _text(series, "price_Measure_Unit.name")
    unit = find_price_unit(f"price/{measure}")
    if unit is None:
        what = f"the unit of its prices is unclear: per {quoted(measure)}"
        raise InputError(Problem(where, what, _DOWNLOAD_AGAIN))
    for number, period in enumerate(series.iterfind("{*}Period"), start=1):
        if resolution in (None, _text(period, "resolution")):
            omits_repeats = _text(series, "curveType") == _OMITS_REPEATS
            yield from _period_spans(
                period, omits_repeats, unit.per_kwh, f"{where}, period {number}"
            )


def _period_spans(
    period: Element, omits_repeats: bool, per_kwh: float, where: str
) -> Iterator[Span]:
    start_s, end_s = (
        parse_time(_text(period, f"timeInterval/{{*}}{edge}"), UTC, where).timestamp()
        for edge in ("start", "end")
    )
    step_s = _resolution_s(_text(period, "resolution"), where)
    count = math.ceil((end_s - start_s) / step_s)
    prices = _prices(period, count, where)
    price = None
    for position in range(1, count + 1):
        price = prices.get(position, price if omits_repeats else None)
        place = f"{where}, position {position}"
        if price is None:
            raise InputError(Problem(place, "a gap has no price", _DOWNLOAD_AGAIN))
        from_s = start_s + (position - 1) * step_s
        yield Span(from_s, min(from_s + step_s, end_s), price * per_kwh, place)


def _prices(period: Element, count: int, where: str) -> dict[int, float]:
    prices: dict[int, float] = {}
    for point in period.iterfind("{*}Point"):
        position_text, price_text = _text(point, "position"), _text(point, "price.amount")
        place = f"{where}, position {quoted(position_text)}"
        try:
            position, price = int(position_text), float(price_text)
        except ValueError:
            what = f"is not a whole number with a price ({quoted(price_text)})"
            raise InputError(Problem(place, what, _DOWNLOAD_AGAIN)) from None
        if position in prices or not 1 <= position <= count:
            raise InputError(
                Problem(place, "comes twice, or is outside its period", _DOWNLOAD_AGAIN)
            )
        prices[position] = price
    return prices


def _resolution_s(text: str, where: str) -> int:
    parts = re.fullmatch(r"PT([1-9]\d{0,3})([MH])", text)
    if parts is None:
        what = f"the resolution {quoted(text)} is not in minutes or hours"
        raise InputError(Problem(where, what, _DOWNLOAD_AGAIN))
    return int(parts[1]) * (HOUR_S if parts[2] == "H" else MINUTE_S)


def _text(element: Element, path: str) -> str:
    return element.findtext(f"{{*}}{path}", "").strip()
