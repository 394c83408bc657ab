"""Probable bursts: a zone's use steps up, and no fire accounts for it."""

from datetime import UTC, datetime

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.event import Detail, Event
from standpipe.twin.estimator import Estimate
from standpipe.twin.layout import Layout
from standpipe.twin.watch.excess import BIN_S, KEPT_BINS, RECENT_BINS, ExcessMeter, known_mean
from standpipe.twin.watch.locate import likeliest_pipes, unexplained

_RAISE_SIGMAS = 4.0


class BurstWatch:
    """Gathers steps into bins of time, and looks for a burst as each bin closes."""

    def __init__(self, layout: Layout, fitted_count: int) -> None:
        self._layout, zones = layout, layout.zone_count
        self.meter = ExcessMeter(layout.mean_zone_lps)
        self._columns = [zones, 2 * zones, 3 * zones]
        self._bins = np.full((KEPT_BINS, 3 * zones + fitted_count), np.nan)
        """Each zone's use, pattern and habit, then what is unexplained in each sensor."""
        self._sums, self._counts = np.zeros((2, self._bins.shape[1]))
        self._bin = 0
        """The number of the open bin, which follows the last row."""
        self._quiet_until = np.zeros(zones)
        """By zone: the bin by which the last burst will have become part of its ordinary use."""

    @property
    def is_bursting(self) -> Bools:
        return self._quiet_until > self._bin

    def update(
        self, time: datetime, measured_at: datetime, estimate: Estimate, use_lps: Floats
    ) -> list[Event]:
        """`use_lps` is by zone, and NaN where it is unknown or a fire disturbs it."""
        number, events = int(measured_at.timestamp() // BIN_S), []
        # Readings that come late go into the open bin, unless the clock was put back.
        if not self._bin - RECENT_BINS <= number <= self._bin:
            events = self._close_bin(time, estimate)
            for _ in range(min(abs(number - self._bin), KEPT_BINS)):
                self._push(np.full(len(self._sums), np.nan))
            self._bin = number
        pattern_lps = self._layout.model_zone_lps(self._layout.site.model_time_s(measured_at))
        expected_lps = pattern_lps, self.meter.habit_lps(self._start_of(number))
        row = np.concatenate([use_lps, *expected_lps, unexplained(estimate)])
        self._sums += np.nan_to_num(row)
        self._counts += np.isfinite(row)
        return events

    def _close_bin(self, time: datetime, estimate: Estimate) -> list[Event]:
        self._push(np.where(self._counts > 0, self._sums / np.maximum(self._counts, 1), np.nan))
        self._sums[:] = self._counts[:] = 0
        use_lps, pattern_lps, habit_lps, sensors = np.hsplit(self._bins, self._columns)
        excess = self.meter.measure(
            self._start_of(self._bin - 1), use_lps, pattern_lps, habit_lps, learn=~self.is_bursting
        )
        zones = np.flatnonzero((excess.sigmas > _RAISE_SIGMAS) & ~self.is_bursting).tolist()
        self._quiet_until[zones] = self._bin + KEPT_BINS
        return [
            self._event(time, zone, excess.recent_lps[:, zone], sensors, estimate) for zone in zones
        ]

    def _push(self, row: Floats) -> None:
        """The oldest bin goes into the habits only now, so that it is not compared with itself."""
        use_lps, pattern_lps = self._bins[0, : self._columns[1]].reshape(2, -1)
        if np.isfinite(use_lps).any():
            self.meter.note_habit(self._start_of(self._bin - KEPT_BINS), use_lps - pattern_lps)
        self._bins, self._bin = np.vstack([self._bins[1:], row]), self._bin + 1

    def _start_of(self, number: int) -> datetime:
        return datetime.fromtimestamp(number * BIN_S, self._layout.site.timezone)

    def _event(
        self, time: datetime, zone: int, excess_lps: Floats, sensors: Floats, estimate: Estimate
    ) -> Event:
        # The likeliest start is the one after which the excess stands out most.
        counts = np.cumsum(np.isfinite(excess_lps[::-1]))
        totals_lps = np.nancumsum(excess_lps[::-1])
        age = int(np.argmax(totals_lps / np.sqrt(np.maximum(counts, 1))))
        flow_lps = float(totals_lps[age] / max(counts[age], 1))
        site, name = self._layout.site, self._layout.zone_names[zone]
        start = self._start_of(self._bin - 1 - age)
        after, before = sensors[-age - 1 :], sensors[-age - 1 - RECENT_BINS : -age - 1]
        pipes = likeliest_pipes(estimate, zone, flow_lps, known_mean(after) - known_mean(before))
        message = (
            f"Probable burst of {site.network.units.flow.show(flow_lps)} in the zone of {name}, "
            f"since {start:%H:%M}."
        )
        if pipes:
            message += f" Likeliest pipes: {', '.join(pipes)}."
        details: dict[str, Detail] = {
            "zone": name,
            "flow_lps": round(flow_lps, 2),
            "start": start.astimezone(UTC).isoformat(),
            "pipes": pipes,
        }
        return Event("probable_burst", time, "warning", name, message, details)
