"""Keeps the pump plan and its trade-offs true: on a tariff, an incident, drift or the timer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from standpipe.model.problems import ConflictError, Problem
from standpipe.model.pumps import PumpPlan, PumpRequest
from standpipe.model.tradeoffs import Tradeoffs
from standpipe.pumps.replanning import drifted, is_overtaken
from standpipe.service.control import proposals
from standpipe.service.picture import Picture
from standpipe.service.plans import Answer, Request, Task, changes, outdated
from standpipe.service.workers import jobs

_QUIET_S = 1.0
_REST_S = 300
"""Between plans that the plans' own results call for, which could otherwise chase each other."""


@dataclass(frozen=True)
class RankingAsked:
    operator: str

    def apply(self, picture: Picture) -> Picture:
        if not _can_plan(picture):
            remedy = "Send a tariff."
            raise ConflictError(Problem("pump schedules", "need pumps and prices", remedy))
        if picture.ranking == "asked":
            return picture
        message = "The pumps' trade-offs were asked for."
        picture = picture.announce("tradeoffs_asked", "info", "pumps", message, self.operator)
        return replace(picture, ranking="asked")


@dataclass(frozen=True)
class RankingFailed:
    """The next try is for the cheapest plan alone."""

    def apply(self, picture: Picture) -> Picture:
        return replace(picture, ranking="failed")


@dataclass(frozen=True)
class PumpsPlanned:
    causes: list[str]
    taken_over: set[str]
    answer: Answer[tuple[PumpPlan, Tradeoffs | None]]

    def apply(self, picture: Picture) -> Picture:
        answer, (plan, tradeoffs) = self.answer, self.answer.value
        assert answer.request.pumps is not None
        has_switched = is_overtaken(plan, answer.request.pumps, picture.issued.switches)
        if has_switched and not picture.was_overtaken:
            return replace(picture, was_overtaken=True)
        notes = (*plan.notes, f"Planned because of {', '.join(self.causes)}.")
        plan = replace(answer.stamped(plan), notes=notes, outdated_because=None)
        is_still_asked = picture.ranking == "asked" and not answer.request.ranked
        picture = replace(
            picture,
            pumps=picture.pumps.after(answer, plan),
            tradeoffs=answer.stamped(tradeoffs) if tradeoffs else picture.tradeoffs,
            ranking="asked" if is_still_asked else None,
            was_overtaken=False,
        ).propose(proposals.for_pumps(plan, but=self.taken_over), answer.doubt)
        if not plan.feasible:
            broken = "; ".join(
                f"at {plan.time_at(each.time_s).astimezone(picture.site.timezone):%H:%M}, "
                f"{each.message}"
                for each in plan.breaches[:3]
            )
            message = f"No pump schedule was found within the limits. In the nearest, {broken}."
            picture = picture.announce("pump_limits_broken", "warning", "pumps", message)
        return picture.publish("pump_plan", "pumps", picture.topics.pump_plan, plan, answer)


def review(picture: Picture) -> Picture:
    routine = picture.pumps.only_proposed(picture.supervisor, "pumps", _end)
    if routine.request is None:  # at a start, which counts as the last plan's time
        routine = replace(routine, request=_request(picture), asked=picture.now)
    picture = picture if routine is picture.pumps else replace(picture, pumps=routine)
    plan, tradeoffs = routine.latest, picture.tradeoffs
    news = next(_news(picture), None) if plan or tradeoffs else None
    because = news and f"it was made before {news}"
    if because and tradeoffs and not tradeoffs.outdated_because:
        picture = replace(picture, tradeoffs=outdated(tradeoffs, because))
    if plan and not plan.outdated_because and (because := because or _departure(picture, plan)):
        picture = replace(picture, pumps=routine.outdated(because))
        plan = outdated(plan, because)
        return picture.announce_outdated("pumps", picture.topics.pump_plan, "The pump plan", plan)
    return picture


def tasks(picture: Picture) -> Iterator[Task]:
    if _can_plan(picture) and picture.state and (causes := sorted(_causes(picture))):
        request = _request(picture)
        undone = "ranked, so the cheapest will run" if request.ranked else "made"
        yield Task(
            subject="pumps",
            job=jobs.plan_pumps,
            request=request,
            state=picture.state,
            answered=partial(PumpsPlanned, causes, _taken_over(picture)),
            failure=f"The pumps' schedules could not be {undone}",
            failed=RankingFailed() if request.ranked else None,
            quiet_s=_QUIET_S,
        )


def is_ranking(picture: Picture) -> bool:
    return any(task.request.ranked for task in tasks(picture))


def _can_plan(picture: Picture) -> bool:
    has_prices = picture.tariff is not None or bool(picture.site.settings.tariff.bands)
    return has_prices and bool(picture.site.network.pumps)


def _causes(picture: Picture) -> Iterator[str]:
    routine, is_trusted = picture.pumps, picture.doubt is None
    yield from _news(picture)
    if picture.ranking is not None:
        yield "an operator's request" if picture.ranking == "asked" else "a failed ranking"
    if routine.is_older_than(picture.site.settings.pumps.replan_every_s, picture.now):
        yield "the timer"
    if routine.blind and is_trusted:
        yield "a trusted state"
    plan = routine.latest
    if (
        is_trusted
        and plan
        and plan.outdated_because
        and routine.is_older_than(_REST_S, picture.now)
    ):
        if picture.is_refusing("pumps"):
            yield "a refusal by the guard"
        elif picture.state and drifted(picture.state, plan):
            yield "drift in a level"
        elif not (any(_news(picture)) or picture.why_not_obeyed("pumps")):
            yield "an outdated plan"


def _news(picture: Picture) -> Iterator[str]:
    then = picture.pumps.request
    if then and then.pumps:
        if then.pumps.tariff is not picture.tariff:
            yield "a new tariff"
        if then.pumps.out_of_service != _unavailable(picture):
            yield "a change in the pumps available"
        yield from changes(then.operations, picture.operations)


def _departure(picture: Picture, plan: PumpPlan) -> str | None:
    if why := picture.why_not_obeyed("pumps"):
        return why
    return drifted(picture.state, plan) if picture.state and picture.doubt is None else None


def _request(picture: Picture) -> Request:
    settings, tradeoffs = picture.site.settings.pumps, picture.tradeoffs
    is_stale = tradeoffs is not None and tradeoffs.outdated_because is not None
    is_wanted = settings.policy == "ranked" or picture.ranking == "asked" or is_stale
    ranked = is_wanted and picture.ranking != "failed"
    active = None if picture.is_refusing("pumps") else picture.supervisor.active.get("pumps")
    running = (plan for plan in picture.pumps.plans if active and _end(plan) == active.expires)
    return Request(
        time_limit_s=settings.time_limit_s * (2 if ranked else 1),
        operations=picture.operations,
        ranked=ranked,
        pumps=PumpRequest(
            tariff=picture.tariff,
            running=next(running, None),
            switches=picture.issued.switches,
            out_of_service=_unavailable(picture),
        ),
    )


def _taken_over(picture: Picture) -> set[str]:
    """A plan has no runs for a pump that is locked out or overridden, though it may be running."""
    supervisor = picture.supervisor
    overridden = (
        link for link in picture.actuators if proposals.override_source(link) in supervisor.active
    )
    return {*supervisor.locked, *overridden}


def _unavailable(picture: Picture) -> frozenset[str]:
    links = picture.operations.unavailable
    return frozenset(link for link in links if picture.actuators[link].kind == "pump")


def _end(plan: PumpPlan) -> datetime:
    return plan.start + timedelta(seconds=plan.duration_s)
