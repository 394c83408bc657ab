"""A seeded mix of all that can happen at once, and what must be true after each step of it."""

import os
import random
import tempfile
from collections import Counter
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import reduce
from pathlib import Path
from unittest.mock import patch

import numpy as np

from standpipe.formats.site_file import load_site
from standpipe.model.problems import ConflictError
from standpipe.model.response import Failure
from standpipe.service.control import operator
from standpipe.service.control.supervisor import Priority
from standpipe.service.incidents import failures, fires
from tests.scenarios.virtual import control_room, run
from tests.support.hamlet import MODEL, TAGS, write_hamlet
from tests.support.tariffs import cheap_between

STEPS = 8
WITHIN = 0.03
PUMP, VALVES = "Pump#1", {"PRV/1": 22, "PRV2": 22, "Gate": "closed"}
FAILURES = [
    *(("burst", link) for link in ("Ford", "Bridge", "East")),
    *(("outage", link) for link in ("PRV2", PUMP, "Back")),
]
# A failure's own plan puts its hole in the middle of the pipe, and the twin and the plant at the
# ends. That is the same thing on a pipe that loses little head, so the bursts are on such pipes.
EDITS = {
    "[RESERVOIRS]": "Bank 57 0\nGreenside 58 0\n[RESERVOIRS]",
    "Lane Out2 Farm 2500": "Ford Bank Farm 10 100 110\nLane Out2 Bank 2490",
    "Low Green Church 300": "Bridge Green Greenside 10 150 110\nLow Greenside Church 290",
    "Farm 2400 -100": "Farm 2400 -100\nBank 2390 -100\nGreenside 2110 300",
    "Tower BELOW 2": "Tower BELOW 4",  # so that its PLC would start a pump that was let go
}
MORE_TAGS = """church,pressure,Church,m
farm,pressure,Farm,m
trunk,flow,Trunk,L/s
"""
SETTINGS = {
    "control__mode": "control",
    "response__no_supply_m": 10,  # as for fires, since the plant has only one law
    "response__full_supply_m": 20,
    "pumps__drift": 0.02,
    "pumps__max_starts": 12,
    "pumps__time_limit_s": 1000,  # searches stop by count, and no solver may stop by the clock
}


@contextmanager
def hamlet(**settings):
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as name:
        site_file = write_hamlet(folder := Path(name))
        (folder / "tags.csv").write_text(TAGS + MORE_TAGS)
        model = reduce(lambda text, edit: text.replace(*edit), EDITS.items(), MODEL)
        (folder / "hamlet.inp").write_text(model)
        yield site_with(site_file, storage__folder=folder / "state", **settings)


def site_with(site_file, **settings):
    named = {f"STANDPIPE_{key.upper()}": str(value) for key, value in (SETTINGS | settings).items()}
    with patch.dict(os.environ, named):
        return load_site(site_file)


def play(seed, log=None):
    """Returns the count of each comparison that was made, and all that the daemon published."""

    async def scenario(site):
        async with control_room(site, seed) as room:
            story = Scenario(room, seed)
            try:
                await story.play()
            finally:
                if log is not None:
                    log.extend([story.diary, room.heard])
        return story.compared, room.heard

    with hamlet(control__routine_pressure=seed % 2 == 0) as site:
        return run(scenario(site))


