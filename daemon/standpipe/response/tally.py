"""Equations 1 to 4 of Nikoloudi et al., summed spell by spell. No total ever falls."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from standpipe.model.arrays import Bools
from standpipe.model.response import STEP_S, Action, Figures
from standpipe.model.units import HOUR_S, MINUTE_S
from standpipe.response.indicators import Indicators, total_cost, total_impact
from standpipe.response.scene import Scene
from standpipe.response.spell import Spell

NEVER_S = np.iinfo(np.int64).max

_EVERYONE = slice(None)


class Tally:
    """Arrays are by node of the census, unless they say otherwise."""

    def __init__(self, scene: Scene, actions: Sequence[Action], isolation: Collection[str]) -> None:
        """Closing the `isolation` valves is part of any repair, and has no cost here."""
        self._scene, size = scene, len(scene.census.nodes)
        self._valves = len(
            {
                action.id
                for action in actions
                if action.kind != "tanker"
                and action.start_s < scene.until_s
                and not (action.kind == "close_valve" and action.id in isolation)
            }
        )
        self._ordered_s = {a.id: a.start_s for a in reversed(actions) if a.kind == "tanker"}
        self._tanker_s = 0
        self._interrupted_s = np.full(size, scene.from_s - _interrupted_since_s(scene))
        self._restored_s = np.full(size, STEP_S)
        self._uncounted_s = np.zeros(size)
        self.lost_s = np.zeros(size)
        """In interruptions that are long enough to count."""
        self.off_s, self.low_s, self.lack_l = np.zeros((3, size))
        self.worse_from_s = np.full(size, NEVER_S)
        self.is_stirred = np.zeros(len(scene.network.links), dtype=bool)
        """By link."""
        self.over_cap_m = np.zeros(len(scene.network.nodes))
        """By node of the network."""
        self.leaked_l = 0.0
        self.tanker_l: dict[str, float] = defaultdict(float)
        self.unsolved_s: list[int] = []

    def add(self, spell: Spell, duration_s: int) -> None:
        self._follow_interruptions(spell.is_off, duration_s)
        self.off_s += duration_s * spell.is_off
        self.low_s += duration_s * spell.is_low
        self.lack_l += duration_s * spell.lack_lps
        np.minimum(self.worse_from_s, spell.start_s, out=self.worse_from_s, where=spell.is_worse)
        self.is_stirred |= spell.is_stirred
        np.maximum.at(self.over_cap_m, spell.over_cap, spell.over_cap_m)
        self.leaked_l += duration_s * spell.leak_lps
        for name, flow_lps in spell.tanker_lps.items():
            self.tanker_l[name] += duration_s * flow_lps
            self._tanker_s += duration_s * (spell.start_s >= self._ordered_s.get(name, NEVER_S))
        if not spell.solved:
            self.unsolved_s.append(spell.start_s)

    def _follow_interruptions(self, is_off: Bools, duration_s: int) -> None:
        """Water that is back for less than a step does not end one. In EPANET, a tank that has
        run dry gives such spurts for as long as anything trickles into it."""
        self._restored_s = (self._restored_s + duration_s) * ~is_off
        goes_on = self._restored_s < STEP_S
        self._interrupted_s = (self._interrupted_s + duration_s * is_off) * goes_on
        self._uncounted_s = (self._uncounted_s + duration_s * is_off) * goes_on
        counts = self._interrupted_s >= self._scene.rules.interruption_h * HOUR_S
        self.lost_s += self._uncounted_s * counts
        self._uncounted_s[counts] = 0

    @property
    def is_affected(self) -> Bools:
        """Whether it is ever worse off than on a normal day."""
        return self.worse_from_s < NEVER_S

    def indicators(self, among: Bools | slice = _EVERYONE) -> Indicators:
        counts = self._scene.census.counts[among]
        per_minute = MINUTE_S * self._scene.total_customers
        return Indicators(
            float(counts @ self.lost_s[among]) / per_minute,
            float(counts @ self.low_s[among]) / per_minute,
            float(self.lack_l[among].sum()) / 1e3,
            int(np.count_nonzero(self.is_stirred)),
        )

    @property
    def impact(self) -> float:
        return total_impact(self.indicators(), self._scene.worst, self._scene.rules.weights)

    @property
    def cost(self) -> float:
        return total_cost(self._valves, self._tanker_s / HOUR_S, self._scene.rules)

    def figures(self) -> Figures:
        found = self.indicators()
        return Figures(
            cml_min=round(found.cml_min, 4),
            amlp_min=round(found.amlp_min, 4),
            undelivered_m3=round(found.undelivered_m3, 3),
            discolouration_pipes=found.discolouration_pipes,
            impact=round(self.impact, 7),
            cost=round(self.cost, 2),
            leaked_m3=round(self.leaked_l / 1e3, 3),
            unsolved_s=tuple(self.unsolved_s),
        )


def _interrupted_since_s(scene: Scene) -> int:
    """Whoever is off now is taken to have been so since a burst's first valve was shut, or else
    since the failure."""
    shut_s = [action.start_s for action in scene.done if action.kind == "close_valve"]
    return min(*shut_s, scene.from_s) if shut_s and scene.failure.kind == "burst" else 0
