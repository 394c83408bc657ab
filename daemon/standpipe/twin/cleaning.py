"""Keep the newest believable reading of each tag, judging each tag by its own past alone."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC
from itertools import combinations
from operator import attrgetter

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.network import LinkKind
from standpipe.model.problems import Problem
from standpipe.model.reading import Reading
from standpipe.twin.layout import Layout
from standpipe.twin.ranges import possible_range
from standpipe.twin.sensors import Sensors

_SPIKE_STEPS = 12
"""A spike is this many times a tag's usual change from one reading to the next."""
_READINGS_TO_KNOW = 12
_STEP_MEMORY = 100


@dataclass(slots=True)
class _Track:
    lowest: float
    highest: float
    noise: float
    heard_s: float = -math.inf
    heard: float = math.nan
    """The newest reading of any quality. The rest is about good ones."""
    time_s: float = -math.inf
    value: float = math.nan
    is_bad: bool = False
    is_disowned: bool = False
    """Its sender has flagged it since, which says that the last good value holds no longer."""
    count: int = 0
    usual_step: float = 0.0
    repeats: int = 0
    changed_s: float = -math.inf
    before_jump: tuple[float, float] | None = None
    """The time and value before the newest reading, if that was a jump."""

    def hear(self, now_s: float, time_s: float, value: float, good: bool) -> None:
        is_repeat = (time_s, value, not good) == (self.heard_s, self.heard, self.is_disowned)
        # A sender whose clock ran ahead and was put back must not be ignored until it catches up.
        if is_repeat or time_s < self.heard_s <= now_s:
            return
        self.heard_s, self.heard, self.is_disowned = time_s, value, not good
        self.is_bad = not (good and self.lowest <= value <= self.highest)
        if not self.is_bad:
            self._add(min(time_s, now_s), value)

    def _add(self, time_s: float, value: float) -> None:
        step = abs(value - self.value) if self.count else 0.0
        is_jump = step > _SPIKE_STEPS * max(self.usual_step, self.noise)
        # A jump that follows a jump is the way back from a spike, or confirms a real change.
        is_new = self.count >= _READINGS_TO_KNOW and self.before_jump is None
        self.before_jump = (self.time_s, self.value) if is_jump and is_new else None
        self.count += 1
        self.usual_step += (step - self.usual_step) / min(self.count, _STEP_MEMORY)
        self.repeats = self.repeats + 1 if value == self.value else 0
        if not self.repeats:
            self.changed_s = time_s
        self.time_s, self.value = time_s, value


@dataclass(frozen=True, eq=False)
class Observed:
    """By sensor, in the units used inside."""

    newest: Floats
    """The newest reading if it is fresh, believed or not. Otherwise NaN."""
    value: Floats
    """What to use. NaN where there is nothing."""
    time_s: Floats
    """When the last good reading was taken, however long ago."""
    heard_s: Floats
    """The same for readings of any quality."""
    is_faulty: Bools
    """The newest reading is absurd, flagged, a spike or stuck."""
    is_flat: Bools


