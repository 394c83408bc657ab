from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from rich.console import Console

from standpipe.api.forecast import forecast
from standpipe.formats.documents import from_json, to_json
from standpipe.report.forecast import forecast_table, plot_forecast
from standpipe.twin.forecast import Forecaster, ForecastMemory
from standpipe.twin.forecast.backtest import Hourly, run_through
from tests.support.cases import shared
from tests.support.damage import refusal

LONDON = ZoneInfo("Europe/London")
START = datetime(2026, 2, 16, tzinfo=UTC)


def demand_lps(time):
    """A morning peak, which comes two hours later at weekends."""
    local = time.astimezone(LONDON)
    return 10 + 8 * np.exp(-(((local.hour - (9 if local.weekday() > 4 else 7)) / 2) ** 2))


def times(hours, step_h=1.0, start=START):
    return [start + timedelta(hours=hour) for hour in np.arange(0, hours, step_h).tolist()]


def taught(hours, step_h=1.0, flow=demand_lps):
    forecaster = Forecaster(1, LONDON)
    for time in times(hours, step_h):
        forecaster.observe(time, np.array([flow(time)]))
    return forecaster, START + timedelta(hours=hours)


def test_it_is_right_over_a_weekend_with_a_clock_change_despite_gaps():
    rng = np.random.default_rng(1)
    forecaster, now = taught(
        40 * 24, flow=lambda t: demand_lps(t) if rng.random() > 0.1 else np.nan
    )
    truth = [demand_lps(time) for time in times(48, start=now)]
    assert (
        now.astimezone(LONDON).utcoffset()
        != (now + timedelta(days=2)).astimezone(LONDON).utcoffset()
    )
    assert forecaster.forecast(now).expected_lps[0] == pytest.approx(truth, abs=1.2)


def test_the_spacing_of_observations_does_not_matter():
    (hourly, now), (often, _) = taught(72), taught(72, step_h=0.25)
    assert often.forecast(now).expected_lps == pytest.approx(hourly.forecast(now).expected_lps)


def test_steps_are_means_over_their_span():
    forecaster, now = taught(48)
    hourly = forecaster.forecast(now, steps=9).expected_lps[0]
    shifted = forecaster.forecast(now + timedelta(minutes=30), steps=8).expected_lps[0]
    assert shifted == pytest.approx((hourly[:-1] + hourly[1:]) / 2)


def test_the_prior_moves_with_the_first_flows_but_no_further_than_they_did():
    forecaster = Forecaster(2, UTC, np.array([[1.0, 3.0], [1.0, 3.0]]))
    forecaster.observe(START, np.array([2.0, np.nan]))
    ahead = forecaster.forecast(START, step_s=12 * 3600, steps=2)
    assert ahead.expected_lps == pytest.approx(np.array([[2, 4], [1, 3]]))
    assert (ahead.low_lps < ahead.expected_lps).all()
    assert np.isnan(Forecaster(1, UTC).forecast(START).expected_lps).all()


def test_one_wild_hour_is_soon_forgotten():
    wild = START + timedelta(days=22, hours=3)
    forecaster, now = taught(23 * 24, flow=lambda time: demand_lps(time) + 30 * (time == wild))
    assert forecaster.forecast(now).expected_lps[0, 3] == pytest.approx(demand_lps(wild), abs=1)


def test_a_stored_memory_carries_on_exactly():
    forecaster, now = taught(50.5, step_h=0.5)
    memory, restored = (
        from_json(ForecastMemory, to_json(forecaster.memory())),
        Forecaster(1, LONDON),
    )
    assert restored.recall(memory)
    assert (restored.forecast(now).high_lps == forecaster.forecast(now).high_lps).all()
    assert not Forecaster(2, LONDON).recall(memory)


def test_a_backtest_cannot_see_the_day_that_it_forecasts():
    stamps = [time.astimezone(LONDON) for time in times(15 * 24)]
    values = np.array([[demand_lps(time) for time in stamps]])
    changed = values + 50 * (np.arange(len(stamps)) >= 14 * 24)
    said = [run_through(Hourly(stamps, flows), 1)[1] for flows in (values, changed)]
    assert np.isfinite(said[0]).sum() == 3 * 7 * 24
    np.testing.assert_array_equal(*said)


def test_a_backtest_needs_enough_weeks(tmp_path):
    path = tmp_path / "r.csv"
    path.write_text(
        "time,$a$\n" + "".join(f"{t.isoformat()},{demand_lps(t)}\n" for t in times(336))
    )
    assert "needs 21 days" in refusal(forecast, path, 2)
    result, console = forecast(path, 1), Console(record=True)
    console.print(forecast_table(result))
    plot_forecast(result, tmp_path / "plot.svg")
    assert "$a$" in console.export_text()
    assert "$a$" in (tmp_path / "plot.svg").read_text()


def test_real_districts_beat_the_same_hour_last_week():
    backtest = forecast(shared("cases/demand/dma-inflows.xlsx"), 12).backtest
    assert len(backtest.tags) == 10
    assert backtest.ratio <= 0.80
    assert 0.85 <= backtest.coverage <= 0.95
