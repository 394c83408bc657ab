"""Seeded sites that are small enough to try every plan on."""

import itertools
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from standpipe.formats.site_file import load_site
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.deadline import Deadline

MIDNIGHT = datetime(2026, 1, 5, tzinfo=UTC)


def after_checks(count):
    """A deadline that passes once it has been looked at so often, however fast the machine is."""
    return Deadline(count * 1000, itertools.count(step=1000).__next__)


def two_zone_state(seed, settings=""):
    """A lower zone that is fed through a PRV from an upper one, and that a boundary valve and a
    pump can help. The upper zone has a PRV of its own, and customers high enough to be robbed."""
    rng = np.random.default_rng(seed)
    ground_m = {
        "in": 30,
        "u1": 35,
        "u2": 45,
        "u3": 55,
        "u4": 40,
        "l1": 20,
        "l2": 34,
        "l3": 38,
        "l4": 22,
    }
    ends = "source in, u1 u2, u2 u3, u2 u4, u1 u4, l1 l2, l2 l3, l3 l4, l1 l4, u3 gate, l3 lift"
    sections = {
        "JUNCTIONS": [
            *(f"{n} {m + rng.uniform(-2, 2)} {rng.uniform(0.5, 3)}" for n, m in ground_m.items()),
            "gate 30 0",
            "lift 20 0",
        ],
        "RESERVOIRS": [f"source {rng.uniform(86, 95)}", "well 20"],
        "PIPES": [
            f"p{n} {pair} {rng.uniform(200, 600)} {200 if n == 0 else rng.choice([100, 125])} 100"
            for n, pair in enumerate(ends.split(", "))
        ],
        "VALVES": [
            "upper in u1 150 PRV 44 1",
            "lower u4 l1 100 PRV 36 1",
            "link gate l4 50 TCV 0 20",
        ],
        "PUMPS": ["booster well lift HEAD lift"],
        "CURVES": ["lift 4 32"],
        "STATUS": ["link Closed", "booster Closed"],
        "EMITTERS": ["u2 0.1"] * (seed % 2),
        "COORDINATES": [f"{n} {rng.uniform(0, 400)} {rng.uniform(0, 400)}" for n in ground_m],
    }
    hydrants = "id,node,coefficient_lps_per_sqrt_m\n" + "".join(
        f"H{node},{node},{rng.uniform(1.5, 3.5)}\n" for node in ("u3", "l1", "l2", "l3", "l4")
    )
    valves = "".join(
        f'[[valves]]\nid = "{name}"\nrole = "{role}"\n'
        for name, role in (("upper", "prv"), ("lower", "prv"), ("link", "boundary"))
    )
    return _state(sections, f'[assets]\nhydrants = "hydrants.csv"\n{valves}{settings}', hydrants)


def pumped_state(seed, settings="", lowest_price=0.03):
    """Two identical pumps that fill a small tank, with prices that change every four hours."""
    rng = np.random.default_rng(seed)
    sections = {
        "JUNCTIONS": ["outlet 0 0", f"town 20 {rng.uniform(8, 12)} use", "hill 30 2 use"],
        "RESERVOIRS": ["well 5"],
        "TANKS": [f"tank 50 {rng.uniform(1.5, 3)} 0.2 4 {rng.uniform(10, 13)} 0"],
        "PIPES": [
            f"main outlet town {rng.uniform(500, 1500)} 200 110",
            "riser town tank 400 200 110",
            "street town hill 500 100 100",
            "back hill outlet 1500 80 100",
        ],
        "PUMPS": ["one well outlet HEAD curve", "two well outlet HEAD curve"],
        "CURVES": [
            "curve 0 70",
            "curve 15 60",
            "curve 30 35",
            "yield 5 40",
            "yield 16 78",
            "yield 30 55",
        ],
        "PATTERNS": [
            "use " + " ".join(map(str, rng.uniform(0.5, 1.5, 6))),
            "price " + " ".join(map(str, rng.permutation(np.linspace(lowest_price, 0.2, 6)))),
        ],
        "ENERGY": [
            "Global Price 1",
            "Global Pattern price",
            "Pump one Efficiency yield",
            "Pump two Efficiency yield",
        ],
        "TIMES": ["Duration 24", "Hydraulic Timestep 1:00", "Pattern Timestep 4:00"],
    }
    return _state(sections, settings)


def _state(sections, settings, hydrants=""):
    sections["OPTIONS"] = ["Units LPS", "Accuracy 0.00001", "Trials 200"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model = "".join(f"[{title}]\n" + "\n".join(rows) + "\n" for title, rows in sections.items())
        (folder / "small.inp").write_text(model)
        (folder / "hydrants.csv").write_text(hydrants)
        (folder / "site.toml").write_text(
            f'[site]\nname = "small"\nmodel = "small.inp"\n{settings}'
        )
        return model_state(load_site(folder / "site.toml"), MIDNIGHT)