class Cleaner:
    def __init__(self, layout: Layout, sensors: Sensors) -> None:
        self._sensors, self._settings = sensors, layout.site.settings.twin
        network = layout.site.network
        usual = np.concatenate(
            [np.zeros(len(sensors.nodes)), layout.routine.one_way_lps[sensors.links]]
        )
        noise = np.append(sensors.noise(usual), np.zeros(len(sensors) - sensors.fitted_count))
        self._tracks = [
            _Track(*possible_range(network, tag), noise[number])
            for number, tag in enumerate(sensors.tags)
        ]
        self._has_say = ~sensors.named(layout.withheld)
        on_link = defaultdict(list)
        for meter in np.flatnonzero(sensors.is_flow & self._has_say).tolist():
            on_link[sensors.element[meter]].append(meter)
        self._meter_pairs = [
            pair for meters in on_link.values() for pair in combinations(meters, 2)
        ]
        # A valve holds its outlet steady, and a large source barely moves.
        steady_nodes = {*network.links.end[network.links.kind == LinkKind.PRV], *layout.sources}
        self._may_be_flat = np.array(
            [tag.kind == "pressure" and tag.element in steady_nodes for tag in sensors.tags], bool
        )
        self._may_be_flat[sensors.fitted_count :] = True

    def take(self, now_s: float, readings: Iterable[Reading]) -> list[Problem]:
        """Take readings in any order. Returns the reasons for those refused."""
        problems = [
            self._take(now_s, number, reading)
            for reading in sorted(readings, key=attrgetter("time"))
            if (number := self._sensors.index.get(reading.tag)) is not None
        ]
        return [problem for problem in problems if problem]

    def _take(self, now_s: float, number: int, reading: Reading) -> Problem | None:
        track, unit = self._tracks[number], self._sensors.tags[number].unit
        time_s, value = reading.time.timestamp(), unit.to_internal(reading.value)
        if time_s > now_s + self._settings.stale_after_s:
            what = f"its time, {reading.time.astimezone(UTC):%Y-%m-%d %H:%M} UTC, is in the future"
            return Problem(reading.tag, what, "Check the sender's clock and time zone.")
        track.hear(now_s, time_s, value, reading.good)
        if reading.good and not track.lowest <= value <= track.highest:
            limits = f"{unit.show(track.lowest).strip()} to {unit.show(track.highest).strip()}"
            what = f"{reading.value:g} is outside what is possible there, {limits}"
            return Problem(reading.tag, what, "Check the instrument, and its unit in the tags.")
        return None

    def observed(self, now_s: float, may_rest: Bools) -> Observed:
        """`may_rest` marks the sensors that have reason not to move, as a stopped pump's meter."""
        since_s = now_s - self._settings.stale_after_s
        rows = [
            (t.heard, t.heard_s, t.value, t.time_s, t.is_bad, self._is_flat(t))
            for t in self._tracks
        ]
        newest, heard_s, value, time_s, bad, flat = np.array(rows).reshape(-1, 6).T
        is_disowned = np.array([track.is_disowned for track in self._tracks], dtype=bool)
        is_fresh = heard_s >= since_s
        is_blind = self._blind_meters(np.where(time_s >= since_s, value, np.nan))
        is_flat = (flat > 0) & is_fresh & ~(self._may_be_flat | may_rest | is_blind)
        is_faulty = is_flat | ((bad > 0) & is_fresh)
        for number, before in self._spikes(time_s >= since_s):
            time_s[number], value[number], is_faulty[number] = *before, True
        newest[~is_fresh] = value[is_flat | is_blind | is_disowned | (time_s < since_s)] = np.nan
        return Observed(newest, value, time_s, heard_s, is_faulty, is_flat)

    def _is_flat(self, track: _Track) -> bool:
        lasted_s = track.time_s - track.changed_s
        return track.repeats >= _READINGS_TO_KNOW and lasted_s >= self._settings.flat_after_s

    def _spikes(self, is_fresh: Bools) -> list[tuple[int, tuple[float, float]]]:
        """A jump in one tag alone waits for its next reading. Real events move several tags."""
        jumps = [
            (number, before)
            for number in np.flatnonzero(is_fresh & self._has_say).tolist()
            if (before := self._tracks[number].before_jump) is not None
        ]
        return jumps if len(jumps) == 1 and jumps[0][0] < self._sensors.fitted_count else []

    def _blind_meters(self, value: Floats) -> Bools:
        """Many meters show zero for flow the wrong way, so another on the link outranks them."""
        is_blind = np.zeros(len(value), dtype=bool)
        for pair in self._meter_pairs:
            blind, seeing = sorted(pair, key=lambda meter: abs(value[meter]))
            noise_lps = self._tracks[blind].noise
            is_blind[blind] |= abs(value[blind]) < noise_lps / 2 and abs(value[seeing]) > noise_lps
        return is_blind
