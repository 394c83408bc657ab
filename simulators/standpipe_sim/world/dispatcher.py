"""The fire service: it raises and clears alarms, and sends a crew to any fire it hears of."""

import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from standpipe.connect.clock import Clock
from standpipe.formats.alarm import parse_alarm
from standpipe.formats.documents import from_json
from standpipe.model.arrays import Bools
from standpipe.model.event import Event
from standpipe.model.fire import FireAlarm, FireCleared, FirePlan
from standpipe_sim.plant import Plant
from standpipe_sim.world.status import Status, details
from standpipe_sim.world.wire import Wire

TURNOUT = timedelta(minutes=4)
"""From the alarm until the crew has water on. An assumption."""
CHANGEOVER = timedelta(minutes=2)
"""For a crew that has water on to move to other hydrants. An assumption."""


@dataclass
class Incident:
    crew_ready: datetime
    alarm: FireAlarm | None = None
    """A fire that is raised in the console has none on the broker."""
    plan: FirePlan | None = None
    advice: tuple[str, ...] = ()
    """The hydrants that were approved, or else those that the latest plan recommends."""
    is_approved: bool = False
    hydrants: tuple[str, ...] = ()
    """Those that are open."""

    @property
    def is_settled(self) -> bool:
        return bool(self.hydrants) and set(self.advice or self.hydrants) == set(self.hydrants)


@dataclass(frozen=True)
class _Approval:
    hydrants: tuple[str, ...] = ()


