"""The twin's state as the API shows it: by id, in metres and litres a second."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from standpipe.model.plan import Source
from standpipe.model.twin import TagStatus, TwinStep
from standpipe.service.control.actuators import Actuator
from standpipe.service.control.guard import doubt_about


@dataclass(frozen=True)
class TagView:
    """In the tag's own unit."""

    measured: float | None
    estimated: float | None
    uncertainty: float | None
    unit: str
    status: TagStatus


@dataclass(frozen=True, kw_only=True)
class StateView:
    time: datetime
    source: Source
    age_s: float | None
    trust: float | None
    doubt: str | None
    """Why the daemon will not act on this state by itself."""
    levels_m: dict[str, float]
    pressures_m: dict[str, float | None]
    """Null at a node that is cut off."""
    flows_lps: dict[str, float]
    closed_links: list[str]
    positions: dict[str, float]
    """Where each actuator is, as a setpoint's value."""
    tags: dict[str, TagView]
    suspect_tags: list[str]


def state_view(step: TwinStep, actuators: Iterable[Actuator], now: datetime) -> StateView:
    state, network, solution = step.state, step.state.network, step.state.solution
    stamp, ids = state.stamp(now), network.nodes.ids
    pressures_m = np.where(solution.connected, solution.pressure_m.round(3), np.nan)
    return StateView(
        time=state.time,
        source=stamp.source,
        age_s=stamp.age_s,
        trust=state.trust,
        doubt=doubt_about(state, now),
        levels_m={ids[tank.node]: float(solution.pressure_m[tank.node]) for tank in network.tanks},
        pressures_m=dict(zip(ids, pressures_m.tolist(), strict=True)),  # NaN is written as null
        flows_lps=dict(zip(network.links.ids, solution.flow_lps.round(3).tolist(), strict=True)),
        closed_links=[network.links.ids[link] for link in np.flatnonzero(~solution.is_open)],
        positions={actuator.id: round(actuator.value_in(state), 2) for actuator in actuators},
        tags={
            name: TagView(
                tag.measured,
                tag.estimated,
                tag.uncertainty,
                state.site.tags[name].unit.symbol,
                tag.status,
            )
            for name, tag in step.estimates.items()
        },
        suspect_tags=sorted(step.suspect_tags),
    )
