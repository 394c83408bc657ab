"""The daemon's state as the API shows it: by id, in metres and litres a second."""

from dataclasses import dataclass
from datetime import datetime

from standpipe.model.fire import FireAlarm, FirePlan
from standpipe.model.state import Source
from standpipe.model.twin import TagStatus, TwinStep
from standpipe.service.daemon import Daemon
from standpipe.service.guard import Refusal
from standpipe.service.ledger import Hold
from standpipe.service.supervisor import Proposal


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
    tags: dict[str, TagView]
    suspect_tags: list[str]


@dataclass(frozen=True, kw_only=True)
class IncidentView:
    alarm: FireAlarm
    opened: datetime
    late: bool
    plan: FirePlan | None
    option_in_use: int


@dataclass(frozen=True, kw_only=True)
class ControlView:
    stopped: bool
    locked: list[str]
    not_following: list[str]
    pending: list[Proposal]
    active: list[Proposal]
    holds: dict[str, Hold]
    """The setpoints in force, by link."""
    refusals: dict[str, Refusal]
    """The orders that the guard is refusing, by link."""


def state_view(daemon: Daemon, step: TwinStep) -> StateView:
    state, network = step.state, step.state.network
    stamp, solution, ids = (
        state.stamp(daemon.station.clock.now()),
        state.solution,
        network.nodes.ids,
    )
    pressures = zip(ids, solution.pressure_m.round(3).tolist(), solution.connected, strict=True)
    return StateView(
        time=state.time,
        source=stamp.source,
        age_s=stamp.age_s,
        trust=state.trust,
        doubt=daemon.twin.doubt,
        levels_m={ids[tank.node]: float(solution.pressure_m[tank.node]) for tank in network.tanks},
        pressures_m={node: value if connected else None for node, value, connected in pressures},
        flows_lps=dict(zip(network.links.ids, solution.flow_lps.round(3).tolist(), strict=True)),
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


def incident_views(daemon: Daemon) -> list[IncidentView]:
    return [
        IncidentView(
            alarm=each.alarm,
            opened=each.opened,
            late=each.late,
            plan=each.plan,
            option_in_use=each.choice,
        )
        for each in daemon.fires.incidents.open.values()
    ]


def control_view(daemon: Daemon) -> ControlView:
    controller, supervisor = daemon.controller, daemon.controller.supervisor
    return ControlView(
        stopped=supervisor.stopped,
        locked=sorted(supervisor.locked),
        not_following=sorted(daemon.twin.stuck),
        pending=list(supervisor.pending.values()),
        active=list(supervisor.active.values()),
        holds=dict(controller.ledger.holds),
        refusals=controller.refusals,
    )
