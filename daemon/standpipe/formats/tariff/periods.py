"""Priced spans, in any order, to a tariff with no gap and no overlap."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from standpipe.model.problems import InputError, Problem, Problems
from standpipe.model.tariff import Period, Tariff

MAX_PERIODS = 200_000
MAX_PRICE_PER_KWH = 1e6

_SIGNIFICANT_DIGITS = 12  # hides the rounding of a change of unit
_MAX_PROBLEMS = 10


class Span(NamedTuple):
    start_s: float
    end_s: float
    price_per_kwh: float
    place: str


def assemble(spans: Iterable[Span], currency: str, where: str, overlap_remedy: str = "") -> Tariff:
    """A span that is given twice at the same price counts once."""
    ordered = sorted({span[:3]: span for span in spans}.values())
    if not ordered:
        raise InputError(Problem(where, "has no prices", "Export it again."))
    refuse_too_many(len(ordered), where)
    problems = Problems()
    for span in ordered:
        if span.end_s <= span.start_s:
            what = f"the period from {_shown(span.start_s)} ends at {_shown(span.end_s)}"
            problems.add(span.place, what, "A period must end after it starts.")
        if not abs(span.price_per_kwh) <= MAX_PRICE_PER_KWH:
            problems.add(span.place, "the price is beyond belief", "Check it and its unit.")
    for before, span in pairwise(ordered) if not problems.found else ():
        if before.end_s < span.start_s:
            what = f"a gap has no price from {_shown(before.end_s)} to {_shown(span.start_s)}"
            problems.add(span.place, what, "Add the missing prices.")
        elif before.end_s > span.start_s:
            what = f"the period from {_shown(span.start_s)} overlaps the one at {before.place}"
            problems.add(span.place, what, overlap_remedy or "Keep one price for each time.")
    if problems.found:
        raise InputError(*problems.found[:_MAX_PROBLEMS])
    return Tariff(currency, tuple(map(_period, ordered)))


def refuse_too_many(count: float, where: str) -> None:
    if count > MAX_PERIODS:
        what = f"has more than the limit of {MAX_PERIODS:,} periods"
        raise InputError(Problem(where, what, "Send a shorter span of time."))


def _period(span: Span) -> Period:
    start, end = (datetime.fromtimestamp(time_s, UTC) for time_s in (span.start_s, span.end_s))
    return Period(start, end, float(f"{span.price_per_kwh:z.{_SIGNIFICANT_DIGITS}g}"))


def _shown(time_s: float) -> str:
    time = datetime.fromtimestamp(time_s, UTC)
    return f"{time:%Y-%m-%d %H:%M:%S} UTC" if time.second else f"{time:%Y-%m-%d %H:%M} UTC"