class Dispatcher:
    def __init__(self, plant: Plant, clock: Clock, wire: Wire, seed: int) -> None:
        self._plant, self._clock, self._wire = plant, clock, wire
        self._random = np.random.default_rng(seed)
        self._raised: set[str] = set()
        self._listed: set[str] = set()
        self.incidents: dict[str, Incident] = {}
        self.on_water: Callable[[Incident, float], None] = lambda incident, flow_lps: None
        """Called whenever a crew opens hydrants, with the flow that they give."""
        wire.listen(wire.topics.fire_alarm, self._hear_alarm)
        wire.listen(f"{wire.topics.root}/plan/fire/+", self._hear_plan)
        wire.listen(wire.topics.event, self._hear_event)
        wire.listen(wire.topics.status, self._hear_status)

    def raise_fire(self, node: str, flow_lps: float) -> str:
        """Send an alarm, and return its id. No two runs share one, since the daemon remembers."""
        name = f"fire-{uuid.uuid4().hex[:6]}"
        alarm = {"id": name, "time": self._clock.now().isoformat(), "node": node}
        self._wire.send(self._wire.topics.fire_alarm, alarm | {"flow_lps": flow_lps})
        self._raised.add(name)
        return name

    def clear_fire(self, name: str) -> None:
        self._raised.discard(name)
        all_clear = {"id": name, "time": self._clock.now().isoformat(), "status": "cleared"}
        self._wire.send(self._wire.topics.fire_alarm, all_clear)

    def clear_own_fires(self) -> None:
        for name in sorted(self._raised):
            self.clear_fire(name)

    def any_customer(self, among: Bools | bool = True) -> str:
        """A junction with a demand, or any junction if the model has none."""
        network = self._plant.site.network
        demands = network.demands
        customers = np.bincount(demands.node, demands.base_lps, len(network.nodes)) > 0
        places = (customers if customers.any() else network.nodes.is_junction) & among
        return network.nodes.ids[int(self._random.choice(np.flatnonzero(places)))]

    async def raise_fires(self, every_s: float) -> None:
        """For ever: half of each span is quiet, and a fire burns for the other half."""
        flow_lps = self._plant.site.settings.fire.default_flow_lps
        while True:
            await self._clock.sleep(every_s / 2)
            name = self.raise_fire(self.any_customer(), flow_lps)
            await self._clock.sleep(every_s / 2)
            self.clear_fire(name)

    def has_water(self, name: str) -> bool:
        return name in self.incidents and bool(self.incidents[name].hydrants)

    def flow_lps(self, name: str) -> float:
        """What this incident's hydrants give now."""
        self._plant.advance(self._clock.now())
        return self._plant.hydrant_flow_lps(self.incidents[name].hydrants)

    def tick(self) -> None:
        for name, incident in self.incidents.items():
            if self._clock.now() < incident.crew_ready or incident.is_settled:
                continue
            self._plant.advance(self._clock.now())
            if incident.advice:
                self._open(incident, incident.advice)
            elif incident.alarm:
                self._open(incident, self._nearest(incident.alarm))
            if incident.hydrants:
                self.on_water(incident, self.flow_lps(name))

    def _hear_alarm(self, payload: bytes) -> None:
        alarm = parse_alarm(payload, self._plant.site, self._clock.now(), "alarm")
        if isinstance(alarm, FireCleared):
            self._stand_down(alarm.id)
        else:
            self._attend(alarm.id).alarm = alarm

    def _hear_status(self, payload: bytes) -> None:
        self._listed = set(from_json(Status, payload).incidents)

    def _hear_plan(self, payload: bytes) -> None:
        plan = from_json(FirePlan, payload)
        is_open = plan.alarm in self.incidents or plan.alarm in self._listed
        if not is_open or not 0 <= plan.recommended < len(plan.options):
            return
        incident = self._attend(plan.alarm)
        # Only a daemon in control puts a new plan in force over the one that was approved.
        is_new = incident.plan is not None and incident.plan.options != plan.options
        if is_new and self._plant.site.settings.control.mode == "control":
            incident.is_approved = False
        incident.plan = plan
        if not incident.is_approved:
            self._advise(incident, [draw.id for draw in plan.options[plan.recommended].hydrants])

    def _hear_event(self, payload: bytes) -> None:
        event = from_json(Event, payload)
        if event.kind == "fire_opened":
            self._attend(event.subject)
        elif event.kind == "fire_cleared":
            self._stand_down(event.subject)
        elif event.kind == "approved" and event.subject.startswith("fire/"):
            incident = self.incidents.get(event.subject.removeprefix("fire/"))
            if incident and (hydrants := details(_Approval, event).hydrants):
                incident.is_approved = True
                self._advise(incident, hydrants)

    def _attend(self, name: str) -> Incident:
        return self.incidents.setdefault(name, Incident(self._clock.now() + TURNOUT))

    def _stand_down(self, name: str) -> None:
        self._listed.discard(name)
        if name in self.incidents:
            self._plant.advance(self._clock.now())
            self._open(self.incidents.pop(name), ())

    def _advise(self, incident: Incident, hydrants: Iterable[str]) -> None:
        advice = tuple(name for name in hydrants if name in self._plant.hydrants)
        if incident.hydrants and set(advice) != set(incident.advice):
            incident.crew_ready = self._clock.now() + CHANGEOVER
        incident.advice = advice

    def _open(self, incident: Incident, hydrants: tuple[str, ...]) -> None:
        self._plant.close_hydrants(incident.hydrants)
        incident.hydrants = hydrants
        self._plant.open_hydrants(self._in_use())

    def _in_use(self) -> set[str]:
        return {name for incident in self.incidents.values() for name in incident.hydrants}

    def _nearest(self, alarm: FireAlarm) -> tuple[str, ...]:
        """Open free hydrants outward from the fire, until they give enough or no more may be."""
        plant, nodes = self._plant, self._plant.site.network.nodes
        distance = np.hypot(*(nodes.xy - (alarm.xy or np.nan)).T)
        if alarm.node:
            distance[nodes.index[alarm.node]] = 0
        distance = np.nan_to_num(distance, nan=np.inf)
        names = sorted(plant.hydrants, key=lambda name: distance[plant.hydrants[name].node])
        in_use = self._in_use()
        opened: tuple[str, ...] = ()
        for name in [name for name in names if name not in in_use][: alarm.max_hydrants]:
            opened += (name,)
            plant.open_hydrants(opened)
            if plant.hydrant_flow_lps(opened) >= alarm.flow_lps:
                break
        return opened
