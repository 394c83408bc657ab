"""Keeps the survey of hydrants current, and says when a closure or a low tank weakens one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from standpipe.model.instant import Mode
from standpipe.model.network import LinkKind
from standpipe.model.risk_hydrants import HydrantRating, HydrantSurvey, Weakening
from standpipe.model.state import State
from standpipe.service.picture import Picture
from standpipe.service.plans import Answer, Request, Task, changes, outdated
from standpipe.service.workers import jobs

_FIRST_SURVEY_IN = timedelta(seconds=60)
"""For a site with no readings to trust. Any other is surveyed as soon as they are trusted."""
_JOB_LIMIT_S = 300.0
_REST_PER_WORK = 3  # so the survey takes at most a quarter of the worker's time
_LEVEL_MOVE_SHARE = 0.1
_MOST_NAMED = 5

Ratings = tuple[HydrantRating, ...]


@dataclass(frozen=True)
class Survey:
    """It goes in short rounds, so that a pump plan can come between them, and a fire end them."""

    due: datetime
    rested: datetime
    latest: Answer[HydrantSurvey] | None = None
    rounds: tuple[Answer[Ratings], ...] = ()
    """Of the survey that is under way."""
    weakened: tuple[str, ...] = ()
    """The hydrants that were reported, and have not met their need since."""


@dataclass(frozen=True)
class RoundSurveyed:
    answer: Answer[Ratings]

    def apply(self, picture: Picture) -> Picture:
        survey = picture.hydrants
        assert survey is not None
        is_ended = not (survey.rounds or self.answer.request.first)  # by a fire
        rounds = () if is_ended else (*survey.rounds, self.answer)
        return replace(picture, hydrants=replace(survey, rounds=rounds))


@dataclass(frozen=True)
class SurveyFinished:
    first: Answer[Ratings]
    answer: Answer[tuple[HydrantSurvey, Weakening]]

    def apply(self, picture: Picture) -> Picture:
        first, (result, weakening), now = self.first, self.answer.value, picture.now
        assert picture.hydrants is not None
        weakened = picture.hydrants.weakened
        if first.doubt is None:
            picture, weakened = _report(picture, weakened, result, weakening)
        every = timedelta(seconds=picture.site.settings.risk.survey_every_s)
        rest = min(_REST_PER_WORK * abs(now - first.asked), every)
        latest = Answer(first.stamped(result), first.state, first.request, first.doubt, first.asked)
        survey = Survey(first.asked + every, now + rest, latest, weakened=weakened)
        return replace(picture, hydrants=survey)


def is_on(picture: Picture) -> bool:
    return bool(picture.site.hydrants and picture.site.settings.risk.survey_every_s)


def review(picture: Picture) -> Picture:
    survey, now, state = picture.hydrants, picture.now, picture.state
    if survey is None or (survey.latest and now < survey.latest.asked):  # or the clock went back
        weakened = survey.weakened if survey else ()
        fresh = Survey(now + _FIRST_SURVEY_IN, now, weakened=weakened)
        return replace(picture, hydrants=fresh) if is_on(picture) else picture
    if survey.rounds and picture.burning:
        return replace(picture, hydrants=replace(survey, rounds=(), due=now))
    if (latest := survey.latest) is None or latest.value.outdated_because:
        return picture
    news = next(changes(latest.request.operations, picture.operations), None)
    if state and picture.doubt is None and _has_changed(latest.state, state):
        news = news or "a change in a valve or a tank's level"
    if news is None:
        return picture
    latest = replace(latest, value=outdated(latest.value, f"it was made before {news}"))
    return replace(picture, hydrants=replace(survey, latest=latest))


def tasks(picture: Picture) -> Iterator[Task]:
    survey = picture.hydrants
    if survey is None or picture.state is None or picture.burning or picture.now < survey.rested:
        return
    task = partial(Task, subject="hydrants", failure="The hydrants could not be surveyed", rank=2)
    latest, rounds = survey.latest, survey.rounds
    is_wanted = latest is None or latest.doubt or latest.value.outdated_because
    if rounds:
        first, request = rounds[0], replace(rounds[0].request, first=False)
        task = partial(task, state=first.state, request=request)
        if rounds[-1].value:
            yield task(job=jobs.rate_hydrants, arguments=(len(rounds),), answered=RoundSurveyed)
        else:  # the round after the last is empty
            ratings = [rating for each in rounds for rating in each.value]
            solve_s = (picture.now - first.asked).total_seconds() / picture.speed
            finished = partial(SurveyFinished, first)
            yield task(job=jobs.finish_survey, arguments=(ratings, solve_s), answered=finished)
    elif picture.now >= survey.due or (is_wanted and picture.doubt is None):
        request = Request(time_limit_s=_JOB_LIMIT_S, operations=picture.operations, first=True)
        task = partial(task, state=picture.state, request=request)
        yield task(job=jobs.rate_hydrants, arguments=(0,), answered=RoundSurveyed)


def _report(
    picture: Picture, weakened: tuple[str, ...], survey: HydrantSurvey, weakening: Weakening
) -> tuple[Picture, tuple[str, ...]]:
    ratings = {rating.id: rating for rating in survey.hydrants}
    restored = [name for name in weakened if ratings[name].meets_flow]
    newly = [name for name in weakening.hydrants if name not in weakened]
    if restored:
        message = f"Hydrants meet their need again: {_listed(restored)}."
        picture = picture.announce(
            "hydrants_restored", "info", "hydrants", message, hydrants=restored
        )
    if newly:
        picture = picture.announce(
            *("hydrants_weakened", "warning", "hydrants"),
            _explain(picture, [ratings[name] for name in newly], weakening),
            hydrants=newly,
            closed_links=list(weakening.closed_links),
            low_tanks=list(weakening.low_tanks),
        )
    return picture, (*(name for name in weakened if name not in restored), *newly)


def _explain(picture: Picture, ratings: Sequence[HydrantRating], weakening: Weakening) -> str:
    show = picture.site.network.units.flow.show
    causes = [f"{link} closed" for link in weakening.closed_links]
    causes += [f"{tank} low" for tank in weakening.low_tanks]
    causes += [
        f"{c.failure.link} burst" for c in picture.real_failures if c.failure.kind == "burst"
    ]
    flows = [
        f"{r.id} gives {show(r.available_flow_lps or 0)} of {show(r.required_flow_lps)}"
        for r in sorted(ratings, key=lambda rating: rating.available_flow_lps or 0)
    ]
    return f"With {_listed(causes)}, hydrants are below their need: {_listed(flows)}."


def _has_changed(old: State, new: State) -> bool:
    """Whether a valve or pipe has been shut or opened, or a tank has moved a good way."""
    network, before, now = new.network, old.conditions, new.conditions
    switched = (before.mode == Mode.CLOSED) != (now.mode == Mode.CLOSED)
    moved_m = np.abs(now.fixed_head_m - before.fixed_head_m)
    return bool(switched[network.links.kind != LinkKind.PUMP].any()) or any(
        moved_m[tank.node] > _LEVEL_MOVE_SHARE * (tank.max_level_m - tank.min_level_m)
        for tank in network.tanks
    )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
