"""The actions that are being followed for a failure, and how far they have got. Pure."""

from dataclasses import dataclass, replace
from typing import Self

from standpipe.model.response import STEP_S, Action, ResponseOption, ResponsePlan


@dataclass(frozen=True)
class Course:
    name: str
    actions: tuple[Action, ...]
    """In order of time."""
    chosen_by: str | None
    """None while it is only the daemon's recommendation."""
    planned_s: int = 0
    finished: tuple[Action, ...] = ()
    interrupted: bool = False
    """Something has come between its choice and its later moves, such as a stop."""
    shut_before: tuple[str, ...] = ()
    """The valves that had been shut when it was planned."""

    @classmethod
    def of(cls, option: ResponseOption, plan: ResponsePlan, chosen_by: str | None) -> Self:
        done = plan.progress.done
        actions, shut = still_needed(option.actions, done), tuple(sorted(shut_by(done)))
        return cls(option.name, actions, chosen_by, plan.from_s, shut_before=shut)

    @property
    def to_do(self) -> tuple[Action, ...]:
        return tuple(each for each in self.actions if each not in self.finished)

    def after(self, deed: Action) -> Self:
        """A deed finishes the first action like it, and those before that on the same valve.

        Any other deed on that valve undoes its last action, which is then to do again.
        """
        left = [each for each in self.to_do if _place(each) == _place(deed)]
        for count, action in enumerate(left, 1):
            if _is_like(action, deed):
                return replace(self, finished=(*self.finished, *left[:count]))
        past = [each for each in self.finished if _place(each) == _place(deed)]
        undone = [each for each in past[-1:] if not _is_like(each, deed)]
        return replace(self, finished=tuple(each for each in self.finished if each not in undone))

    def as_of(self, elapsed_s: int, done: tuple[Action, ...]) -> Self:
        """Interrupted, if a timed move was never made, or a valve that it counts on is not shut."""
        missed = [each for each in self.to_do if each.remote and is_over(each, elapsed_s)]
        turned = {each.id for each in self.finished}
        counted_on = {*self.shut_before} - turned | shut_by(self.finished)
        if missed or not (self.interrupted or counted_on <= shut_by(done)):
            return replace(self, finished=(*self.finished, *missed), interrupted=True)
        return self

    def remote_due(self, elapsed_s: int) -> list[Action]:
        """The latest move of each remote valve whose time has come, and which waits for none."""
        due = (
            each
            for each in self.to_do
            if each.remote
            and self._order_s(each) <= elapsed_s
            and not any(_waits_for(each, other) for other in self.to_do)
        )
        return list({each.id: each for each in due}.values())

    def _order_s(self, action: Action) -> int:
        """Plans round a start up to their next step, so the soonest ones are ordered at once."""
        order_s = action.start_s - action.lead_s
        return self.planned_s if order_s < self.planned_s + STEP_S else order_s


def still_needed(actions: tuple[Action, ...], done: tuple[Action, ...]) -> tuple[Action, ...]:
    """The actions, less each first one on a valve that is already where it would leave it."""
    last_deeds = _last_deeds(done)
    firsts = {_place(each): each for each in sorted(actions, key=lambda each: -each.start_s)}
    needless = [
        first
        for place, first in firsts.items()
        if (deed := last_deeds.get(place))
        and _is_like(first, deed)
        and first.duration_s is deed.duration_s is None
    ]
    return tuple(each for each in actions if each not in needless)


def shut_by(deeds: tuple[Action, ...]) -> set[str]:
    return {each.id for each in _last_deeds(deeds).values() if each.kind == "close_valve"}


def is_over(action: Action, elapsed_s: int) -> bool:
    return action.duration_s is not None and elapsed_s >= action.start_s + action.duration_s


def _waits_for(move: Action, other: Action) -> bool:
    """For each valve that a crew turns before it, and unless it shuts one, for each that shuts."""
    if other.start_s > move.start_s or other.kind == "tanker":
        return False
    is_closing_first = other.kind == "close_valve" != move.kind and other.id != move.id
    return is_closing_first or not other.remote


def _last_deeds(deeds: tuple[Action, ...]) -> dict[tuple[bool, str], Action]:
    return {_place(each): each for each in deeds}


def _place(action: Action) -> tuple[bool, str]:
    return action.kind == "tanker", action.id


def _is_like(action: Action, deed: Action) -> bool:
    return (action.kind, action.setting_m) == (deed.kind, deed.setting_m)
