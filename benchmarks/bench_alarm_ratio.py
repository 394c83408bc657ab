"""Alarm to first setpoint on the Bristol network, against an earlier commit in the same run.

The two daemons take the same alarms by turns, each once both are idle.
`python -m benchmarks.bench_alarm_ratio 1` makes only one round.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from unittest.mock import patch

import psutil

from benchmarks.live import time_fire
from benchmarks.measure import Figures, require_cases
from tests.support.cases import shared, site_path
from tests.support.daemon import control_room, now
from tests.support.recorded import at_eight, bwfl_scan
from tests.support.waiting import eventually

EARLIER = "456df9c"
ROUNDS = 4
ROOT = Path(__file__).parents[1]
IDLE_FOR_S, IDLE_SHARE = 0.5, 0.1


def extract(folder):
    """The earlier commit's source, compiled so that its start is like any other."""
    command = ["git", "-C", ROOT, "archive", EARLIER, "daemon"]
    archive = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        print(f"skipped: needs commit {EARLIER} in the repository's history")
        sys.exit(0)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder / "daemon"


def start(stack, source, folder):
    folder.mkdir()
    with patch.dict(os.environ, PYTHONPATH=str(source)):
        probe = [sys.executable, "-c", "import standpipe; print(standpipe.__file__)"]
        assert subprocess.check_output(probe, text=True).startswith(str(source))
        room = control_room(site_path("bwfl"), folder, risk__survey_every_s=0, **at_eight())
        _, bus, _ = stack.enter_context(room)
    bus.send("telemetry", bwfl_scan())
    bus.first("plan/pressure")
    return bus


def are_idle():
    def worked_s():
        total_s = 0
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                total_s += sum(process.cpu_times()[:2])
        return total_s

    before_s = worked_s()
    time.sleep(IDLE_FOR_S)
    return worked_s() - before_s < IDLE_SHARE * IDLE_FOR_S


def main():
    require_cases()
    files = sorted(shared("cases/bwfl/alarms").glob("fire-?.json"))
    rounds = int(sys.argv[1]) if sys.argv[1:] else ROUNDS
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack, Figures() as figures:
        sources = {"now": ROOT / "daemon", EARLIER: extract(Path(name))}
        buses = {each: start(stack, source, Path(name, each)) for each, source in sources.items()}
        times_s = {each: [] for each in buses}
        for turn in range(rounds):
            for number, file in enumerate(files):
                for each in sorted(buses, reverse=(turn + number) % 2 == 1):
                    eventually(are_idle, "both daemons to be idle")
                    fresh = {"id": f"{turn}-{number}", "time": now().isoformat()}
                    alarm = json.loads(file.read_text()) | fresh
                    times_s[each].append(time_fire(buses[each], alarm)[0])
        for each, taken_s in times_s.items():
            figures.report(
                f"alarm to first setpoint, median, {each}", statistics.median(taken_s), "s"
            )
        ratios = [new_s / old_s for new_s, old_s in zip(*times_s.values(), strict=True)]
        lower, median, upper = statistics.quantiles(ratios)
        figures.report(f"now over {EARLIER} for the same alarm, median", median, at_most=1)
        figures.report("that, lower quartile", lower)
        figures.report("that, upper quartile", upper)


main()
