"""From a fire alarm to its setpoints, through Mosquitto, on the Bristol network."""

import json
import statistics
import tempfile
from pathlib import Path

from benchmarks.live import memory_mb, time_fire
from benchmarks.measure import Figures, require_cases
from tests.support.cases import shared, site_path
from tests.support.daemon import control_room, now
from tests.support.recorded import at_eight, bwfl_scan

ROUNDS = 2


def main():
    require_cases()
    files = sorted(shared("cases/bwfl/alarms").glob("fire-?.json"))
    with (
        tempfile.TemporaryDirectory() as folder,
        control_room(site_path("bwfl"), Path(folder), **at_eight()) as (daemon, bus, _),
        Figures() as figures,
    ):
        bus.send("telemetry", bwfl_scan())
        bus.first("plan/pressure")
        times_s = []
        for number, file in enumerate(files * ROUNDS):
            alarm = json.loads(file.read_text()) | {"id": str(number), "time": now().isoformat()}
            times_s.append(time_fire(bus, alarm))
        setpoint_s, final_s = zip(*times_s, strict=True)
        figures.report("alarm to first setpoint, median", statistics.median(setpoint_s), "s")
        figures.report("alarm to first setpoint, slowest", max(setpoint_s), "s", at_most=0.5)
        figures.report("alarm to final plan, median", statistics.median(final_s), "s")
        figures.report("alarm to final plan, slowest", max(final_s), "s", at_most=5)
        figures.report("daemon and workers", memory_mb(daemon.process.pid), "MB", at_most=1000)


main()
