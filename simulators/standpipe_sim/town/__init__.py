"""A seeded town on a hillside, written as the files that a utility would have.

The works lift river water to the Beacon reservoir. From there it falls through two PRVs to the
valley, and a booster lifts it to the hill, where a tower holds the pressure. A railway parts the
two zones.
"""

from pathlib import Path

import numpy as np

from standpipe.model.problems import InputError, Problem
from standpipe_sim.town.draft import Draft
from standpipe_sim.town.files import write_site
from standpipe_sim.town.instruments import place_instruments
from standpipe_sim.town.mains import lay_mains, mark_crossings
from standpipe_sim.town.stations import build_stations, trim_prvs
from standpipe_sim.town.streets import lay_streets

MIN_JUNCTIONS = 150
_JUNCTIONS_PER_CROSSING = 3.1


def generate_town(folder: Path, seed: int = 1, junctions: int = 600) -> Path:
    """Write a town with this many junctions, and return its site file."""
    if junctions < MIN_JUNCTIONS:
        remedy = f"Ask for at least {MIN_JUNCTIONS}."
        raise InputError(Problem("junctions", f"{junctions} are too few for a town", remedy))
    random = np.random.default_rng(seed)
    streets = lay_streets(random, round(junctions / _JUNCTIONS_PER_CROSSING))
    draft = Draft()
    crossings = mark_crossings(draft, streets)
    build_stations(draft, streets, crossings)
    lay_mains(draft, streets, crossings, random, junctions)
    trim_prvs(draft)
    place_instruments(draft)
    return write_site(draft, folder)
