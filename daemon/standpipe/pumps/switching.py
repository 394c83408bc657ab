"""The rules on starting and stopping a pump."""

from collections.abc import Iterator
from itertools import pairwise

from standpipe.model.pumps import Breach, Limit, PumpRun
from standpipe.model.settings.pumps import PumpSettings
from standpipe.model.units import DAY_S, MINUTE_S
from standpipe.pumps.problem import PumpProblem, PumpRules
from standpipe.pumps.schedule import Runs, Schedule, runs_from, switches_of


def starts_s(pump: PumpRules, runs: Runs) -> list[int]:
    """When the pump starts. Running on from before the day, or changing speed, is no start."""
    ends_s = {run.end_s for run in runs}
    if DAY_S in ends_s if pump.was_running is None else pump.was_running:
        ends_s.add(0)
    return [run.start_s for run in runs if run.start_s not in ends_s]


def switching_breaches(pump: PumpRules, runs: Runs, settings: PumpSettings) -> Iterator[Breach]:
    starts = starts_s(pump, runs)
    allowed_s = [*pump.earliest_starts_s, *[DAY_S] * len(starts)]
    if early_s := [s for s, allowed in zip(starts, allowed_s, strict=False) if s < allowed]:
        message = f"pump {pump.id} starts more than {pump.max_starts} times in a day"
        yield Breach("starts", pump.id, early_s[0], len(early_s), message)
    for start_s, speed, short_s in _shortfalls(pump, runs, settings):
        limit: Limit = "run" if speed else "rest"
        message = f"a {limit} of pump {pump.id} is {short_s / MINUTE_S:.1f} minutes too short"
        yield Breach(limit, pump.id, start_s, short_s, message)


def _shortfalls(
    pump: PumpRules, runs: Runs, settings: PumpSettings
) -> Iterator[tuple[int, float, int]]:
    """Each spell at one speed that is too short: its start, its speed, and the time it lacks."""
    switches = switches_of(runs)
    first_speed = switches[0][1]
    if pump.was_running is None:
        switches = switches[1:] if first_speed == switches[-1][1] else switches
        switches += [(time_s + DAY_S, speed) for time_s, speed in switches[:1]]
    else:
        switches = switches[1:] if bool(first_speed) == pump.was_running else switches
        if switches and switches[0][0] < pump.held_s:
            yield 0, pump.was_running, pump.held_s - switches[0][0]
    for (start_s, speed), (end_s, _) in pairwise(switches):
        shortest_s = settings.min_run_s if speed else settings.min_rest_s
        if end_s - start_s < shortest_s:
            yield start_s, speed, shortest_s - (end_s - start_s)


def within_rules(problem: PumpProblem, schedule: Schedule) -> Schedule:
    """A schedule near this one that keeps to the pumps' speeds and switching rules."""
    pairs = zip(problem.pumps, schedule, strict=True)
    return tuple(_mended(pump, runs, problem.settings) for pump, runs in pairs)


def _mended(pump: PumpRules, runs: Runs, settings: PumpSettings) -> Runs:
    if not pump.speeds:
        return ()
    runs = runs_from(
        (time_s, speed and min(pump.speeds, key=lambda step: abs(step - speed)))
        for time_s, speed in switches_of(runs)
    )
    runs = _with_starts_delayed(pump, runs)
    while breach := next(switching_breaches(pump, runs, settings), None):
        switches = switches_of(runs)
        if len(switches) == 1:
            return (PumpRun(0, DAY_S, pump.speeds[-1]),) if pump.was_running else ()
        lengths_s = [end - start for (start, _), (end, _) in pairwise([*switches, (DAY_S, 0)])]
        too_short = [time_s for time_s, _ in switches].index(breach.time_s)
        spell = lengths_s.index(min(lengths_s)) if breach.limit == "starts" else too_short
        switches[spell] = switches[spell][0], switches[spell - 1 if spell else 1][1]
        runs = _with_starts_delayed(pump, runs_from(switches))
    return runs


def _with_starts_delayed(pump: PumpRules, runs: Runs) -> Runs:
    """Put off each start that is too early, where some of its run is left."""
    allowed_s = dict(zip(starts_s(pump, runs), pump.earliest_starts_s, strict=False))
    return tuple(
        PumpRun(allowed_s[run.start_s], run.end_s, run.speed)
        if run.start_s < allowed_s.get(run.start_s, 0) < run.end_s
        else run
        for run in runs
    )
