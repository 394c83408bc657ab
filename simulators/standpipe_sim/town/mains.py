"""The mains under the streets, with their customers, hydrants and isolation valves."""

import numpy as np
from numpy.random import Generator

from standpipe.model.arrays import Bools, Ints
from standpipe_sim.town.draft import Bore, Draft, HydrantRow, Junction, Valve
from standpipe_sim.town.sizing import size_streets
from standpipe_sim.town.streets import Streets, distance_from_centre

_SHARE_UNBUILT = 0.35
_SHARE_DEAD_ENDS = 0.25
_SHARE_WITH_HYDRANT = 0.55
_HYDRANT_COEFFICIENTS = (2.4, 3.2)
_VALVE_CHAMBER_M = 6.0
_TOWN_CENTRE = 0.25


def mark_crossings(draft: Draft, streets: Streets) -> list[Junction]:
    """A junction at each crossing. It takes half of the demand around, and the streets the rest."""
    in_centre = distance_from_centre(streets.xy) < _TOWN_CENTRE
    return [
        draft.junction(
            x,
            y,
            streets.elevation_m[n],
            "hill" if streets.on_hill[n] else "valley",
            streets.demand_lps[n] / 2,
            "shops" if in_centre[n] else "homes",
        )
        for n, (x, y) in enumerate(streets.xy.tolist())
    ]


def lay_mains(
    draft: Draft, streets: Streets, crossings: list[Junction], random: Generator, junctions: int
) -> None:
    """Lay mains, with as many isolation valves as bring the town to this many junctions."""
    diameter_mm, essential = size_streets(streets)
    lot = np.where(essential | (streets.rank > 0), 1.0, random.random(len(essential)))
    built = np.flatnonzero(lot >= _SHARE_UNBUILT)
    dead_end = lot < _SHARE_UNBUILT + _SHARE_DEAD_ENDS
    valved = _choose(random, len(built), junctions - len(draft.junctions) - len(built))
    streets_at = np.bincount(streets.ends[built].ravel())
    demand_lps = (streets.demand_lps / streets_at)[streets.ends].sum(axis=1) / 2
    years = _years_laid(random, streets)
    for street, has_valve in zip(built.tolist(), valved.tolist(), strict=True):
        start, end = (crossings[n] for n in random.permutation(streets.ends[street]))
        bore = _bore(int(diameter_mm[street]), int(years[street]))
        share = random.uniform(0.55, 0.7) if dead_end[street] else random.uniform(0.4, 0.6)
        middle = _between(draft, start, end, share, demand_lps[street])
        draft.pipe(_valve_off(draft, start, middle, bore) if has_valve else start, middle, bore)
        if not dead_end[street]:
            draft.pipe(middle, end, bore)
        if random.random() < _SHARE_WITH_HYDRANT:
            coefficient = round(random.uniform(*_HYDRANT_COEFFICIENTS), 2)
            draft.hydrants.append(HydrantRow(f"H{len(draft.hydrants) + 1}", middle.id, coefficient))


def _choose(random: Generator, among: int, count: int) -> Bools:
    return random.permutation(among) < count


def _years_laid(random: Generator, streets: Streets) -> Ints:
    """The town grew outward, and some mains have been renewed since."""
    outward = distance_from_centre(streets.xy[streets.ends].mean(axis=1))
    first = np.clip(1900 + 115 * outward + random.normal(0, 8, len(outward)), 1890, 2020)
    renewed = random.random(len(outward)) < 0.1
    return np.where(renewed, random.integers(1990, 2021, len(outward)), first).astype(np.int64)


def _bore(diameter_mm: int, year: int) -> Bore:
    if year < 1965:
        return Bore(diameter_mm, round(90 + 0.3 * (year - 1890)), "CI", year)
    if year < 1990 or diameter_mm > 300:
        return Bore(diameter_mm, 125, "DI", year)
    return Bore(diameter_mm, 140, "PE", year)


def _between(
    draft: Draft, start: Junction, end: Junction, share: float, demand_lps: float = 0.0
) -> Junction:
    return draft.junction(
        start.x + share * (end.x - start.x),
        start.y + share * (end.y - start.y),
        start.elevation_m + share * (end.elevation_m - start.elevation_m),
        start.zone,
        demand_lps,
        start.pattern,
    )


def _valve_off(draft: Draft, crossing: Junction, toward: Junction, bore: Bore) -> Junction:
    """Put an isolation valve where a street leaves a crossing, and return its far side."""
    beyond = _between(draft, crossing, toward, _VALVE_CHAMBER_M / crossing.distance_m(toward))
    draft.valves.append(Valve(f"V{len(draft.valves) + 1}", crossing, beyond, bore.diameter_mm))
    return beyond
