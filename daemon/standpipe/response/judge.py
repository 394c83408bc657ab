"""Scores a list of actions. Options, what-ifs and the search's trials all come through here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.response import Action, Shutoff
from standpipe.response.course import Courses
from standpipe.response.indicators import total_impact
from standpipe.response.isolation import closest_shutoff
from standpipe.response.scene import Scene
from standpipe.response.spell import Held
from standpipe.response.tally import Tally

_HEAD_TOLERANCE_M = 0.05
_NEGLIGIBLE_SHARE = 2e-4
_NOTICED_SHARE = 0.01
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Outcome:
    actions: tuple[Action, ...]
    tally: Tally
    spells: list[Held]
    is_isolated: bool


class Judge:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.shutoff: Shutoff | None = (
            closest_shutoff(scene) if scene.failure.kind == "burst" else None
        )
        self.isolation = self.shutoff.valves if self.shutoff else ()
        if (soonest := self.isolating()) and soonest[0].start_s >= scene.until_s:
            self.scene = replace(scene, isolated_s=soonest[0].start_s)

    def isolating(self, start_s: int | None = None, duration_s: int | None = None) -> list[Action]:
        """Close each isolation valve that is still open, by default as soon as all can be."""
        done = sorted(self.scene.done, key=lambda action: action.start_s)
        last_done = {action.id: action.kind for action in done if action.kind != "tanker"}
        closings = [
            self.scene.soonest(Action("close_valve", valve, 0, duration_s))
            for valve in self.isolation
            if last_done.get(valve) != "close_valve"
        ]
        if start_s is None:
            start_s = max((action.start_s for action in closings), default=0)
        return [replace(action, start_s=start_s) for action in closings]

    def new_tally(self, actions: Sequence[Action]) -> Tally:
        return Tally(self.scene, actions, self.isolation)

    def replay(self, actions: Sequence[Action], courses: Courses | None = None) -> Outcome:
        """By default in a run of its own, so that the same actions always get the same figures."""
        actions = tuple(sorted(actions, key=lambda action: action.start_s))
        courses = courses or Courses(self.scene, actions)
        tally, spells = self.new_tally(actions), list(courses.follow(actions))
        for held in spells:
            tally.add(*held)
        return Outcome(actions, tally, spells, courses.isolates(actions))

    @cached_property
    def do_nothing(self) -> Outcome:
        return self.replay(())

    @cached_property
    def isolation_only(self) -> Outcome:
        actions = self.isolating()
        return self.replay(actions) if actions else self.do_nothing

    @cached_property
    def negligible_impact(self) -> float:
        """A gain that is too small to make one option better than another."""
        return max(_NEGLIGIBLE_SHARE * self.isolation_only.tally.impact, _ROUNDING)

    def own_impact(self, tally: Tally) -> float:
        """The impact by which an option is recommended. Stirring more pipes than the isolation
        does counts against it, but stirring fewer is no reason to move anything."""
        least = self.isolation_only.tally.indicators().discolouration_pipes
        return self._impact(tally, max(tally.indicators().discolouration_pipes, least))

    def supply_impact(self, tally: Tally) -> float:
        return self._impact(tally, pipes=0)

    def _impact(self, tally: Tally, pipes: int) -> float:
        """Without the low pressure that those whom the incident spares have on any day, or the
        harm that is other incidents' alone."""
        among = (tally.is_affected | self.isolation_only.tally.is_affected) & ~self._is_others
        found = tally.indicators(among)._replace(discolouration_pipes=pipes)
        return total_impact(found, self.scene.worst, self.scene.rules.weights)

    @cached_property
    def _is_others(self) -> Bools:
        """Who suffers as much without this failure, and would not from it alone."""
        scene, both = self.scene, self.isolation_only.tally
        if not (scene.state.operations.failures or scene.state.operations.fires):
            return np.zeros_like(both.is_affected)
        without = self.replay((), Courses(replace(scene, has_failed=False), ())).tally
        alone = self.replay(self.isolating(), Courses(replace(scene, state=scene.bare_state), ()))
        is_no_worse = both.lack_l <= (1 + _NOTICED_SHARE) * without.lack_l
        return without.is_affected & is_no_worse & ~alone.tally.is_affected

    def over_cap_m(self, tally: Tally) -> Floats:
        """By node, how far the interventions push it past its cap. The failure and its isolation
        may do that by themselves, which is no fault of an intervention."""
        if not tally.over_cap_m.any():
            return tally.over_cap_m
        anyway_m = np.maximum(
            self.do_nothing.tally.over_cap_m, self.isolation_only.tally.over_cap_m
        )
        return np.where(tally.over_cap_m > anyway_m + _HEAD_TOLERANCE_M, tally.over_cap_m, 0.0)
