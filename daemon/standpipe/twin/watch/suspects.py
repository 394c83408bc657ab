"""Sensors that have been wrong for a while."""

from datetime import datetime

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.event import Event
from standpipe.model.units import MINUTE_S
from standpipe.twin.cleaning import Observed
from standpipe.twin.sensors import Sensors

_READINGS = 8
_LASTING_S = 10 * MINUTE_S
"""Suspicion takes both this many wrong readings and this long. So does clearing it."""
_ROUNDING = 1e-9


class SuspectWatch:
    def __init__(self, sensors: Sensors) -> None:
        self._sensors = sensors
        self._doubt = np.zeros(len(sensors))
        self._heard_s = np.full(len(sensors), -np.inf)
        self.is_suspect = np.zeros(len(sensors), dtype=bool)

    @property
    def tags(self) -> frozenset[str]:
        return frozenset(self._sensors.names[number] for number in np.flatnonzero(self.is_suspect))

    def update(
        self, time: datetime, observed: Observed, is_wrong: Bools, surprise: Floats
    ) -> list[Event]:
        """`surprise` is each reading less what the other sensors make of it."""
        is_new = observed.heard_s > self._heard_s
        since_s = observed.heard_s[is_new] - self._heard_s[is_new]
        weight = np.minimum(since_s / _LASTING_S, 1 / _READINGS)
        self._doubt[is_new] += np.where(is_wrong[is_new], weight, -weight)
        self._doubt, self._heard_s = np.clip(self._doubt, 0, 1), observed.heard_s
        was_suspect = self.is_suspect
        self.is_suspect = self._doubt > np.where(was_suspect, _ROUNDING, 1 - _ROUNDING)
        return [
            self._event(time, number, observed, surprise[number])
            for number in np.flatnonzero(self.is_suspect != was_suspect).tolist()
        ]

    def _event(self, time: datetime, number: int, observed: Observed, surprise: float) -> Event:
        tag = self._sensors.tags[number]
        if not self.is_suspect[number]:
            return Event(
                "sensor_recovered", time, "info", tag.name, f"{tag.name} reads well again."
            )
        if observed.is_flat[number]:
            cause, what = "flat", f"is stuck at {tag.unit.show(observed.newest[number])}"
        elif observed.is_faulty[number] or np.isnan(surprise):
            cause, what = "bad_readings", "sends readings that are flagged or impossible"
        else:
            side = "above" if surprise > 0 else "below"
            cause = "contradicted"
            what = (
                f"reads {tag.unit.show(abs(surprise))} {side} what the other sensors imply: "
                "it is faulty, or something near it is not in the model"
            )
        message = f"{tag.name} {what}. The twin goes by the other sensors."
        return Event("suspect_sensor", time, "warning", tag.name, message, {"cause": cause})