class Scenario:
    def __init__(self, room, seed):
        self.room, self.plant, self.dice = room, room.plant, random.Random(-seed)
        self.fires, self.failures, self.turned = {}, {}, {}
        self.sent, self.delayed, self.diary, self.compared = [], [], [], Counter()
        self.locked, self.is_stopped, self.off_from = set(), False, None
        room.after_scan = self.check_pump_stays_off

    async def play(self):
        happenings = {
            self.raise_fire: 5,
            self.clear_fire: 2,
            self.raise_failure: 3,
            self.clear_failure: 1,
            self.work_on_failure: 3,
            self.repeat_message: 2,
            self.decide: 3,
            self.override: 2,
            self.lock: 2,
            self.rest_pump: 1,
            self.stop_or_resume: 1,
            self.send_tariff: 1,
            self.restart: 2,
        }
        for _ in range(STEPS):
            for happen in self.dice.choices(
                [*happenings], happenings.values(), k=self.dice.randint(1, 3)
            ):
                with suppress(ConflictError):  # as when an operator is a moment too late
                    await happen()
                await self.room.wait(self.dice.choice([0.1, 1, 20]))
            await self.settle_and_check()
        await self.end_everything()
        await self.settle_and_check()
        await self.room.wait(600)
        await self.settle_and_check()
        self.check_routine_values()

    # What happens

    async def raise_fire(self):
        name, dice = self.dice.choice("ab"), self.dice
        node = (
            self.fires[name]["node"]
            if name in self.fires
            else dice.choice(["Green", "Church", "Mill"])
        )
        need = {"flow_lps": dice.choice([5, 12, 14.5, 24]), "max_hydrants": dice.choice([1, 2])}
        self.fires[name] = {"id": name, "node": node} | need
        self.dispatch("alarm/fire", self.fires[name])

    async def clear_fire(self):
        if name := self.pick(self.fires):
            del self.fires[name]
            self.dispatch("alarm/fire", {"id": name, "status": "cleared"})

    async def raise_failure(self):
        kind, link = self.dice.choice(FAILURES)
        if link not in self.failures and len(self.failures) < 3:
            flow = {"flow_lps": self.dice.choice([2, 6])} if kind == "burst" else {}
            self.failures[link] = report = {
                "id": link,
                "kind": kind,
                "link": link,
                "repair_h": 4,
            } | flow
            self.plant.fail(Failure(time=self.plant.time, **report))
            self.dispatch("alarm/failure", report)

    async def clear_failure(self):
        if name := self.pick(self.failures):
            del self.failures[name]
            self.plant.repair(name)
            self.dispatch("alarm/failure", {"id": name, "status": "cleared"})

    async def work_on_failure(self):
        cases = self.room.picture.failures.open
        if not (name := self.pick(cases.keys() & self.failures)) or not (plan := cases[name].plan):
            return
        for_crews = [
            a for a in cases[name].under_way.ordered if not a.remote and a.kind != "tanker"
        ]
        if not for_crews or self.dice.random() < 0.3:
            option = self.dice.randrange(len(plan.options))
            await self.act(failures.ResponseChosen("duty", name, cases[name].plan_id, option))
        elif self.dice.random() < 0.2:
            await self.act(failures.ValveStuck("duty", name, for_crews[0].id))
        else:
            action = for_crews[0]
            await self.act(failures.ActionConfirmed("duty", name, action))
            fixed = "open" if action.kind == "open_valve" else "closed"
            self.turned.setdefault(name, {})[action.id] = action.setting_m or fixed
            self.plant.turn(action.id, action.setting_m or fixed)

    async def repeat_message(self):
        if self.sent:
            self.deliver(self.dice.choice(self.sent))

    async def decide(self):
        picture = self.room.picture
        if source := self.pick(picture.supervisor.pending):
            decision = self.dice.choice([operator.Approved, operator.Approved, operator.Declined])
            await self.act(decision("duty", picture.supervisor.pending[source].number))
        elif (name := self.pick(picture.fires.open)) and (fire := picture.fires[name]).plan:
            option = self.dice.randrange(len(fire.plan.options))
            await self.act(fires.FireOptionApproved("duty", name, fire.plan_id, option))

    async def override(self):
        link, value = self.dice.choice(
            [("PRV/1", 21), ("PRV/1", 26), ("PRV2", 25), ("Gate", 1), (PUMP, 1)]
        )
        await self.act(
            operator.Overridden("duty", link, float(value), self.dice.choice([300, 7200]))
        )

    async def lock(self):
        link = self.dice.choice([*VALVES, PUMP])
        await self.act(operator.LockSet("duty", link, link not in self.locked))
        self.locked ^= {link}

    async def rest_pump(self):
        if self.off_from is None:
            await self.act(operator.TakenOutOfService("duty", PUMP))
            self.off_from = self.plant.time + timedelta(minutes=5)  # time for a restart too
        else:
            self.off_from = None
            await self.act(operator.PutInService("duty", PUMP))

    async def stop_or_resume(self):
        await self.act((operator.Resumed if self.is_stopped else operator.Stopped)("duty"))
        self.is_stopped = not self.is_stopped

    async def send_tariff(self):
        first_hour = self.dice.choice([0, 3, 12])
        self.note("tariff", first_hour)
        self.room.send("tariff", cheap_between(self.plant.time, first_hour, first_hour + 9))

    async def restart(self):
        self.note("kill")
        await self.room.kill()
        if self.dice.random() < 0.5:  # while nobody is listening
            await self.dice.choice([self.raise_fire, self.clear_fire, self.clear_failure])()
        await self.room.wait(self.dice.choice([1, 40]))
        self.room.start()

    async def end_everything(self):
        while self.fires or self.failures:
            await self.clear_fire()
            await self.clear_failure()
        for link in (*VALVES, PUMP):
            await self.act(operator.OverrideEnded("duty", link))
            await self.act(operator.LockSet("duty", link, locked=False))
        self.locked, self.is_stopped, self.off_from = set(), False, None
        await self.act(operator.PutInService("duty", PUMP))
        await self.act(operator.Resumed("duty"))

    def dispatch(self, topic, news):
        """Some messages are overtaken by later ones."""
        self.sent.append((topic, news | {"time": self.room.clock.now()}))
        (self.delayed.append if self.dice.random() < 0.25 else self.deliver)(self.sent[-1])

    def deliver(self, message):
        self.note(*message)
        self.room.send(*message)

    async def act(self, event):
        self.note(event)
        await self.room.act(event)

    def note(self, *what):
        self.diary.append((self.room.clock.now(), *what))

    def pick(self, names):
        return self.dice.choice(sorted(names)) if names else None

    # What must be true

    async def settle_and_check(self):
        room = self.room
        while self.delayed:
            self.deliver(self.delayed.pop())
        await room.wait(5)
        for name in sorted(self.turned.keys() - room.picture.failures.open.keys()):
            for valve in self.turned.pop(name):
                if not any(valve in others for others in self.turned.values()):
                    self.plant.restore(valve)
        await room.settle()
        self.note("check")
        self.check_nothing_is_lost()
        seqs = [setpoint.seq for setpoint in room.setpoints]
        assert seqs == sorted(set(seqs)), "seq has not risen"
        for fire in room.picture.burning:
            self.check_fire_plan(fire)
        for case in room.picture.real_failures:
            self.check_response_plan(case.plan)
        self.check_pump_plan(room.picture.pumps.latest)
        self.check_pressure_plan(room.picture.pressure.latest)

    def check_nothing_is_lost(self):
        picture = self.room.picture
        needs = {name: fire.alarm.flow_lps for name, fire in picture.fires.open.items()}
        assert needs == {name: fire["flow_lps"] for name, fire in self.fires.items()}, "fires"
        kinds = {case.failure.id: case.failure.kind for case in picture.real_failures}
        assert kinds == {name: each["kind"] for name, each in self.failures.items()}, "failures"
        supervisor = picture.supervisor
        assert (supervisor.locked, supervisor.stopped) == (self.locked, self.is_stopped)

    def check_pump_stays_off(self):
        if self.off_from is not None and self.plant.time > self.off_from:
            assert self.room.position(PUMP) in (0, "closed"), "a pump runs while out of service"
            self.compared["pump off"] += 1

    def is_a_promise(self, plan, source):
        """One that waits for an operator promises nothing until it is approved."""
        return (
            plan
            and not plan.outdated_because
            and source not in self.room.picture.supervisor.pending
        )

    def check_fire_plan(self, fire):
        if self.is_a_promise(fire.plan, fire.source):
            flow_lps = self.plant.hydrant_flow_lps(use.id for use in fire.option.hydrants)
            self.compare("fire flow", fire.option.flow_lps, flow_lps, least=3)

    def check_response_plan(self, plan):
        assert not plan.outdated_because
        prediction = plan.do_nothing.prediction
        steps = (self.plant.time - prediction.start).total_seconds() / prediction.step_s
        step_end = prediction.start + timedelta(seconds=(int(steps) + 1) * prediction.step_s)
        if any(self.plant.time < time < step_end for time in self.scheduled_moves()):
            return  # it has one value for each quarter of an hour
        for reading in self.plant.readings():
            values, kind = prediction.values.get(reading.tag), self.room.site.tags[reading.tag].kind
            if kind == "level":
                level_m = np.interp(steps, range(len(values)), values)
                self.compare("failure's level", level_m, reading.value, least=6)
            elif values:  # a main below zero pressure is empty
                value = max(reading.value, 0) if kind == "pressure" else reading.value
                self.compare(
                    f"failure's {kind}", values[int(steps)], value, least=10, of=reading.tag
                )

    def scheduled_moves(self):
        return [
            each.until for each in self.room.picture.operations.setpoints.values() if each.until
        ]

    def check_pump_plan(self, plan):
        if self.is_a_promise(plan, "pumps"):
            elapsed_s, (level_m,) = (
                (self.plant.time - plan.start).total_seconds(),
                self.plant.levels_m.values(),
            )
            planned_m = np.interp(elapsed_s, *zip(*plan.levels_m["Tower"], strict=True))
            self.compare("pump plan's level", planned_m, level_m, least=6)

    def check_pressure_plan(self, plan):
        if self.is_a_promise(plan, "pressure"):
            elapsed_s = (self.plant.time - plan.start).total_seconds()
            for valve, steps in plan.valves.items():
                for step in steps:
                    if step.start_s <= elapsed_s < step.end_s:
                        self.compare("pressure", step.setting_m, self.room.position(valve), least=0)

    def compare(self, what, promised, given, least, of=""):
        """A figure near zero is held to 3% of `least`, which for a level is the tank's depth."""
        error = abs(promised - given) / max(abs(given), least)
        assert error <= WITHIN, (
            f"{what} {of}: the plan says {promised:.2f}, and the plant {given:.2f}"
        )
        self.compared[what] += 1

    def check_routine_values(self):
        picture, now = self.room.picture, self.plant.time
        assert all(
            each.order.priority == Priority.ROUTINE for each in picture.issued.active.values()
        )
        routine = dict(VALVES)
        for proposal in picture.supervisor.active.values():
            routine |= proposal.values_at(now)
        for link, value in routine.items():
            position = self.room.position(link)
            position = {"closed": 0, "open": 1}.get(position, position)
            value = 0 if value == "closed" else value
            assert abs(position - value) < 0.05, f"{link} is left at {position}, not {value}"
            self.compared["routine value"] += 1
