"""Listen to a site's topics. Every line answers a message that was heard, or a crew's report."""

from standpipe.formats.alarm import parse_alarm
from standpipe.formats.documents import from_json
from standpipe.formats.tariff import parse_tariff
from standpipe.model.event import Event
from standpipe.model.fire import FireCleared, FirePlan
from standpipe.model.pressure import PressurePlan
from standpipe.model.pumps import PumpPlan
from standpipe.model.response import Failure, ResponsePlan
from standpipe_sim.line import Line, Subject, Tell
from standpipe_sim.narration import words
from standpipe_sim.narration.read_back import ReadBack
from standpipe_sim.world import World
from standpipe_sim.world.dispatcher import Incident
from standpipe_sim.world.status import Status
from standpipe_sim.world.valve_crews import Turn


class Narrator:
    """Its public attributes say what it has heard so far."""

    def __init__(self, world: World, tell: Tell) -> None:
        self._site, self._clock, self._tell = world.plant.site, world.clock, tell
        self.status = Status()
        self.is_trusted = False
        self.pump_plan: PumpPlan | None = None
        """The first since the latest tariff."""
        self.fire_plans: dict[str, FirePlan] = {}
        """The final plan of each open incident."""
        self._fires = world.dispatcher.incidents
        self._responses: dict[str, str] = {}
        self._has_told_pressure = False
        self.read_back = ReadBack(world, self.say)
        wire, topics = world.wire, world.wire.topics
        wire.listen(topics.status, self._hear_status)
        wire.listen(topics.tariff, self._hear_tariff)
        wire.listen(topics.pump_plan, self._hear_pump_plan)
        wire.listen(topics.pressure_plan, self._hear_pressure_plan)
        wire.listen(topics.fire_alarm, self._hear_alarm)
        wire.listen(f"{topics.root}/plan/fire/+", self._hear_fire_plan)
        wire.listen(f"{topics.root}/plan/response/+", self._hear_response_plan)
        wire.listen(topics.event, self._hear_event)
        wire.listen(topics.rejected, self._hear_rejection)
        world.dispatcher.on_water = self._hear_crew
        world.valve_crews.on_failure = self._see_failure
        world.valve_crews.on_turns = self._see_turns
        world.valve_crews.on_repair = self._see_repair

    def say(self, subject: Subject, text: str, chart: tuple[str, ...] = ()) -> None:
        self._tell(Line(self._clock.now().astimezone(self._site.timezone), subject, text, chart))

    def _hear_status(self, payload: bytes) -> None:
        before, now = self.status, from_json(Status, payload)
        self.status = now
        if now.ready and not before.ready:
            self.say(
                "daemon",
                f"Standpipe is ready, in {now.mode} mode, with HTTP on port {now.http_port}.",
            )
        if before.online and not now.online:
            self.say("warning", "Standpipe has gone offline.")
        if not now.ready:
            self.is_trusted = False
            return
        trusted = now.trust is not None and now.trust >= self._site.settings.control.min_trust
        if trusted and not self.is_trusted:
            self.say("twin", f"The twin estimates from live data, with a trust of {now.trust:.2f}.")
        if self.is_trusted and not trusted:
            self.say("warning", f"Trust in the twin has fallen to {now.trust or 0:.2f}.")
        self.is_trusted = trusted
        for name in sorted(set(before.incidents) - set(now.incidents)):
            self.fire_plans.pop(name, None)
            self._responses.pop(name, None)

    def _hear_tariff(self, payload: bytes) -> None:
        site = self._site
        tariff = parse_tariff(payload, site.settings.tariff, site.timezone, "tariff")
        self.pump_plan = None
        self.say("market", words.tariff(site, tariff))

    def _hear_pump_plan(self, payload: bytes) -> None:
        plan = from_json(PumpPlan, payload)
        if plan.final and self.pump_plan is None:
            self.pump_plan = plan
            self.say("pumps", words.pump_plan(plan), words.pump_chart(self._site, plan))

    def _hear_pressure_plan(self, payload: bytes) -> None:
        plan = from_json(PressurePlan, payload)
        if not self._has_told_pressure:
            self._has_told_pressure = True
            self.say("valves", words.pressure_plan(self._site, plan))

    def _hear_alarm(self, payload: bytes) -> None:
        alarm = parse_alarm(payload, self._site, self._clock.now(), "alarm")
        if isinstance(alarm, FireCleared):
            self.say("fire", f"The fire is out, and dispatch clears {alarm.id}.")
        else:
            place = f" at {alarm.node}" if alarm.node else ""
            flow = self._site.network.units.flow.show(alarm.flow_lps, 0)
            self.say("fire", f"A fire starts{place}. Dispatch asks for {flow} as {alarm.id}.")

    def _hear_fire_plan(self, payload: bytes) -> None:
        plan = from_json(FirePlan, payload)
        if plan.final:
            told, self.fire_plans[plan.alarm] = self.fire_plans.get(plan.alarm), plan
            if told is None or told.options != plan.options:  # not just marked as outdated
                self.say("fire", words.fire_plan(self._site, plan))

    def _hear_response_plan(self, payload: bytes) -> None:
        plan = from_json(ResponsePlan, payload)
        if plan.final and (text := words.response_plan(plan)) != self._responses.get(plan.event):
            self._responses[plan.event] = text
            self.say("failure", text)

    def _see_failure(self, failure: Failure) -> None:
        what = "bursts" if failure.kind == "burst" else "goes out of service"
        self.say("failure", f"{failure.link} {what}.")

    def _see_turns(self, turns: list[Turn]) -> None:
        self.say("failure", words.turns(self._site, turns))

    def _see_repair(self, failure: Failure, valves: list[str]) -> None:
        put_back = f", and the crew puts {words.listed(valves)} back" if valves else ""
        self.say("failure", f"{failure.link} is back in service{put_back}.")

    def _hear_crew(self, incident: Incident, flow_lps: float) -> None:
        why = "as advised" if incident.advice else "the nearest, having no advice"
        why = "as approved" if incident.is_approved else why
        flow = self._site.network.units.flow.show(flow_lps)
        self.say(
            "fire", f"The crew opens {words.listed(incident.hydrants)}, {why}, and gets {flow}."
        )

    def _hear_event(self, payload: bytes) -> None:
        event = from_json(Event, payload)
        if event.kind == "fire_opened":
            if self._fires[event.subject].alarm is None:  # or the alarm has been told
                self.say("fire", event.message)
        elif event.kind == "failure_opened":
            self.say("failure", event.message)
        elif event.severity != "info":
            self.say("warning", event.message)

    def _hear_rejection(self, payload: bytes) -> None:
        self.say("warning", f"Standpipe refused a message: {payload.decode()}")
