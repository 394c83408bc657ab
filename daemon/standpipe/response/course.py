"""The course of events under a list of actions, from now until the repair.

A step is solved once for each stance and memory. Without tanks and controls there is no memory,
so its result serves every start time; with them it serves every plan that begins alike.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import pairwise

from standpipe.model.response import Action
from standpipe.response.isolation import cut_off
from standpipe.response.rig import Memory, Rig, Stance, first_memory
from standpipe.response.scene import Scene
from standpipe.response.spell import Held
from standpipe.response.tankers import Tankers

_MOST_RIGS = 4
_MOST_STANCES = 4_096


class Courses:
    def __init__(self, scene: Scene, in_play: Collection[Action], reuse_mb: float = 200) -> None:
        """Any course may hold the actions that are done, and those `in_play` at any times."""
        self._scene = scene
        self._done = (*scene.background.tankers, *(scene.done if scene.has_failed else ()))
        tankers = {each.id for each in (*self._done, *in_play) if each.kind == "tanker"}
        step_bytes = 7 * len(scene.census.nodes) + len(scene.network.links) + 2_000
        # No cache refers back to this object, so its projects are freed as soon as it is.
        rig = lru_cache(_MOST_RIGS)(partial(Rig, scene, tankers))
        self._step = lru_cache(int(1e6 * reuse_mb / step_bytes))(partial(_solve_step, scene, rig))
        self._imposed = lru_cache(_MOST_STANCES)(partial(_imposed, scene))
        self._leaks = lru_cache(_MOST_STANCES)(partial(_leaks, scene))

    def follow(self, actions: Sequence[Action]) -> Iterator[Held]:
        """Each spell in turn. A caller that stops early saves the solves of the rest."""
        scene, actions = self._scene, (*self._done, *actions)
        memory = first_memory(scene)
        changes_s = *_changes_s(actions), *scene.background.changes_s
        tankers = Tankers(scene, actions)
        edges_s = {*scene.steps_s, *(s for s in changes_s if scene.from_s < s < scene.until_s)}
        mended_s = self._mended_s(actions)
        for start_s, end_s in pairwise(sorted(edges_s)):
            while start_s < end_s:
                active = tuple(a for a in _in_force(actions, start_s) if a not in tankers.empty)
                stance = self._stance(active, start_s, is_broken=start_s < mended_s)
                held, after = self._step(start_s, end_s, stance, memory)
                dry_s, emptied = tankers.first_to_empty(active, held, end_s)
                if emptied is None:
                    memory = after
                elif dry_s > start_s:
                    held, memory = self._step(start_s, dry_s, stance, memory)
                else:
                    held = []
                tankers.draw(active, held, emptied)
                yield from held
                start_s = dry_s

    def isolates(self, actions: Sequence[Action]) -> bool:
        """Whether a burst is cut off at any time before its repair."""
        return self._isolated_s((*self._done, *actions)) < self._scene.until_s

    def _isolated_s(self, actions: Sequence[Action]) -> int:
        times_s = (s for s in _changes_s(actions) if self._is_cut_off(actions, s))
        return next(times_s, self._scene.until_s)

    def _mended_s(self, actions: Sequence[Action]) -> int:
        """A burst that has been isolated is mended when a valve's time shut runs out."""
        ends_s = [
            a.start_s + a.duration_s for a in actions if a.duration_s and a.kind == "close_valve"
        ]
        isolated_s = self._isolated_s(actions) if ends_s else 0
        reopenings_s = (
            end_s for end_s in ends_s if end_s > isolated_s and not self._is_cut_off(actions, end_s)
        )
        return min(reopenings_s, default=self._scene.until_s)

    def _is_cut_off(self, actions: Iterable[Action], time_s: int) -> bool:
        return not self._stance(tuple(_in_force(actions, time_s)), time_s).is_leaking

    def _stance(self, active: tuple[Action, ...], time_s: int, is_broken: bool = True) -> Stance:
        stance = self._imposed(active, self._scene.background.since_s(time_s))
        return stance._replace(is_leaking=is_broken and self._leaks(stance))


def _imposed(scene: Scene, actions: tuple[Action, ...], time_s: int) -> Stance:
    positions, emitters = scene.positions(actions, time_s), scene.background.emitters(time_s)
    tankers = frozenset(action.id for action in actions if action.kind == "tanker")
    return Stance(frozenset(positions.items()), tankers, frozenset(emitters.items()), False)


def _leaks(scene: Scene, stance: Stance) -> bool:
    is_burst = scene.has_failed and scene.failure.kind == "burst"
    return is_burst and not cut_off(scene, dict(stance.positions), stance.tankers).has_failure


def _solve_step(
    scene: Scene,
    rig: Callable[[frozenset[int]], Rig],
    start_s: int,
    end_s: int,
    stance: Stance,
    memory: Memory,
) -> tuple[list[Held], Memory]:
    """A link loses its controls only while something holds it, which takes a rig of its own."""
    taken_over = scene.normal.controlled & {place.link for place, _ in stance.positions}
    spells, memory = rig(taken_over).run(start_s, end_s, stance, memory)
    ends_s = [*(spell.start_s for spell in spells[1:]), end_s]
    return [(spell, s - spell.start_s) for spell, s in zip(spells, ends_s, strict=True)], memory


def _changes_s(actions: Sequence[Action]) -> list[int]:
    ends_s = (action.start_s + action.duration_s for action in actions if action.duration_s)
    return sorted({*(action.start_s for action in actions), *ends_s})


def _in_force(actions: Iterable[Action], time_s: int) -> Iterator[Action]:
    return (
        action
        for action in actions
        if action.start_s <= time_s
        and (action.duration_s is None or time_s < action.start_s + action.duration_s)
    )
