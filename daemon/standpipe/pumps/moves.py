"""The annealer's moves. Most take running time from one place and give it to another, since a
schedule near the best has no water to spare."""

from standpipe.model.arrays import Floats, Ints
from standpipe.model.units import DAY_S, HOUR_S
from standpipe.pumps.compiled import inner
from standpipe.pumps.spells import Rules, paint, spell_at, spell_count
from standpipe.pumps.surrogate import GEAR, START

EDITS = 3
DRAWS = 8
"""A move is up to `EDITS` edits, each decided by this many numbers between 0 and 1."""
_PUMP, _WHOSE, _KIND, _WHERE, _SIDE, _SIZE, _GEAR, _MORE = range(DRAWS)
_SHORTEST_S, _LONGEST_S = 20, 5 * HOUR_S


@inner
def move(
    spells: Ints, before: Ints, rules: Rules, station: Ints, edges_s: Ints, draws: Floats
) -> None:
    """Change `spells`, which start as a copy of `before`."""
    pump = int(draws[0, _PUMP] * len(spells))
    if draws[0, _WHOSE] < 0.04:
        other = _fellow(station, pump, draws[1, _PUMP])
        if rules.top_gear[pump] == rules.top_gear[other]:
            _trade(spells, before, pump, other, draws[0])
        return
    first, wanted_s = pump, 0.0
    for edit in range(EDITS):
        draw = draws[edit]
        if edit == 0:
            wanted_s = _SHORTEST_S * (_LONGEST_S / _SHORTEST_S) ** draw[_SIZE]
            wanted_s *= 1 if draw[_WHOSE] < 0.52 else -1
        elif draw[_WHOSE] < 0.45:
            pump = first
        elif draw[_WHOSE] < 0.8:
            pump = _fellow(station, first, draw[_PUMP])
        else:
            pump = int(draw[_PUMP] * len(spells))
        if edit and draw[_SIZE] < (0.3 if pump == first else 0.7):
            wanted_s *= 0.25 + 2 * draw[_GEAR] ** 2  # the same time moves other water elsewhere
        if rules.top_gear[pump]:
            had_s = _running_s(spells[pump], rules.speed[pump])
            _edit(spells[pump], rules.top_gear[pump], edges_s, int(wanted_s), edit == 0, draw)
            gained_s = _running_s(spells[pump], rules.speed[pump]) - had_s
            wanted_s = -gained_s if edit == 0 or draw[_MORE] < 0.1 else wanted_s
        if draw[_MORE] > (0.8 if edit == 0 else 0.25):
            return


@inner
def _edit(
    spells: Ints, top_gear: int, edges_s: Ints, more_s: int, leading: bool, draw: Floats
) -> None:
    """Make one pump run about this much longer, or shorter."""
    count, length_s, backwards = spell_count(spells), abs(more_s), draw[_SIDE] < 0.5
    any_gear = 1 + int(draw[_GEAR] * top_gear)
    if leading and draw[_KIND] < 0.15:
        spell = int(draw[_WHERE] * count)
        gear = any_gear if any_gear != spells[spell, GEAR] else 0
        paint(spells, spells[spell, START], spells[spell + 1, START], gear)
        return
    if count > 1 and draw[_KIND] < 0.7:
        spell = 1 + int(draw[_WHERE] * (count - 1))
        time_s, earlier, later = spells[spell, START], spells[spell - 1, GEAR], spells[spell, GEAR]
        backwards = (later > earlier) == (more_s > 0)
        gear = later if backwards else earlier
    else:
        time_s, gear = int(draw[_WHERE] * DAY_S), any_gear if more_s > 0 else 0
        if draw[_KIND] > 0.82:
            time_s = edges_s[int(draw[_WHERE] * len(edges_s))]
    from_s = time_s - length_s if backwards else time_s
    paint(spells, from_s, from_s + length_s, gear)


@inner
def _trade(spells: Ints, before: Ints, pump: int, other: int, draw: Floats) -> None:
    """Swap two pumps' duties from some time on, which frees a start where one is short of them."""
    from_s = before[pump, spell_at(before[pump], int(draw[_WHERE] * DAY_S)), START]
    from_s = from_s if draw[_SIDE] < 0.5 else int(draw[_WHERE] * DAY_S)
    to_s = DAY_S if draw[_KIND] < 0.6 else from_s + int(draw[_SIZE] * DAY_S / 2)
    for _ in range(2):
        given = before[other]
        for spell in range(spell_count(given)):
            start_s, end_s = max(given[spell, START], from_s), min(given[spell + 1, START], to_s)
            paint(spells[pump], start_s, end_s, given[spell, GEAR])
        pump, other = other, pump


@inner
def _fellow(station: Ints, pump: int, draw: float) -> int:
    """Any pump of the same station."""
    fellows = 0
    for each in station:
        fellows += each == station[pump]
    left = int(draw * fellows)
    for other in range(len(station)):
        left -= station[other] == station[pump]
        if left < 0:
            return other
    return pump


@inner
def _running_s(spells: Ints, speed: Floats) -> float:
    total_s = 0.0
    for spell in range(spell_count(spells)):
        total_s += (spells[spell + 1, START] - spells[spell, START]) * speed[spells[spell, GEAR]]
    return total_s
