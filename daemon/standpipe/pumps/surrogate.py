"""A day in microseconds: the network as a table of linear responses, run by compiled code.

In each period the responses (each tank's rate of filling, the rate of cost, the power, and the
watched pressure margins) are the sum of a base row and one row for the state of each station:

    response = Σ rows (Σ tanks slope · fill + constant)

A full tank shuts its inlet, which is another network. So it has a layer of rows of its own, which
is added while it is full.

A schedule here is an array of spells, `[pump, spell, (START, GEAR)]`. Each pump's last spell is
followed by one that starts at the end of the day.
"""

from typing import NamedTuple

import numpy as np

from standpipe.model.arrays import Floats, Ints
from standpipe.model.units import DAY_S
from standpipe.pumps.compiled import compiled, inner

START, GEAR = 0, 1
_MOST_CUT_STEPS = 8  # in a period: two full tanks can take turns to cut steps down to seconds


class Surrogate(NamedTuple):
    table: Floats
    """By period, layer and row. Each response has a slope for each tank, and then a constant."""
    edges_s: Ints
    row: Ints
    """By station and gear set. 0 where the station is off, which adds nothing."""
    station: Ints
    """By pump, as is `stride`: gear times stride, summed over a station, numbers its gear set."""
    stride: Ints
    layer_tank: Ints
    """The tank of each layer but the first, which always holds."""
    start_fill: Floats
    step_s: int
    watched_count: int


class Workspace(NamedTuple):
    linear: Floats
    """The sum of the rows in force."""
    fill: Floats
    """By tank, and then a 1 for the constants."""
    rate: Floats
    spell: Ints
    gear_set: Ints
    outcome: Floats
    """The vector that `objective` describes."""


def workspace(model: Surrogate) -> Workspace:
    tanks, periods = len(model.start_fill), len(model.table)
    outcome = np.zeros(2 + tanks + periods * (2 * tanks + model.watched_count))
    counters = np.zeros_like(model.station), np.zeros(len(model.row), dtype=np.int64)
    linear = np.zeros_like(model.table[0, 0, 0])
    return Workspace(linear, np.ones(tanks + 1), np.zeros(tanks), *counters, outcome)


@compiled
def run_day(model: Surrogate, spells: Ints, work: Workspace) -> None:
    """Step through the day by Euler's method, as EPANET does, and fill in `work.outcome`."""
    table, edges_s, row, station, stride, layer_tank, start_fill, longest_s, watched = model
    linear, fill, rate, spell, gear_set, outcome = work
    tanks = len(rate)
    for tank in range(tanks):
        fill[tank] = start_fill[tank]
    for pump in range(len(spell)):
        spell[pump] = 0
    for i in range(len(outcome)):
        outcome[i] = np.inf
    time_s = switch_s = period = steps = edges_s[0]
    cost = peak_kw = 0.0
    while time_s < DAY_S:
        if time_s == switch_s:
            switch_s = _switch(spells, station, stride, time_s, spell, gear_set)
        _sum_rows(table[period], row, gear_set, layer_tank, fill, linear)
        lows = outcome[2 + tanks + period * (2 * tanks + watched) :]
        step_s = min(min(switch_s, edges_s[period + 1]) - time_s, longest_s)
        for tank in range(tanks):
            rate[tank] = _response(linear, fill, tank)
        if steps < _MOST_CUT_STEPS:
            step_s = _until_full(layer_tank, fill, rate, step_s)
        cost += _response(linear, fill, tanks) * step_s
        peak_kw = max(peak_kw, _response(linear, fill, tanks + 1))
        _note_margins(linear, fill, watched, lows)
        for tank in range(tanks):
            reached = fill[tank] + rate[tank] * step_s
            lows[tank] = min(lows[tank], reached)
            lows[tanks + tank] = min(lows[tanks + tank], 1 - reached)
            fill[tank] = min(reached, 1.0)
        _note_margins(linear, fill, watched, lows)
        time_s += step_s
        period, steps = (period + 1, 0) if time_s == edges_s[period + 1] else (period, steps + 1)
    outcome[0], outcome[1] = cost, -peak_kw
    for tank in range(tanks):
        outcome[2 + tank] = fill[tank]


@inner
def _switch(
    spells: Ints, station: Ints, stride: Ints, time_s: int, spell: Ints, gear_set: Ints
) -> int:
    """Make the switches that are due, and return the time of the next."""
    next_s = DAY_S
    for each in range(len(gear_set)):
        gear_set[each] = 0
    for pump in range(len(spells)):
        spell[pump] += spells[pump, spell[pump] + 1, START] == time_s
        gear_set[station[pump]] += spells[pump, spell[pump], GEAR] * stride[pump]
        next_s = min(next_s, spells[pump, spell[pump] + 1, START])
    return next_s


@inner
def _sum_rows(
    layers: Floats, row: Ints, gear_set: Ints, layer_tank: Ints, fill: Floats, linear: Floats
) -> None:
    for i in range(len(linear)):
        linear[i] = 0
    for layer in range(len(layers)):
        if layer == 0 or fill[layer_tank[layer - 1]] == 1:
            for station in range(-1, len(gear_set)):
                active = row[station, gear_set[station]] if station >= 0 else 0
                if active or station < 0:
                    for i in range(len(linear)):
                        linear[i] += layers[layer, active, i]


@inner
def _until_full(layer_tank: Ints, fill: Floats, rate: Floats, step_s: int) -> int:
    """The step, cut short where a tank's layer comes into force."""
    for tank in layer_tank:
        if fill[tank] < 1 < fill[tank] + rate[tank] * step_s:
            step_s = min(step_s, 1 + int((1 - fill[tank]) / rate[tank]))
    return step_s


@inner
def _note_margins(linear: Floats, fill: Floats, watched: int, lows: Floats) -> None:
    tanks = len(fill) - 1
    for node in range(watched):
        margin_m = _response(linear, fill, tanks + 2 + node)
        lows[2 * tanks + node] = min(lows[2 * tanks + node], margin_m)


@inner
def _response(linear: Floats, fill: Floats, response: int) -> float:
    terms, total = linear[response * len(fill) :], 0.0
    for i in range(len(fill)):
        total += terms[i] * fill[i]
    return total
