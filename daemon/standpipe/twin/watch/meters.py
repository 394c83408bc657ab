"""Flow meters that count the other way from their link."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.model.event import Event
from standpipe.model.units import HOUR_S
from standpipe.twin.cleaning import Observed
from standpipe.twin.layout import Layout
from standpipe.twin.sensors import Sensors

_MEMORY_S = 3 * HOUR_S
_TURN_AT = -0.8
_SIMILAR_WITHIN = 5
_LEAST_LPS = 0.5


class MeterWatch:
    """Where the model's flow never turns round, the first clear reading tells a meter's way.
    Elsewhere, and later, it takes hours of readings that oppose the estimate."""

    def __init__(self, layout: Layout, sensors: Sensors) -> None:
        self._sensors = sensors
        self._is_watched = sensors.is_flow & ~sensors.named(layout.withheld)
        self._one_way_lps = layout.routine.one_way_lps[sensors.element * sensors.is_flow]
        self._agreement = np.where(np.abs(self._one_way_lps) > _LEAST_LPS, np.nan, 0)
        self._time_s = math.inf
        self.sign = np.ones(len(sensors))

    def update(self, time: datetime, observed: Observed, expected: Floats) -> list[Event]:
        is_first = np.isnan(self._agreement)
        reference = np.where(is_first, self._one_way_lps, expected)
        is_clear = self._is_watched & (np.abs(reference) > _LEAST_LPS)
        is_clear &= np.abs(observed.value) > np.abs(reference) / _SIMILAR_WITHIN
        vote = np.sign(observed.value * self.sign * reference)
        learnt = 1 - math.exp(-np.clip(time.timestamp() - self._time_s, 0, HOUR_S) / _MEMORY_S)
        voted = np.where(is_first, vote, self._agreement + learnt * (vote - self._agreement))
        self._agreement, self._time_s = np.where(is_clear, voted, self._agreement), time.timestamp()
        turned = np.flatnonzero(self._agreement < _TURN_AT)
        self.sign[turned] *= -1
        self._agreement[turned] = 0
        return [self._event(time, number) for number in turned.tolist()]

    @property
    def reversed_tags(self) -> list[str]:
        return [self._sensors.names[number] for number in np.flatnonzero(self.sign < 0)]

    def recall(self, reversed_tags: list[str]) -> None:
        """Meters that their first reading will settle are left to it: they may have been mended."""
        self.sign[
            self._sensors.named(reversed_tags) & self._is_watched & np.isfinite(self._agreement)
        ] = -1

    def along_links(self, observed: Observed) -> Observed:
        return replace(observed, value=observed.value * self.sign)

    def _event(self, time: datetime, number: int) -> Event:
        name, way = self._sensors.names[number], "against" if self.sign[number] < 0 else "along"
        message = f"{name} seems to count flow {way} its link, and is read that way from now on."
        return Event("meter_direction", time, "info", name, message)
