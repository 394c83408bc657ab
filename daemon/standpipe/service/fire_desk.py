"""Sees each fire through: a first plan, a final one, its setpoints, and the way back."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from functools import partial

from standpipe.model.fire import FireAlarm, FireCleared, FirePlan
from standpipe.model.setpoint import Setpoint
from standpipe.model.state import State
from standpipe.service import jobs, proposals
from standpipe.service.controller import Controller
from standpipe.service.guard_replay import Draw
from standpipe.service.incidents import Incident, Incidents
from standpipe.service.journal.basis import Request
from standpipe.service.ledger import Hold
from standpipe.service.station import Station, woken
from standpipe.service.supervisor import Order, Priority, Proposal
from standpipe.service.twin_desk import TwinDesk
from standpipe.service.workers.worker import JobError, Worker

_FIRST_PLAN_LIMIT_S = 1.0
_READINGS_ON_THEIR_WAY_S = 1.0
_RETRY_PLAN_S = 2.0
_REPLAN_AFTER_REFUSAL_S = 10.0


class FireDesk:
    def __init__(self, station: Station, twin: TwinDesk, controller: Controller) -> None:
        self._station, self._twin, self._controller = station, twin, controller
        self.incidents = station.journal.recall("incidents", Incidents) or Incidents()
        self.worker = Worker(
            "fire", station.metrics, lambda: partial(jobs.warm_fire, twin.site, station.clock.now())
        )
        self.on_last_cleared: list[Callable[[], None]] = []
        self._wake = asyncio.Event()
        self._arrived_s: dict[str, float] = {}
        self._tried_s: dict[str, float] = {}
        self._refused_s = -_REPLAN_AFTER_REFUSAL_S
        controller.draws = self.draws
        controller.on_setpoint.append(self._time_first_setpoint)
        controller.on_refusal.append(self._plan_again_if_refused)
        twin.listeners.append(self._review)
        station.metrics.incidents.set_function(lambda: len(self.incidents.open))

    def open(self, alarm: FireAlarm, digest: str, arrived_s: float, *, late: bool) -> None:
        kind = "fire_revised" if alarm.id in self.incidents.open else "fire_opened"
        flow = self._station.site.network.units.flow.show(alarm.flow_lps)
        self._station.announce(kind, "critical", alarm.id, f"Fire {alarm.id} needs {flow}.")
        self._arrived_s[proposals.fire_source(alarm.id)] = arrived_s
        self._change(self.incidents.raised(alarm, digest, self._station.clock.now(), late=late))

    def clear(self, message: FireCleared, digest: str) -> None:
        normal, source = self.incidents.normal, proposals.fire_source(message.id)
        self._station.announce("fire_cleared", "info", message.id, f"Fire {message.id} is over.")
        self._arrived_s.pop(source, None)
        self._tried_s.pop(message.id, None)
        self._change(self.incidents.cleared(message, digest))
        self._controller.change(self._controller.supervisor.withdraw(source))
        if not self.incidents.open:
            self._ease_back(dict(normal))
            for listener in self.on_last_cleared:
                listener()

    def choose(self, alarm_id: str, option: int) -> Proposal:
        """Take another of the plan's options as the one in use."""
        incident = replace(self.incidents.open[alarm_id], choice=option, due=None)
        self._change(self.incidents.updated(incident))
        return self._proposal(incident)

    def draws(self) -> list[Draw] | None:
        if not self.incidents.open:
            return None
        draws = []
        for incident in self.incidents.open.values():
            sizes: dict[int, float] = {}
            for use in incident.option.hydrants if incident.option else ():
                if hydrant := self._twin.site.hydrants.get(use.id):
                    sizes[hydrant.node] = (
                        sizes.get(hydrant.node, 0) + hydrant.coefficient_lps_per_sqrt_m
                    )
            draws.append(Draw(sizes, incident.alarm.flow_lps))
        return draws

    async def run(self) -> None:
        while True:
            waiting = [each for each in self.incidents.open.values() if each.due]
            if not waiting:
                await woken(self._wake)
                continue
            # A first plan goes before any final one, and one that keeps failing goes last.
            incident = min(
                waiting, key=lambda e: (self._tried_s.get(e.alarm.id, 0), e.due != "first")
            )
            try:
                await self._plan(incident.alarm.id)
            except JobError as error:
                await self._give_notice_of_failure(incident, error)

    async def _plan(self, alarm_id: str) -> None:
        station = self._station
        await self._twin.until_trusted(_READINGS_ON_THEIR_WAY_S)
        doubt, state = self._twin.doubt, await self._starting_state()
        if (incident := self.incidents.open.get(alarm_id)) is None:
            return
        first = incident.due == "first"
        request = Request(
            time_limit_s=_FIRST_PLAN_LIMIT_S
            if first
            else station.settings.control.fire_time_limit_s,
            stuck=self._controller.unavailable,
            fire=incident.alarm,
            under_way=self.incidents.under_way_for(incident),
            first=first,
        )
        plan = await self.worker.call(
            request.time_limit_s + jobs.GRACE_S, jobs.plan_fire, state, request
        )
        self._tried_s.pop(alarm_id, None)
        current = self.incidents.open.get(alarm_id)
        if current is None or (current.alarm, current.due) != (incident.alarm, incident.due):
            return  # cleared, revised or decided meanwhile
        plan = replace(plan, state=state.stamp(station.clock.now()), final=not first)
        station.note_decision("fire_plan", alarm_id, plan, state, request)
        self._adopt(replace(current, stuck=request.stuck), plan, state, doubt)
        await station.publish_plan(station.topics.fire_plan(alarm_id), plan)

    async def _starting_state(self) -> State:
        """The twin's state, or the model's own if the readings are stale."""
        state, now = self._twin.state, self._station.clock.now()
        age_s = state.stamp(now).age_s if state else None
        if state and age_s is not None and age_s <= self._station.settings.twin.stale_after_s:
            return state
        held = self._controller.held_positions
        return await self.worker.call(
            jobs.GRACE_S, jobs.state_from_model, self._twin.site, now, held
        )

    def _adopt(self, incident: Incident, plan: FirePlan, state: State, doubt: str | None) -> None:
        controller = self._controller
        assumed = {
            link: round(each.value_in(state), 2) for link, each in controller.actuators.items()
        }
        incident = replace(
            incident,
            plan=plan,
            choice=plan.recommended,
            due=None if plan.final else "final",
            blind=doubt is not None,
            assumed=assumed,
        )
        normal = dict(assumed)
        for link, hold in controller.ledger.holds.items():
            by_fire = hold.order.priority == Priority.FIRE and link in self.incidents.normal
            normal[link] = self.incidents.normal[link] if by_fire else hold.order.value
        self._change(replace(self.incidents.updated(incident), normal=normal))
        option = plan.options[plan.recommended]
        faults = "; ".join(option.faults) or None
        reason = "the alarm came late" if incident.late else doubt or faults
        controller.propose(self._proposal(incident), wait_because=reason)
        if plan.final and not plan.met:
            most = self._station.site.network.units.flow.show(option.flow_lps)
            message = f"Fire {plan.alarm} cannot get its flow within the rules; it can get {most}."
            self._station.announce("fire_flow_short", "critical", plan.alarm, message)

    def _proposal(self, incident: Incident) -> Proposal:
        """The option's moves, and what only an earlier plan moved put where this one has it."""
        assert incident.option is not None
        source = proposals.fire_source(incident.alarm.id)
        earlier = self._controller.supervisor.active.get(source)
        unavailable = self._controller.unavailable
        values = {
            link: steps[0].value if link in unavailable else incident.assumed[link]
            for link, steps in (earlier.steps.items() if earlier else ())
            if link in incident.assumed
        }
        values |= proposals.moves_of(incident.option)
        return proposals.for_fire(incident.alarm.id, values, self._station.clock.now())

    def _ease_back(self, normal: dict[str, float]) -> None:
        """Ramp the valves that fires moved back to where they were."""
        controller, now = self._controller, self._station.clock.now()
        values, longest_s = {}, 0.0
        for link, hold in controller.ledger.holds.items():
            actuator = controller.actuators.get(link)
            by_fire = hold.order.priority in (Priority.FIRE, Priority.RETURN)
            if by_fire and actuator and actuator.kind != "pump" and link in normal:
                values[link] = normal[link]
                travel = abs(hold.value_at(now) - normal[link])
                longest_s = max(longest_s, travel / actuator.routine_per_s)
        if values:
            until = now + timedelta(seconds=longest_s) + controller.setpoint_life
            proposal = proposals.for_return(values, now, until)
            controller.change(controller.supervisor.propose(proposal, wait=False))

    def _review(self) -> None:
        """After each step of the twin: is a plan out of date, or a fire forgotten?"""
        now, every_s = self._station.clock.now(), self._station.settings.control.fire_reminder_s
        for alarm_id, incident in self.incidents.open.items():
            open_s = (now - incident.opened).total_seconds()
            if open_s // every_s > incident.reminders:
                message = (
                    f"Fire {alarm_id} has been open for {open_s / 3600:.1f} hours. Is it over?"
                )
                self._station.announce("fire_not_cleared", "warning", alarm_id, message)
                self._change(
                    self.incidents.updated(replace(incident, reminders=int(open_s // every_s)))
                )
            if self._is_outdated(incident):
                self._plan_again(alarm_id)

    def _is_outdated(self, incident: Incident) -> bool:
        if incident.due or incident.option is None:
            return False
        proposal = self._controller.supervisor.active.get(proposals.fire_source(incident.alarm.id))
        if incident.blind and self._twin.doubt is None and not (proposal and proposal.approved_by):
            return True
        return (
            not proposals.moves_of(incident.option)
            .keys()
            .isdisjoint(set(self._controller.unavailable) - set(incident.stuck))
        )

    def _plan_again(self, alarm_id: str) -> None:
        incident = self.incidents.open[alarm_id]
        # Crews may be at the hydrants of a plan that went out as fit to act on.
        earlier = incident.earlier if incident.blind else incident.under_way
        self._change(self.incidents.updated(replace(incident, due="final", earlier=earlier)))

    def _plan_again_if_refused(self, order: Order) -> None:
        for alarm_id, incident in self.incidents.open.items():
            rested = time.monotonic() > self._refused_s + _REPLAN_AFTER_REFUSAL_S
            if order.source == proposals.fire_source(alarm_id) and not incident.due and rested:
                self._refused_s = time.monotonic()
                self._plan_again(alarm_id)

    async def _give_notice_of_failure(self, incident: Incident, error: JobError) -> None:
        alarm_id = incident.alarm.id
        if alarm_id not in self._tried_s:
            message = f"Fire {alarm_id} has no {incident.due} plan yet: {error}. Trying again."
            self._station.announce("plan_failed", "critical", alarm_id, message)
        else:
            await woken(self._wake, _RETRY_PLAN_S)
        self._tried_s[alarm_id] = time.monotonic()

    def _time_first_setpoint(self, setpoint: Setpoint, hold: Hold) -> None:
        if hold.started != setpoint.issued:  # only a refresh
            return
        arrived_s = self._arrived_s.pop(hold.order.source, None)
        if arrived_s is not None and hold.order.approved_by is None:
            self._station.metrics.alarm_to_setpoint.observe(time.monotonic() - arrived_s)

    def _change(self, incidents: Incidents) -> None:
        self.incidents = incidents
        self._station.journal.remember("incidents", incidents)
        self._wake.set()
