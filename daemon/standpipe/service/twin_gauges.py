"""The twin's latest word, as metrics."""

import math
from collections.abc import Mapping

from standpipe.connect.metrics import Metrics
from standpipe.model.reading import Reading
from standpipe.model.twin import TwinStep


def set_gauges(metrics: Metrics, step: TwinStep, last_good: Mapping[str, Reading]) -> None:
    state, nodes = step.state, step.state.network.nodes
    age_s = state.stamp().age_s
    metrics.state_age.set(math.inf if age_s is None else age_s)
    metrics.trust.set(state.trust or 0)
    metrics.suspect_tags.set(len(step.suspect_tags))
    for tank in state.network.tanks:
        level_m = state.conditions.fixed_head_m[tank.node] - nodes.elevation_m[tank.node]
        span_m = (tank.max_level_m - tank.min_level_m) or math.nan
        metrics.tank_level.labels(nodes.ids[tank.node]).set(level_m)
        metrics.tank_fill.labels(nodes.ids[tank.node]).set((level_m - tank.min_level_m) / span_m)
    for tag, (measured, estimated, uncertainty, _) in step.estimates.items():
        residual = math.nan
        if measured is not None and estimated is not None and uncertainty:
            residual = (measured - estimated) / uncertainty
        metrics.residual.labels(tag).set(residual)
        age_s = (state.time - last_good[tag].time).total_seconds() if tag in last_good else math.inf
        metrics.reading_age.labels(tag).set(age_s)
