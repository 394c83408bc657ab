"""One time, as programs and people write it. Results are in UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from datetime import timezone as fixed_zone
from functools import cache
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from standpipe.formats.text import quoted
from standpipe.model.problems import InputError, Problem, did_you_mean

DateOrder = Literal["dmy", "mdy", "ymd"]

_ISO_REMEDY = 'Write it like "2026-01-05T07:00:00+00:00".'
_YEARS = range(1970, 2200)
_EPOCH_S = (1e8, 7e9)
_SPREADSHEET_DAYS = (30_000, 80_000)
_SPREADSHEET_EPOCH = datetime.fromisoformat("1899-12-30")
_COMPACT_FORMATS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONES_AT_H = {
    -8: "pst",
    -7: "pdt mst",
    -6: "mdt cst",
    -5: "cdt est",
    -4: "edt",
    0: "z utc gmt wet",
    1: "bst west cet mez",
    2: "cest mesz eet",
    3: "eest",
    10: "aest",
    11: "aedt",
}
_OFFSETS_H = {name: hours for hours, names in _ZONES_AT_H.items() for name in names.split()}
_ZONE_AT_END = re.compile(r" \(?([A-Za-z]{3,4})\)?$")
_NUMBER = re.compile(r"\d+([.,]\d*)?(e\+?\d+)?", re.ASCII)
_DOTTED_HALF = re.compile(r"\b([ap])\. ?m\.")
_WRITTEN = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?
    (?P<a>\d{1,4}|[a-z]{3,9})[-./\ ]+(?P<b>\d{1,2}|[a-z]{3,9})[-./,\ ]+(?P<c>\d{4}|\d{1,2})
    (?:[t_,\ ]+(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?
    \ ?(?P<half>[ap]m)?
    \ ?\(?(?P<zone>[a-z]{1,4})?\)?\ ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?""",
    re.VERBOSE | re.ASCII,
)


def time_if_any(value: object, timezone: tzinfo) -> datetime | None:
    """For a time that a message can do without."""
    with suppress(InputError):
        return None if value is None else parse_time(value, timezone, "")
    return None


def parse_time(value: object, timezone: tzinfo, where: str) -> datetime:
    """The instant that text or a number stands for. Without an offset it is a local time."""
    text = str(value) if isinstance(value, str | int | float | datetime) else ""
    text = with_own_offset(text, timezone)
    written = read_written(text, "dmy")
    swapped = written if text[:4].isdigit() else read_written(text, "mdy")
    if written and swapped and written != swapped and not is_dotted(text):
        what = f"{quoted(value)} could have the day or the month first"
        raise InputError(Problem(where, what, _ISO_REMEDY))
    time = written or swapped
    if time is None:
        raise InputError(Problem(where, f"{quoted(value)} is not a time", _ISO_REMEDY))
    if time.tzinfo is None:
        first_s, second_s = instants_s(time, timezone)
        if first_s != second_s:
            what = f"{quoted(value)} {clock_change(first_s, second_s, timezone)}"
            raise InputError(Problem(where, what, f"Give it an offset. {_ISO_REMEDY}"))
        time = time.replace(tzinfo=timezone)
    return time.astimezone(UTC)


def parse_timezone(name: str, where: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        remedy = did_you_mean(name, available_timezones(), 'Use a name such as "Europe/London".')
        raise InputError(Problem(where, f"{quoted(name)} is not a time zone", remedy)) from None


@cache
def own_offsets(timezone: tzinfo) -> dict[str, str]:
    """What a zone calls its winter and its summer, such as `CST`, with offsets such as `-0600`."""
    seasons = (datetime(2025, month, 15, tzinfo=timezone) for month in (1, 7))
    return {f"{time:%Z}": f"{time:%z}" for time in seasons}


def with_own_offset(text: str, timezone: tzinfo) -> str:
    """`CST` is one thing in Chicago and another in Shanghai, so a site's own zone has first say."""
    named = _ZONE_AT_END.search(text)
    if named and (offset := own_offsets(timezone).get(named[1].upper())):
        return f"{text[: named.start()]} {offset}"
    return text


def instants_s(local: datetime, timezone: tzinfo) -> tuple[float, float]:
    """A local time by the offsets before and after a clock change. They differ only within one:
    rising in the hour that is repeated, and falling in the hour that is skipped."""
    time = local.replace(tzinfo=timezone)
    return time.timestamp(), time.replace(fold=1).timestamp()


def clock_change(first_s: float, second_s: float, timezone: tzinfo) -> str:
    if first_s < second_s:
        return f"comes twice in {timezone}, where the clocks go back that night"
    return f"does not exist in {timezone}, where the clocks go forward that night"


def is_dotted(text: str) -> bool:
    """Dates such as 01.02.2026 have the day first wherever they are used."""
    return bool(re.match(r"\s*\d\d?\.\d\d?\.\d", text))


def read_written(text: str, order: DateOrder, time_format: str | None = None) -> datetime | None:
    """A time with the offset that it was written with, if any. None if the text is not a time.

    `order` applies only where the text leaves it open.
    """
    with suppress(ValueError, OverflowError, KeyError, re.error):
        if time_format and "%Z" not in time_format:  # strptime reads a zone's name, and drops it
            time = datetime.strptime(text, time_format)  # noqa: DTZ007
        else:
            time = _read(" ".join(text.split()), order)
        if time.year in _YEARS:
            return time
    return None


def _read(text: str, order: DateOrder) -> datetime:
    folded = _DOTTED_HALF.sub(r"\1m", text.lower())
    if _NUMBER.fullmatch(folded):
        return _from_number(text)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    parts = _WRITTEN.fullmatch(folded)
    if parts is None:
        raise ValueError(text)
    return (_date(parts, order) + _time_of_day(parts)).replace(tzinfo=_offset(parts))


def _from_number(text: str) -> datetime:
    if text.isdigit() and text.startswith(("19", "20")) and len(text) in _COMPACT_FORMATS:
        return datetime.strptime(text, _COMPACT_FORMATS[len(text)])  # noqa: DTZ007
    number = float(text.replace(",", "."))
    if _SPREADSHEET_DAYS[0] <= number < _SPREADSHEET_DAYS[1]:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    for per_second in (1, 1e3, 1e6, 1e9):
        if _EPOCH_S[0] <= number / per_second < _EPOCH_S[1]:
            return datetime.fromtimestamp(number / per_second, UTC)
    raise ValueError(text)


def _date(parts: re.Match[str], order: DateOrder) -> datetime:
    if parts["a"].isalpha():
        order = "mdy"
    elif len(parts["a"]) == 4:
        order = "ymd"
    elif parts["b"].isalpha():
        order = "dmy"
    year, month, day = (parts["abc"[order.index(letter)]] for letter in "ymd")
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return datetime(century + int(year), month_number, int(day))  # noqa: DTZ001


def _time_of_day(parts: re.Match[str]) -> timedelta:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    time = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 61 or time > timedelta(days=1):
        raise ValueError(parts.string)
    return time


def _offset(parts: re.Match[str]) -> tzinfo | None:
    if parts["sign"]:
        offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
        return fixed_zone(-offset if parts["sign"] == "-" else offset)
    return fixed_zone(timedelta(hours=_OFFSETS_H[parts["zone"]])) if parts["zone"] else None
