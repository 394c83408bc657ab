import json
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from pydantic import ValidationError

from standpipe.api.tariff import tariff as read_file
from standpipe.formats.tariff import parse_tariff
from standpipe.model.settings.tariff import TariffSettings
from standpipe.model.tariff import band_tariff
from tests.support.cases import shared
from tests.support.damage import damaged, refusal, value_or_refusal
from tests.support.program import standpipe

LONDON = ZoneInfo("Europe/London")
MIDNIGHT = datetime(2026, 1, 5, tzinfo=UTC)


def parse(content, timezone=None, **settings):
    data = content if isinstance(content, bytes) else content.encode()
    return parse_tariff(data, TariffSettings(**settings), timezone, "prices")


def prices(tariff):
    return [period.price_per_kwh for period in tariff.periods]


def hours(tariff):
    return [(period.end - period.start) / timedelta(hours=1) for period in tariff.periods]


def own(*spans, key="price_per_kwh", currency="EUR"):
    periods = [
        {"start": f"2026-01-05T{start:02}:00Z", "end": f"2026-01-05T{end:02}:00Z", key: price}
        for start, end, price in spans
    ]
    return json.dumps({"currency": currency, "periods": periods})


def entsoe(points, curve="A03", resolution="PT60M"):
    listed = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
        for n, price in points.items()
    )
    return (
        '<Doc xmlns="urn:x"><TimeSeries><currency_Unit.name>EUR</currency_Unit.name>'
        f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>{curve}</curveType>"
        "<Period><timeInterval><start>2026-01-05T00:00Z</start><end>2026-01-05T04:00Z</end>"
        f"</timeInterval><resolution>{resolution}</resolution>{listed}</Period></TimeSeries></Doc>"
    )


@pytest.mark.parametrize(
    ("name", "currency", "count", "start", "span_h", "first_price"),
    [
        ("awattar-long-day.json", "EUR", 100, "2025-10-25T22:00Z", 25, 0.10496),
        ("entsoe-portal.csv", "EUR", 6647, "2023-12-31T23:00Z", 6647, 0.0001),
        ("nordpool.json", "EUR", 24, "2024-11-04T23:00Z", 24, 0.02154),
        ("octopus-export.csv", "GBP", 336, "2022-11-01T00:00Z", 168, 0.1261),
        ("octopus-negative.json", "GBP", 2, "2025-12-01T03:00Z", 1, 0),
        ("octopus.json", "GBP", 46, "2025-11-30T00:00Z", 23, 0.10689),
    ],
)
def test_published_tariffs(name, currency, count, start, span_h, first_price):
    tariff = read_file(shared(f"inputs/tariffs/{name}"))
    assert (tariff.currency, len(tariff.periods), sum(hours(tariff))) == (currency, count, span_h)
    assert (tariff.start, prices(tariff)[0]) == (datetime.fromisoformat(start), first_price)


def test_the_last_day_of_the_mixed_document_is_the_hourly_one():
    mixed, hourly = (
        read_file(shared(f"inputs/tariffs/entsoe-{n}.xml")) for n in ("mixed", "hourly")
    )
    assert hours(mixed) == [0.25] * 192 + [1] * 24
    assert mixed.periods[-24:] == hourly.periods


def test_periods_may_come_in_any_order_and_twice():
    tariff = parse(own((1, 3, -0.02), (0, 1, 0.1), (0, 1, 0.1)))
    assert (prices(tariff), hours(tariff)) == ([0.1, -0.02], [1, 2])
    at = [tariff.price_at(MIDNIGHT + timedelta(hours=h)) for h in (-1, 0, 1, 3)]
    assert at == [None, 0.1, -0.02, None]


def test_omitted_repeats_are_filled_to_the_end():
    assert prices(parse(entsoe({1: 50, 3: 80}))) == [0.05, 0.05, 0.08, 0.08]


@pytest.mark.parametrize(
    ("column", "settings", "currency", "price"),
    [
        ("Price (p/kWh)", {}, "GBP", 0.2),
        ("Preis [ct/kWh]", {}, "EUR", 0.2),
        ("Price (P/K Wh)", {}, "GBP", 0.2),
        ("price_usd_per_mwh", {}, "USD", 0.02),
        ("Price ($/MWh)", {"currency": "AUD"}, "AUD", 0.02),
        ("Price", {"unit": "SEK/kWh"}, "SEK", 20),
    ],
)
def test_units(column, settings, currency, price):
    tariff = parse(f"start,{column}\n2026-01-05T00:00Z,20\n2026-01-05T01:00Z,20", **settings)
    assert (tariff.currency, prices(tariff), hours(tariff)) == (currency, [price] * 2, [1, 1])


@pytest.mark.parametrize(
    ("day", "spans"),
    [
        ("25.10.2026", ["01:00 02:00 1", "02:00 03:00 2", "02:00 03:00 3", "03:00 04:00 4"]),
        ("25.10.2026", ["01:00 02:00 1", "02:00 02:00 2", "02:00 03:00 3", "03:00 04:00 4"]),
        ("29.03.2026", ["00:00 01:00 1", "01:00 02:00 2", "02:00 03:00 -", "03:00 04:00 3"]),
        ("29.03.2026", ["00:00 01:00 1", "01:00 03:00 2", "03:00 04:00 3", "04:00 05:00 -"]),
    ],
)
def test_days_of_23_and_25_hours(day, spans):
    rows = [f"{day} {a} - {day} {b},{price}" for a, b, price in map(str.split, spans)]
    tariff = parse("\n".join(["MTU (CET/CEST),Price (EUR/kWh)", *rows]), LONDON)
    assert prices(tariff) == ([1, 2, 3, 4] if day.startswith("25") else [1, 2, 3])
    assert set(hours(tariff)) == {1}


