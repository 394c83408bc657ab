"""Schedules as the compiled search holds them, and the edits that it makes to them."""

from typing import NamedTuple

import numpy as np

from standpipe.model.arrays import Floats, Ints
from standpipe.model.units import DAY_S
from standpipe.pumps.compiled import compiled, inner
from standpipe.pumps.problem import MOST_STARTS, PumpProblem
from standpipe.pumps.schedule import Schedule, runs_from, switches_of
from standpipe.pumps.surrogate import GEAR, START

MOST_SPELLS = 2 * MOST_STARTS + 1
_ROOM = MOST_SPELLS + 16  # a move may overshoot before it is refused
_FOLLOWS_ITSELF = -1


class Rules(NamedTuple):
    """`PumpRules` as arrays by pump."""

    speed: Floats
    """By gear."""
    top_gear: Ints
    earliest_start_s: Ints
    """By the number of the start; the end of the day for one too many."""
    was_running: Ints
    held_s: Ints
    min_run_s: int
    min_rest_s: int


def rules_of(problem: PumpProblem) -> Rules:
    pumps = problem.pumps
    speed = np.zeros((len(pumps), 1 + max(len(pump.speeds) for pump in pumps)))
    earliest_s = np.full((len(pumps), _ROOM), DAY_S)
    for number, pump in enumerate(pumps):
        speed[number, 1 : 1 + len(pump.speeds)] = pump.speeds
        earliest_s[number, : pump.max_starts] = pump.earliest_starts_s
    return Rules(
        speed,
        np.array([len(pump.speeds) for pump in pumps]),
        earliest_s,
        np.array([_FOLLOWS_ITSELF if p.was_running is None else int(p.was_running) for p in pumps]),
        np.array([pump.held_s for pump in pumps]),
        problem.settings.min_run_s,
        problem.settings.min_rest_s,
    )


def to_spells(schedule: Schedule, rules: Rules) -> Ints:
    spells = np.full((len(schedule), _ROOM, 2), (DAY_S, 0))
    for pump, runs in enumerate(schedule):
        for spell, (time_s, speed) in enumerate(switches_of(runs)[:MOST_SPELLS]):
            spells[pump, spell] = time_s, np.abs(rules.speed[pump] - speed).argmin()
    return spells


def to_schedule(spells: Ints, rules: Rules) -> Schedule:
    return tuple(
        runs_from((time_s, speeds[gear]) for time_s, gear in pump[: spell_count(pump)].tolist())
        for pump, speeds in zip(spells, rules.speed.tolist(), strict=True)
    )


@inner
def spell_count(spells: Ints) -> int:
    count = 0
    while spells[count, START] < DAY_S:
        count += 1
    return count


@inner
def spell_at(spells: Ints, time_s: int) -> int:
    spell = 0
    while spells[spell + 1, START] <= min(time_s, DAY_S - 1):
        spell += 1
    return spell


@inner
def copy_spells(source: Ints, target: Ints) -> None:
    for pump in range(len(source)):
        for spell in range(spell_count(source[pump]) + 1):
            target[pump, spell, START] = source[pump, spell, START]
            target[pump, spell, GEAR] = source[pump, spell, GEAR]


@inner
def same_spells(one: Ints, other: Ints) -> bool:
    for pump in range(len(one)):
        for spell in range(spell_count(one[pump]) + 1):
            if one[pump, spell, START] != other[pump, spell, START]:
                return False
            if one[pump, spell, GEAR] != other[pump, spell, GEAR]:
                return False
    return True


@inner
def paint(spells: Ints, from_s: int, to_s: int, gear: int) -> None:
    """Put one pump in a gear between two times, whatever it did then."""
    from_s, to_s, count = max(from_s, 0), min(to_s, DAY_S), spell_count(spells)
    if from_s >= to_s or count + 3 > _ROOM:
        return
    first, last = spell_at(spells, from_s), spell_at(spells, to_s)
    gear_after = spells[last, GEAR]
    kept = first + (spells[first, START] < from_s)
    opens = kept == 0 or spells[kept - 1, GEAR] != gear
    closes = to_s < DAY_S and gear_after != gear
    shift = kept + opens + closes - (last + 1)
    for step in range(count - last):
        spell = count - step if shift > 0 else last + 1 + step
        spells[spell + shift, START] = spells[spell, START]
        spells[spell + shift, GEAR] = spells[spell, GEAR]
    if opens:
        spells[kept, START], spells[kept, GEAR] = from_s, gear
    if closes:
        spells[kept + opens, START], spells[kept + opens, GEAR] = to_s, gear_after


@compiled
def count_starts(spells: Ints, rules: Rules, pump: int) -> int:
    """One pump's starts, or -1 if it breaks a rule. `switching` has the same rules, in words."""
    count, first_gear = spell_count(spells), spells[0, GEAR]
    follows_itself = rules.was_running[pump] == _FOLLOWS_ITSELF
    last_gear = spells[count - 1, GEAR]
    running = last_gear > 0 if follows_itself else rules.was_running[pump] == 1
    carries_on = first_gear == last_gear if follows_itself else running == (first_gear > 0)
    if count > MOST_SPELLS or rules.held_s[pump] > (spells[1, START] if carries_on else 0):
        return -1
    starts = 0
    for spell in range(count):
        start_s, end_s, gear = spells[spell, START], spells[spell + 1, START], spells[spell, GEAR]
        if gear and not running:
            if start_s < rules.earliest_start_s[pump, starts]:
                return -1
            starts += 1
        running = gear > 0
        if spell == count - 1 and (carries_on or not follows_itself):
            end_s += spells[1, START] if follows_itself else DAY_S
        if (spell or not carries_on) and end_s - start_s < (
            rules.min_run_s if gear else rules.min_rest_s
        ):
            return -1
    return starts
