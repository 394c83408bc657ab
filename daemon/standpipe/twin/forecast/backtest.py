"""Run the forecaster over a recording, and score what it would have said each midnight."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.model.forecast import Backtest, Score
from standpipe.model.recording import Recording
from standpipe.model.units import HOUR_S
from standpipe.twin.forecast.forecaster import Forecast, Forecaster


@dataclass(frozen=True, eq=False)
class Hourly:
    """A recording's means: one row a tag, one column an hour. NaN where there is no reading."""

    times: list[datetime]
    values: Floats


def hourly_means(recording: Recording) -> Hourly:
    zone = recording.timezone
    first = datetime.fromtimestamp(recording.time_s[0], zone)
    first_s = first.replace(minute=0, second=0, microsecond=0).timestamp()
    hour = ((recording.time_s - first_s) // HOUR_S).astype(np.int64)
    shape = len(recording.tags), int(hour[-1]) + 1
    cell, size = (recording.tag * shape[1] + hour)[recording.good], shape[0] * shape[1]
    total, count = (np.bincount(cell, w, size) for w in (recording.value[recording.good], None))
    times = [datetime.fromtimestamp(first_s + HOUR_S * n, zone) for n in range(shape[1])]
    return Hourly(times, (total / np.where(count > 0, count, np.nan)).reshape(shape))


def run_through(hourly: Hourly, test_weeks: int) -> tuple[Forecast, Floats]:
    """The forecast from the end, and the day-ahead expected, low and high of the last weeks.

    Each day's forecast is made at its midnight, before any of that day's flows are shown.
    """
    times, values = hourly.times, hourly.values
    zone = times[0].tzinfo
    assert zone is not None
    forecaster = Forecaster(len(values), zone)
    end = datetime.fromtimestamp(times[-1].timestamp() + HOUR_S, zone)
    first_day = end.date() - timedelta(weeks=test_weeks)
    said = np.full((3, *values.shape), np.nan)
    for hour, time in enumerate(times):
        if test_weeks and hour and times[hour - 1].date() < time.date() >= first_day:
            day = forecaster.forecast(time, steps=min(25, len(times) - hour))
            said[:, :, hour : hour + 25] = day.expected_lps, day.low_lps, day.high_lps
        forecaster.observe(time, values[:, hour])
    return forecaster.forecast(end), said


def score(tags: tuple[str, ...], hourly: Hourly, said: Floats, weeks: int) -> Backtest | None:
    """None if no hour has a reading, a forecast, and a reading a week before."""
    clock = {time.replace(tzinfo=None): hour for hour, time in enumerate(hourly.times)}
    before = np.array(
        [clock.get(t.replace(tzinfo=None) - timedelta(weeks=1), -1) for t in hourly.times]
    )
    last_week = np.where(before >= 0, hourly.values[:, before], np.nan)
    scores = []
    for row, tag in enumerate(tags):
        columns = np.array([hourly.values[row], last_week[row], *said[:, row]])
        actual, naive, expected, low, high = columns[:, np.isfinite(columns).all(axis=0)]
        if len(actual):
            mae, naive_mae = (float(np.abs(actual - guess).mean()) for guess in (expected, naive))
            coverage = float(((low <= actual) & (actual <= high)).mean())
            scores.append(Score(tag, len(actual), mae, naive_mae, _ratio(mae, naive_mae), coverage))
    if not scores:
        return None
    mae, naive_mae, coverage = np.mean(
        [(s.mae, s.last_week_mae, s.coverage) for s in scores], 0
    ).tolist()
    return Backtest(weeks, mae, naive_mae, _ratio(mae, naive_mae), coverage, tuple(scores))


def _ratio(mae: float, last_week_mae: float) -> float | None:
    return mae / last_week_mae if last_week_mae else None