def test_local_summer_times_need_a_zone():
    table = "from,to,Price (p/kWh)\n2026-07-01 00:00,2026-07-01 00:30,9"
    assert "--timezone" in refusal(parse, table)
    assert parse(table, LONDON).start == datetime(2026, 6, 30, 23, tzinfo=UTC)


def test_one_of_several_market_areas_must_be_chosen():
    entry = {"deliveryStart": "2026-01-05T00:00Z", "deliveryEnd": "2026-01-05T01:00Z"}
    entry["entryPerArea"] = {"NO1": 10, "NO2": 20}
    document = json.dumps({"currency": "NOK", "multiAreaEntries": [entry]})
    assert "tariff.series" in refusal(parse, document)
    assert prices(parse(document, series="NO2")) == [0.02]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (own((0, 1, 1), (2, 3, 1)), "period 2: a gap has no price from 2026-01-05 01:00"),
        (own((0, 2, 1), (1, 3, 1)), "period 2: the period from 2026-01-05 01:00 UTC overlaps"),
        (own((0, 1, 1), (0, 1, 2)), "overlaps"),
        (own((1, 1, 1)), "must end after"),
        (own((0, 1, 1), (1, 2, None)), "period 2: a gap"),
        (own((0, 1, float("nan"))), "period 1: a gap"),
        (own((0, 1, True)), "not a number"),
        (own((0, 1, 1e30)), "beyond belief"),
        (own((0, 1, 1), key="price"), 'unit of "price" is unclear'),
        (own((0, 1, 1), currency="p"), "unit is unclear"),
        (own(), "no list of priced periods"),
        (entsoe({1: 5, 3: 8}, curve="A01"), "position 2: a gap"),
        (entsoe({2: 5}), "position 1: a gap"),
        (entsoe({1: 5, 9: 8}), "outside its period"),
        ('<!DOCTYPE d [<!ENTITY a "b">]><d>&a;</d>', "entities"),
        ("<Ack><Reason><text>No data</text></Reason></Ack>", 'says "No data"'),
        (
            "time,EUR/MWh\n" + "".join(f"2026-01-05T0{h}:00Z,1\n" for h in (0, 1, 3)),
            "line 3: is fol",
        ),
        (
            "time,EUR/MWh\n2026-01-05T00:00Z,1\n2026-01-05T01:00Z,\n2026-01-05T02:00Z,1",
            "line 3: a gap",
        ),
        ("time,A (EUR/MWh),B (EUR/MWh)\n2026-01-05T00:00Z,1,2", "tariff.series"),
    ],
)
def test_refusals_name_the_place(content, cause):
    assert cause in refusal(parse, content)


@pytest.mark.parametrize(
    "sample",
    [
        own((0, 1, 0.1), (1, 2, 0.2)),
        entsoe({1: 50, 3: 80}),
        "MTU (CET),Price (EUR/MWh)\n25.10.2026 02:00 - 25.10.2026 03:00,1\n"
        "25.10.2026 02:00 - 25.10.2026 03:00,2\n",
    ],
    ids=["json", "xml", "csv"],
)
def test_any_bytes_give_an_unbroken_tariff_or_a_refusal(sample):
    @given(damaged(sample.encode()))
    def check(data):
        if tariff := value_or_refusal(parse, data, LONDON):
            assert all(a.start < a.end == b.start for a, b in pairwise(tariff.periods))

    check()


def test_bands_follow_the_local_clock_through_a_clock_change():
    night = {"start": "23:30", "end": "7:00", "price_per_kwh": 0.1}
    peak = {"start": "16:00", "end": "19:00", "days": ["sat"], "months": [10], "price_per_kwh": 0.4}
    settings = TariffSettings(bands=[{"price_per_kwh": 0.2}, night, peak])
    start = datetime(2026, 10, 24, 12, tzinfo=LONDON)
    tariff = band_tariff(settings, LONDON, start, datetime(2026, 10, 25, 20, tzinfo=LONDON))
    assert (prices(tariff), hours(tariff)) == ([0.2, 0.4, 0.2, 0.1, 0.2], [4, 3, 4.5, 8.5, 13])
    assert band_tariff(TariffSettings(), LONDON, start, tariff.end) is None


@pytest.mark.parametrize(
    ("end", "fault"), [("06:00", "gap at 06:00"), ("08:00", "overlap at 07:00")]
)
def test_bands_must_cover_each_time_once(end, fault):
    bands = [
        {"end": end, "price_per_kwh": 1},
        {"start": "07:00", "end": "24:00", "price_per_kwh": 2},
    ]
    with pytest.raises(ValidationError, match=fault):
        TariffSettings(bands=bands)


def test_the_command_prints_what_it_can_read_again(tmp_path):
    (tmp_path / "t.xml").write_text(entsoe({1: 50, 3: 80}))
    result = standpipe("tariff", tmp_path / "t.xml", "--json")
    assert parse(result.stdout) == parse(entsoe({1: 50, 3: 80}))
