"""Units of price, such as `p/kWh` and `EUR / MWh`."""

import re
from typing import NamedTuple

from standpipe.formats.text import plain_forms

_CODES = (
    "aed ars aud bgn brl cad chf clp cny cop czk dkk egp eur gbp hkd huf idr ils inr isk jpy kes "
    "krw mxn myr ngn nok nzd php pkr pln ron rsd sar sek sgd thb try twd uah usd vnd zar"
)
_MAIN_UNITS = {code: code.upper() for code in _CODES.split()} | {
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "£": "GBP",
    "pounds": "GBP",
    "zł": "PLN",
    "$": "",
    "kr": "",
    "currency": "",
    "price": "",
}
_HUNDREDTHS = {
    **dict.fromkeys(("p", "pence", "gbx"), "GBP"),
    **dict.fromkeys(("ct", "eurocent", "eurocents"), "EUR"),
    **dict.fromkeys(("c", "¢", "cent", "cents", "öre", "øre", "ore"), ""),
    "rp": "CHF",
}
_KWH_IN = {"kwh": 1.0, "mwh": 1_000.0}


class PriceUnit(NamedTuple):
    currency: str
    """Empty where the unit does not say which."""
    per_kwh: float
    """One of this unit, in the currency's main unit per kWh."""


def find_price_unit(text: str) -> PriceUnit | None:
    """The unit in a text such as `Price (p/kWh)` or `price_per_kwh`, unless it is unclear."""
    spaced = re.sub(r"(?<=[a-z])(?=Per|EUR|GBP|USD)|(?<=Per)(?=[kKM])", " ", text)
    spaced = re.sub(r"(?i)\b([km]) wh", r"\1wh", plain_forms(spaced))
    words = [word for word in re.findall(r"[^\W\d_]+|[€£$¢]", spaced.casefold()) if word != "per"]
    energy = {word for word in words if word in _KWH_IN}
    if len(energy) != 1:
        return None
    position = words.index(*energy)
    hundredths = [_HUNDREDTHS[word] for word in words if word in _HUNDREDTHS]
    if not hundredths and (position == 0 or words[position - 1] not in _MAIN_UNITS):
        return None
    named = [_MAIN_UNITS[word] for word in words if word in _MAIN_UNITS]
    currency = next(filter(None, [*named, *hundredths]), "")
    return PriceUnit(currency, (0.01 if hundredths else 1.0) / _KWH_IN[words[position]])
