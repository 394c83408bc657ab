"""Plans that do harm only when they are carried out together name each other."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from standpipe.model.operations import Operations
from standpipe.model.plan import Conflict
from standpipe.service.incidents import fire_plans, responses
from standpipe.service.picture import Picture, Publication
from standpipe.service.plans import Answer, Request, Task, changes
from standpipe.service.workers import jobs


@dataclass(frozen=True)
class ConflictsSought:
    answer: Answer[tuple[Conflict, ...]]

    def apply(self, picture: Picture) -> Picture:
        found, open_now = self.answer.value, picture.incident_sources
        for conflict in found:
            if conflict not in picture.conflicts and open_now.issuperset(conflict.incidents):
                subject, incidents = conflict.incidents[0], list(conflict.incidents)
                picture = picture.announce(
                    "plans_conflict", "critical", subject, conflict.message, incidents=incidents
                )
        return replace(picture, conflicts=found, conflicts_sought_in=self.answer.request.operations)


def review(picture: Picture) -> Picture:
    """Drop those of closed incidents, and publish again each plan whose conflicts have changed."""
    open_now, topics = picture.incident_sources, picture.topics
    standing = tuple(each for each in picture.conflicts if open_now.issuperset(each.incidents))
    if standing != picture.conflicts:
        picture = replace(picture, conflicts=standing, conflicts_sought_in=None)
    for name, fire in picture.fires.open.items():
        if fire.plan and fire.plan.conflicts != (own := picture.conflicts_of(fire.source)):
            plan = replace(fire.plan, conflicts=own)
            picture = fire_plans.keep(picture, replace(fire, plan=plan))
            picture = picture.causing(Publication(topics.fire_plan(name), plan))
    for name, case in picture.failures.open.items():
        if case.plan and case.plan.conflicts != (own := picture.conflicts_of(case.source)):
            response = replace(case.plan, conflicts=own)
            picture = responses.keep(picture, case.showing(response))
            picture = picture.causing(Publication(topics.response_plan(name), response))
    return picture


def tasks(picture: Picture) -> Iterator[Task]:
    then, now = picture.conflicts_sought_in, picture.operations
    if not now.failures or len(now.failures) + len(now.fires) == 1:
        return
    now = fire_plans.promised(picture, *picture.burning)
    if then is None or any(changes(then, now)) or _orders(then) != _orders(now):
        yield Task(
            subject="conflicts",
            job=jobs.find_conflicts,
            request=Request(time_limit_s=responses.QUICK_JOB_LIMIT_S, operations=now),
            answered=ConflictsSought,
            failure="The plans could not be checked against each other",
            severity="critical",
            rank=1,
        )


def _orders(operations: Operations) -> list[object]:
    return [each.ordered for each in operations.failures]
