"""Reading ten times the usual size should take about ten times the time and memory."""

import tempfile
import time
import tracemalloc
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from benchmarks.measure import Figures
from standpipe.formats.readings import read_readings
from standpipe.formats.site_file import load_site
from standpipe.formats.tariff import read_tariff
from standpipe.model.settings.site import ReadingsSettings
from standpipe.model.settings.tariff import TariffSettings

MAX_GROWTH = 15
START = datetime(2026, 1, 5, tzinfo=UTC)


def quarter_hours(count):
    return [f"{START + timedelta(minutes=15 * n):%d/%m/%Y %H:%M}" for n in range(count)]


def readings(folder, scale):
    """A week of 30 loggers."""
    times = quarter_hours(672 * scale)
    rows = (
        f"{at},logger {tag},{n * tag / 7:.3f}" for n, at in enumerate(times) for tag in range(30)
    )
    (folder / "r.csv").write_text("\n".join(["time,tag,value", *rows]))
    return partial(read_readings, [folder / "r.csv"], ReadingsSettings(), UTC)


def tariff(folder, scale):
    """A month of quarter hours."""
    rows = (f"{at},{n % 97}" for n, at in enumerate(quarter_hours(2_880 * scale)))
    (folder / "t.csv").write_text("\n".join(["start,Price (EUR/MWh)", *rows]))
    return partial(read_tariff, folder / "t.csv", TariffSettings(), UTC)


def site(folder, scale):
    """2,000 junctions on streets of 100, and a hydrant by position at every fifth."""
    places = {n: (20_000 + n % 100 * 80, 20_000 + n // 100 * 80) for n in range(2_000 * scale)}
    pipes = (f"P{n} J{n - 1 if n % 100 else n - 100} J{n} 80 150 120" for n in places if n)
    model = [
        *("[JUNCTIONS]", *(f"J{n} 0 0.01" for n in places), "[RESERVOIRS]", "R 60"),
        *("[PIPES]", "P0 R J0 80 300 120", *pipes, "[OPTIONS]", "Units LPS"),
        *("[COORDINATES]", *(f"J{n} {x} {y}" for n, (x, y) in places.items())),
    ]
    hydrants = (f"H{n},{x + 3},{y + 4}" for n, (x, y) in places.items() if n % 5 == 0)
    (folder / "m.inp").write_text("\n".join(model))
    (folder / "h.csv").write_text("\n".join(["id,x,y", *hydrants]))
    (folder / "s.toml").write_text('[site]\nname="s"\nmodel="m.inp"\n[assets]\nhydrants="h.csv"')
    return partial(load_site, folder / "s.toml")


def cost(read):
    """The least CPU seconds of three runs, and the peak megabytes that Python and NumPy hold."""
    times_s = []
    for _ in range(3):
        started_s = time.process_time()
        read()
        times_s.append(time.process_time() - started_s)
    tracemalloc.start()
    read()
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return min(times_s), peak_mb


with Figures() as figures, tempfile.TemporaryDirectory() as scratch:
    for make in (readings, tariff, site):
        (usual_s, usual_mb), (large_s, large_mb) = (cost(make(Path(scratch), n)) for n in (1, 10))
        name = make.__name__
        figures.report(f"{name}: time at the usual size", usual_s, "s")
        figures.report(f"{name}: memory at the usual size", usual_mb, "MB")
        figures.report(f"{name}: time at ten times", large_s / usual_s, "x", at_most=MAX_GROWTH)
        figures.report(f"{name}: memory at ten times", large_mb / usual_mb, "x", at_most=MAX_GROWTH)
