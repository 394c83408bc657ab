"""An open failure: what has been decided and done, and which remote valves that calls for. Pure."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import reduce
from typing import Literal, Self
from zlib import crc32

from standpipe.model.operations import FailureUnderWay
from standpipe.model.response import Action, Failure, Prediction, Progress, ResponsePlan, WhatIf
from standpipe.service.incidents.course import Course, is_over, still_needed
from standpipe.service.incidents.life_cycle import Incident
from standpipe.service.plans import Answer

_PREDICTIONS_KEPT = 100

Readings = Mapping[int, Mapping[str, tuple[int, float]]]
"""For each five minutes and each tag, the time and value of the last good reading."""


@dataclass(frozen=True, kw_only=True)
class Case(Incident):
    failure: Failure
    offered: bool = False
    """The twin suspects it, and nobody has yet said that it is real."""
    progress: Progress = field(default_factory=Progress)
    course: Course | None = None
    what_ifs: tuple[WhatIf, ...] = ()
    proposed: Mapping[str, float] = field(default_factory=dict)
    """The setpoints that were last put to the supervisor."""
    predictions: tuple[Prediction, ...] = ()
    """One from each plan, of what follows from the actions done by then."""
    answer: Answer[ResponsePlan] | None = None
    """The latest plan, and what it was made from. Its what-ifs are scored from the same."""
    renew: bool = True
    """Whether it is to be planned afresh."""
    refused: frozenset[str] = frozenset()
    """The valves that the guard would not move. Plans leave them alone until one is renewed."""
    dropped: str | None = None
    """Why an operator's course was dropped, until they choose another."""

    @property
    def stage(self) -> Literal["first", "final"] | None:
        """The plan that is still to be made."""
        return "first" if self.renew or not self.plan else None if self.plan.final else "final"

    @property
    def plan(self) -> ResponsePlan | None:
        return self.answer.value if self.answer else None

    @property
    def plan_id(self) -> str | None:
        """Tells this plan from the last, so that a choice cannot fall on one that is unseen."""
        if (plan := self.plan) is None:
            return None
        what_ifs = [(each.name, each.actions) for each in plan.what_ifs]
        return f"{crc32(f'{plan.state.time.timestamp()} {plan.solve_s} {what_ifs}'.encode()):08x}"

    @property
    def under_way(self) -> FailureUnderWay:
        """Until an operator chooses, crews are taken to follow the recommendation."""
        ordered, plan = self.to_do, self.plan
        if plan and not (self.course and self.course.chosen_by):
            ordered = still_needed(plan.options[plan.recommended].actions, self.progress.done)
        return FailureUnderWay(self.failure, self.by_crews, ordered)

    def showing(self, plan: ResponsePlan) -> Self:
        assert self.answer is not None
        return replace(self, answer=replace(self.answer, value=plan))

    @property
    def source(self) -> str:
        return f"failure/{self.failure.id}"

    @property
    def to_do(self) -> tuple[Action, ...]:
        return self.course.to_do if self.course else ()

    @property
    def by_crews(self) -> Progress:
        return Progress(tuple(a for a in self.progress.done if not a.remote), self.progress.stuck)

    def elapsed_s(self, now: datetime) -> int:
        return max(0, round((now - self.failure.time).total_seconds()))

    def due_remotely(self, now: datetime) -> list[Action]:
        return self.course.remote_due(self.elapsed_s(now)) if self.course else []

    def setpoints(self, now: datetime, routine: Callable[[str], float | None]) -> dict[str, float]:
        """A move whose time is up gives way to the valve's routine value."""
        moves = [each for each in self.progress.done if each.remote] + self.due_remotely(now)
        values = {
            each.id: routine(each.id) if is_over(each, self.elapsed_s(now)) else value_of(each)
            for each in moves
        }
        return {link: value for link, value in values.items() if value is not None}

    def having_done(self, *deeds: Action) -> Self:
        course = self.course and reduce(Course.after, deeds, self.course)
        progress = replace(self.progress, done=self.progress.done + deeds)
        return replace(self, course=course, progress=progress)

    def with_stuck(self, valve: str) -> Self:
        """Nothing done to that valve counts any more, and a course that turns it is spoilt."""
        done = tuple(each for each in self.progress.done if not _turns(each, valve))
        stuck = tuple(dict.fromkeys((*self.progress.stuck, valve)))
        is_spoilt = self.course and any(_turns(each, valve) for each in self.course.actions)
        course = None if is_spoilt else self.course
        return replace(self, course=course, progress=Progress(done, stuck))

    def without_remote_moves_but(self, kept: Collection[str]) -> Self:
        done = tuple(each for each in self.progress.done if not each.remote or each.id in kept)
        return replace(self, progress=replace(self.progress, done=done))

    def without_own_course(self) -> Self:
        """An operator's course stands. The daemon's own gives way to the next plan, but for the
        moves that it has asked for already."""
        course = self.course
        if course is None or course.chosen_by:
            return self
        asked = tuple(
            each
            for each in course.to_do
            if each.remote and self.proposed.get(each.id) == value_of(each)
        )
        return replace(self, course=replace(course, actions=asked) if asked else None)

    def after_refusal(self, standing: Mapping[str, float], now: datetime) -> Self:
        """An operator has declined a proposal, which leaves these setpoints in force, even those
        whose time is up."""
        done = tuple(
            replace(each, duration_s=None)
            if standing.get(each.id) == value_of(each) and is_over(each, self.elapsed_s(now))
            else each
            for each in self.without_remote_moves_but(standing).progress.done
        )
        progress = replace(self.progress, done=done)
        return replace(self, course=None, declined=True, proposed=standing, progress=progress)

    def predicting(self, prediction: Prediction) -> Self:
        """A new prediction cuts the last one short."""
        earlier = [_until(each, prediction.start) for each in self.predictions]
        kept = [each for each in earlier if any(each.values.values())]
        return replace(self, predictions=(*kept, prediction)[-_PREDICTIONS_KEPT:])


@dataclass(frozen=True)
class ClosedCase:
    """What its closing report is made from."""

    failure: Failure
    progress: Progress
    predictions: tuple[Prediction, ...]
    closed: datetime
    actor: str


def value_of(action: Action) -> float:
    """As a setpoint gives it."""
    return float(action.kind == "open_valve") if action.setting_m is None else action.setting_m


def _turns(action: Action, valve: str) -> bool:
    return action.id == valve and action.kind != "tanker"


def _until(prediction: Prediction, end: datetime) -> Prediction:
    steps = max(0, -((prediction.start - end) // timedelta(seconds=prediction.step_s)))
    return replace(prediction, values={tag: v[:steps] for tag, v in prediction.values.items()})
