"""All that is fixed while a response is planned."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from standpipe.formats.what_if import check_action
from standpipe.hydraulics.run import demand_ahead_lps
from standpipe.model.arrays import Floats, Ints
from standpipe.model.instant import Conditions
from standpipe.model.network import Network
from standpipe.model.operations import Operations, held_positions, valve_positions
from standpipe.model.problems import InputError
from standpipe.model.response import STEP_S, Action, Failure, Progress
from standpipe.model.settings.response import ResponseSettings
from standpipe.model.site import Site, TankerPoint
from standpipe.model.state import State
from standpipe.model.units import HOUR_S, MINUTE_S
from standpipe.response.background import Background, Positions, failure_positions, overlaid
from standpipe.response.census import Census, find_zones, take_census
from standpipe.response.indicators import Indicators, discolouring_flow_lps
from standpipe.response.normal import NormalDay, normal_day

OVERDUE_OUTLOOK_S = HOUR_S
"""How long a repair is taken to need once its own time cannot be true."""


@dataclass(frozen=True, eq=False)
class Scene:
    """Times count from the failure. Steps end on the quarter hours of the model's clock."""

    state: State
    failure: Failure
    progress: Progress
    is_rough: bool = False
    """Whether steps last an hour, which is for searches only."""
    isolated_s: int = 0
    """When the valves that are still to isolate a burst will be shut. No repair comes sooner."""
    has_failed: bool = True
    """False for the same hours without this failure."""
    _asked_lps: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def site(self) -> Site:
        """Without other bursts, which each run imposes for as long as they last."""
        intact = self.state.network.intact
        return replace(self.state.site, network=intact) if intact else self.state.site

    @property
    def network(self) -> Network:
        return self.site.network

    @property
    def rules(self) -> ResponseSettings:
        return self.site.settings.response

    @cached_property
    def link(self) -> int:
        return self.network.links.index[self.failure.link]

    @cached_property
    def done(self) -> tuple[Action, ...]:
        """The actions done that count. A failure may be revised to a link that has been moved."""
        return tuple(each for each in self.progress.done if self._can_count(each))

    def _can_count(self, action: Action) -> bool:
        try:
            check_action(action, self.site, self.failure, self.failure.id)
        except InputError:
            return False
        return action.kind != "isolate"  # which is spelt out wherever valves can do it

    @cached_property
    def from_s(self) -> int:
        return max(0, round((self.state.time - self.failure.time).total_seconds()))

    @cached_property
    def background(self) -> Background:
        return Background(self.state, self.from_s)

    @cached_property
    def stuck(self) -> frozenset[str]:
        """In any failure."""
        others = (each.progress.stuck for each in self.state.operations.failures)
        return frozenset(self.progress.stuck).union(*others)

    def obstacle(self, action: Action) -> str | None:
        """Why a valve may not be moved so, as words that follow "which"."""
        if action.kind == "tanker":
            return None
        if action.id in self.stuck:
            return "will not turn"
        operations = self.state.operations
        for each in operations.failures:
            if any(done.id == action.id and done.kind != "tanker" for done in each.progress.done):
                # An isolation may share a valve with another, or shut one that another opened.
                return None if action.kind == "close_valve" else f"failure {each.failure.id} holds"
        is_ours = any(done.id == action.id for done in self.done)
        return "is not available" if action.id in operations.unavailable and not is_ours else None

    @cached_property
    def repair_s(self) -> int:
        return round(self.failure.repair_h * HOUR_S)

    @cached_property
    def until_s(self) -> int:
        begins_s = max(self.from_s, self.isolated_s)
        return self.repair_s if self.repair_s > begins_s else begins_s + OVERDUE_OUTLOOK_S

    @cached_property
    def model_offset_s(self) -> int:
        """Add this to a time to have the time in the model's own run."""
        return self.site.model_time_s(self.state.time) - self.from_s

    def step_at_or_after(self, time_s: float) -> int:
        return math.ceil((time_s + self.model_offset_s) / STEP_S) * STEP_S - self.model_offset_s

    @cached_property
    def steps_s(self) -> list[int]:
        """From now to the repair, both included."""
        whole = range(self.step_at_or_after(self.from_s + 1), self.until_s, STEP_S)
        kept = (s for s in whole if not (self.is_rough and (s + self.model_offset_s) % HOUR_S))
        return [self.from_s, *kept, self.until_s]

    @cached_property
    def normal(self) -> NormalDay:
        return normal_day(self.network)

    @cached_property
    def census(self) -> Census:
        return take_census(self.site, self.normal)

    @cached_property
    def zones(self) -> tuple[Ints, list[str]]:
        return find_zones(self.site, self.normal)

    @cached_property
    def untouched(self) -> Conditions:
        """The state's conditions without what failures and setpoints do, which each run imposes."""
        own = held_positions(self.site, self.failure, self.progress)
        changed = own | self.background.at(self.from_s).positions
        usual = {link: self.normal.start.position(self.network, link) for link in changed}
        return self.state.conditions.with_positions(self.network, usual)

    @cached_property
    def bare_state(self) -> State:
        """With nothing going on in it."""
        return replace(
            self.state, site=self.site, conditions=self.untouched, operations=Operations()
        )

    def positions(self, actions: tuple[Action, ...], time_s: int) -> Positions:
        """All that is imposed at this time, with these actions of this failure in force."""
        own = failure_positions(self.site, self.failure, actions) if self.has_failed else {}
        # Its own remote moves are among the setpoints, where they would outlast their actions.
        moved = valve_positions(self.site, self.done)
        commanded = self.background.commanded(time_s).items()
        routine = {place: to for place, to in commanded if place not in moved}
        return routine | overlaid(self.background.held(time_s), own)

    @cached_property
    def head_caps_m(self) -> Floats:
        caps_m = self.normal.highest_head_m + self.rules.max_head_rise_m
        return np.where(self.network.nodes.is_junction, caps_m, np.inf)

    @cached_property
    def discolouring_lps(self) -> Floats:
        return discolouring_flow_lps(self.network.links, self.normal.peak_lps, self.rules)

    @cached_property
    def total_customers(self) -> float:
        return self.rules.total_customers or float(self.census.counts.sum()) or 1.0

    @cached_property
    def worst(self) -> Indicators:
        """The maxima of equation 6: nobody has water, and every pipe is stirred."""
        minutes = (self.until_s - self.from_s) / MINUTE_S
        minutes *= float(self.census.counts.sum()) / self.total_customers
        asked_lps = [self.asked_lps(time_s).sum() for time_s in self.steps_s[:-1]]
        asked_m3 = float(np.diff(self.steps_s) @ asked_lps) / 1e3
        return Indicators(minutes, minutes, asked_m3, int(self.network.links.is_pipe.sum()))

    def asked_lps(self, time_s: int) -> Floats:
        """By node of the census."""
        period = self.network.pattern_period(time_s + self.model_offset_s)
        if period not in self._asked_lps:
            demand_lps = demand_ahead_lps(self.state, time_s - self.from_s)
            self._asked_lps[period] = np.maximum(demand_lps[self.census.nodes], 0)
        return self._asked_lps[period]

    def tanker_point(self, name: str) -> TankerPoint:
        """A listed point, or else a junction."""
        return self.site.tanker_points.get(name) or TankerPoint(
            name, self.network.nodes.index[name]
        )

    def staffed(self, action: Action) -> Action:
        """The action with who does it, and how much notice they need."""
        remote_role = "prv" if action.kind == "set_prv" else "boundary"
        remote = action.kind != "tanker" and any(
            (valve.id, valve.role) == (action.id, remote_role) for valve in self.site.valves
        )
        lead_h = self.rules.remote_lead_h if remote else self.rules.crew_lead_h
        if action.kind == "tanker":
            own_h = self.tanker_point(action.id).lead_h
            lead_h = self.rules.tanker_lead_h if own_h is None else own_h
        return replace(action, remote=remote, lead_s=round(lead_h * HOUR_S))

    def soonest(self, action: Action) -> Action:
        """The action at the first step for which there is enough notice."""
        action = self.staffed(action)
        return replace(action, start_s=self.step_at_or_after(self.from_s + action.lead_s))
