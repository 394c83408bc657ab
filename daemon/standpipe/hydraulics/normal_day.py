"""The first day of the model's own run: the state without telemetry, and what is normal."""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics import exchange
from standpipe.hydraulics.project import Project
from standpipe.model.arrays import Floats, Ints
from standpipe.model.instant import Conditions, Position, Solution
from standpipe.model.network import Network
from standpipe.model.problems import InputError, Problem
from standpipe.model.site import Site
from standpipe.model.state import State
from standpipe.model.units import DAY_S, HOUR_S


class _NormalDay(NamedTuple):
    highest_heads_m: Floats
    positions: dict[int, tuple[Ints, Floats]]
    """The links' modes and settings, from each time at which one changes."""


def model_state(site: Site, time: datetime) -> State:
    """What the model's own run gives at this clock time."""
    return State(site, time, *model_instant(site.network, site.model_time_s(time)))


def model_instant(network: Network, model_time_s: int) -> tuple[Conditions, Solution]:
    return _model_instant(network.intact or network, model_time_s)


def highest_heads_m(network: Network) -> Floats:
    """Each node's normal daily maximum."""
    return _normal_day(network.intact or network).highest_heads_m


def usual_position(state: State, link: int, ahead_s: int = 0) -> Position:
    """Where the model's own settings and controls have a link, some time after the state."""
    network = state.network
    model_time_s = (state.site.model_time_s(state.time) + ahead_s) % DAY_S
    changes = _normal_day(network.intact or network).positions
    mode, setting = changes[max(time_s for time_s in changes if time_s <= model_time_s)]
    return replace(state.conditions, mode=mode, setting=setting).position(network, link)


def usual_changes_s(state: State) -> list[int]:
    """How long after the state the model's own controls move a link, within a day."""
    network, now_s = state.network, state.site.model_time_s(state.time)
    return [(time_s - now_s) % DAY_S for time_s in _normal_day(network.intact or network).positions]


@lru_cache(maxsize=8)
def _model_instant(network: Network, model_time_s: int) -> tuple[Conditions, Solution]:
    with _open_for_a_day(network) as project:
        for time_s, converged in project.instants([model_time_s]):
            if time_s >= model_time_s:
                conditions = exchange.read_conditions(project, network)
                return conditions, exchange.read_solution(project, network, converged)
    raise InputError(
        Problem(
            network.name,
            f"EPANET stops {time_s / HOUR_S:.2f} hours into the run, because it cannot balance",
            'Mend the model, or set "Unbalanced Continue 10" in its [OPTIONS].',
        )
    )


@lru_cache(maxsize=4)  # trade-offs go between a network and its three rates of leakage
def _normal_day(network: Network) -> _NormalDay:
    positions: dict[int, tuple[Ints, Floats]] = {}
    highest_m = np.full(len(network.nodes), -np.inf)
    with _open_for_a_day(network) as project:
        for time_s, converged in project.instants():
            if converged or time_s == 0:
                np.maximum(highest_m, project.nodes(en.HEAD), out=highest_m)
                now = exchange.read_positions(project, network)
                if not (positions and np.array_equal(now, positions[max(positions)])):
                    positions[time_s] = now
    highest_m.flags.writeable = False
    return _NormalDay(highest_m, positions)


def _open_for_a_day(network: Network) -> Project:
    project = exchange.open_network(network)
    en.settimeparam(project.handle, en.DURATION, DAY_S)
    return project
