"""Feed the zones' use to the forecaster, and keep its latest word."""

from datetime import UTC, datetime

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.model.state import Outlook
from standpipe.model.units import DAY_S, HOUR_S, MINUTE_S
from standpipe.model.zones import NOWHERE
from standpipe.twin.forecast import Forecaster, ForecastMemory
from standpipe.twin.layout import Layout

_SLOT_S = 15 * MINUTE_S
_HOURS = 49  # from the start of this hour, so that there are always 48 ahead


class Forecasts:
    def __init__(self, layout: Layout) -> None:
        self._layout, site = layout, layout.site
        clocks_s = np.arange(_SLOT_S // 2, DAY_S, _SLOT_S) - site.network.times.start_clock_s
        pattern_lps = np.array(
            [layout.model_zone_lps(clock_s % DAY_S) for clock_s in clocks_s.tolist()]
        ).T
        self.forecaster = Forecaster(layout.zone_count, site.timezone, pattern_lps)
        self.is_learnt = np.zeros(layout.zone_count, dtype=bool)
        """By zone: whether its use has ever been measured. Elsewhere the model's demands hold."""
        self._outlook: Outlook | None = None

    def observe(self, time: datetime, use_lps: Floats) -> None:
        self.forecaster.observe(time, use_lps)
        if (np.isfinite(use_lps) & ~self.is_learnt).any():
            self.is_learnt, self._outlook = self.is_learnt | np.isfinite(use_lps), None

    def recall(self, memory: ForecastMemory, is_learnt: list[bool]) -> None:
        if len(is_learnt) == len(self.is_learnt) and self.forecaster.recall(memory):
            self.is_learnt, self._outlook = np.array(is_learnt, dtype=bool), None

    def outlook(self, time: datetime, leak_lps: Floats) -> Outlook | None:
        """Use is learnt with leaks in it, so that a new calibration upsets nothing."""
        start = datetime.fromtimestamp(time.timestamp() // HOUR_S * HOUR_S, UTC)
        if self.is_learnt.any() and (self._outlook is None or self._outlook.start != start):
            zone = self._layout.zone_of_node
            forecast = self.forecaster.forecast(start, HOUR_S, _HOURS)
            zone_of_node = np.where(np.append(self.is_learnt, False)[zone], zone, NOWHERE)
            bands_lps = np.array([forecast.expected_lps, forecast.low_lps, forecast.high_lps])
            bands_lps = np.maximum(bands_lps - leak_lps[:, None], 0)
            self._outlook = Outlook(zone_of_node, start, HOUR_S, *bands_lps)
        return self._outlook
