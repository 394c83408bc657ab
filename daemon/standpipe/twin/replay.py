"""Run a twin over recorded readings, and score it."""

from collections import Counter
from collections.abc import Collection, Iterator
from datetime import datetime
from itertools import groupby

import numpy as np

from standpipe.model.event import Event
from standpipe.model.operations import Operations
from standpipe.model.reading import Reading
from standpipe.model.recording import Recording
from standpipe.model.replay import SIGMAS_FOR_90, Replay, TagScore, Trace, WithheldScore
from standpipe.model.site import Site, Tag
from standpipe.model.twin import TagEstimate, TwinStep
from standpipe.twin.twin import Twin


def steps(
    twin: Twin, recording: Recording, every_s: float
) -> Iterator[tuple[TwinStep, list[Reading]]]:
    """A step for each period that has readings, at the time of its last."""
    for _, batches in groupby(recording.batches(), lambda batch: batch[0].timestamp() // every_s):
        readings = [reading for _, batch in batches for reading in batch]
        yield twin.step(readings[-1].time, readings, Operations()), readings


def replay_recording(
    twin: Twin, site: Site, recording: Recording, withheld: Collection[str], every_s: float
) -> Replay:
    times: list[datetime] = []
    events: list[Event] = []
    figures, statuses, trusts = [], [], []
    suspects: set[str] = set()
    refused = Counter(
        {tag: count for tag, count in recording.unreadable.items() if tag in site.tags}
    )
    for step, readings in steps(twin, recording, every_s):
        heard = {reading.tag for reading in readings}
        row = [_scored(step.estimates[name], name in heard) for name in site.tags]
        times.append(step.state.time)
        figures.append(np.array([estimate[:3] for estimate in row], dtype=np.float64))
        statuses.append([estimate.status for estimate in row])
        trusts.append(step.state.trust)
        events += step.events
        suspects |= step.suspect_tags
        refused.update(problem.where for problem in step.refused)
    measured, estimated, uncertainty = np.array(figures).transpose(2, 0, 1)
    trace = Trace(
        tuple(times),
        tuple(site.tags),
        measured,
        estimated,
        uncertainty,
        np.array(statuses),
        np.array(trusts),
    )
    scores = [
        _score(trace, n, tag, tag.name in withheld) for n, tag in enumerate(site.tags.values())
    ]
    counts = zip(
        recording.tags,
        np.bincount(recording.tag, minlength=len(recording.tags)).tolist(),
        strict=True,
    )
    return Replay(
        steps=len(times),
        start=times[0],
        end=times[-1],
        suspect_tags=tuple(sorted(suspects)),
        median_trust=float(np.median(trace.trust)),
        lowest_trust=float(trace.trust.min()),
        withheld=_withheld_score(site, scores),
        unknown_tags={name: count for name, count in counts if name not in site.tags},
        refused=dict(refused),
        tags=tuple(scores),
        events=tuple(events),
        trace=trace,
    )


def _scored(estimate: TagEstimate, is_new: bool) -> TagEstimate:
    """A withheld reading is compared with the state of its own time only."""
    if estimate.status == "withheld" and not is_new:
        return estimate._replace(measured=None, status="missing")
    return estimate


def _score(trace: Trace, column: int, tag: Tag, withheld: bool) -> TagScore:
    status = trace.status[:, column]
    error = np.abs(trace.measured[:, column] - trace.estimated[:, column])
    counted = np.isfinite(error) & (status != "rejected")
    reach = SIGMAS_FOR_90 * trace.uncertainty[counted, column]
    return TagScore(
        tag=tag.name,
        kind=tag.kind,
        unit=tag.unit.symbol,
        withheld=withheld,
        readings=int(np.sum(status != "missing")),
        rejected=int(np.sum(status == "rejected")),
        mean_absolute_error=float(error[counted].mean()) if counted.any() else None,
        coverage=float(np.mean(error[counted] <= reach)) if np.isfinite(reach).any() else None,
    )


def _withheld_score(site: Site, scores: list[TagScore]) -> WithheldScore | None:
    rows = [
        (site.tags[score.tag].unit.to_internal(score.mean_absolute_error), score.coverage)
        for score in scores
        if score.withheld and score.kind == "pressure" and score.mean_absolute_error is not None
    ]
    if not rows:
        return None
    errors_m, coverages = np.array(rows).T
    return WithheldScore(
        len(rows), float(np.median(errors_m)), float(errors_m.mean()), float(coverages.mean())
    )
