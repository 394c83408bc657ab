"""The SCADA gateway: readings out, setpoints in."""

from datetime import timedelta

from standpipe.connect.clock import Clock
from standpipe.formats.documents import from_json
from standpipe.model.reading import Reading
from standpipe.model.setpoint import Setpoint
from standpipe_sim.plant import Plant
from standpipe_sim.world.wire import Wire

_READINGS_IN_A_MESSAGE = 500


def read_setpoint(payload: bytes) -> Setpoint:
    setpoint = from_json(Setpoint, payload)
    if setpoint.expires.tzinfo is None:
        raise ValueError("its expiry has no offset from UTC")
    return setpoint


class Scada:
    def __init__(self, plant: Plant, clock: Clock, wire: Wire, scan_s: float) -> None:
        self._plant, self._clock, self._wire = plant, clock, wire
        self._scan = timedelta(seconds=scan_s)
        self._next_scan = plant.time
        self.readings_sent = self.setpoints_obeyed = self.setpoints_ignored = 0
        wire.listen(wire.topics.setpoints, self._hear_setpoint)

    def tick(self) -> None:
        if self._clock.now() < self._next_scan:
            return
        self._plant.advance(self._clock.now())
        self._next_scan = self._plant.time + self._scan
        readings = list(map(_document, self._plant.readings()))
        for first in range(0, len(readings), _READINGS_IN_A_MESSAGE):
            batch = readings[first : first + _READINGS_IN_A_MESSAGE]
            self._wire.send(f"{self._wire.topics.telemetry}/scada", batch)
        self.readings_sent += len(readings)

    def _hear_setpoint(self, payload: bytes) -> None:
        setpoint = read_setpoint(payload)
        self._plant.advance(self._clock.now())
        if self._plant.obey(setpoint):
            self.setpoints_obeyed += 1
        else:
            self.setpoints_ignored += 1


def _document(reading: Reading) -> dict[str, object]:
    return {
        "tag": reading.tag,
        "value": reading.value,
        "time": reading.time.isoformat(),
        "quality": "good" if reading.good else "bad",
    }
