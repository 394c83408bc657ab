"""Kills at random moments, while fires, failures and lock-outs come, are revised and go.

`python -m benchmarks.bench_kills 10` makes fewer.
"""

import random
import sys
import tempfile
import threading
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import httpx

import standpipe
from benchmarks.measure import Figures
from tests.support.daemon import control_room, now
from tests.support.hamlet import CALM, SCAN, alarm, cleared, write_hamlet
from tests.support.town import with_settings
from tests.support.waiting import eventually

KILLS = 200
LOCKS = {"Gate": "Gate", "PRV2": "PRV2", "Pump#1": "Pump%231"}
CATCH_UP_S = 10
# One scan is repeated, so no actuator would ever be seen to follow.
SETTINGS = CALM | {"control__retry_actuator_after_s": 0.001}


class Shift:
    """Dispatch and an operator, who note all that the broker or the daemon has acknowledged."""

    def __init__(self, daemon, bus, dice):
        self._daemon, self._bus, self._dice = daemon, bus, dice
        self.sent = {"fire": [], "failure": []}
        self.acts = 0
        self._open = {}
        self._may_be_locked = {link: {False} for link in LOCKS}

    def work(self):
        self._dice.choice([self.report, self._lock])()
        time.sleep(self._dice.expovariate(10))

    def report(self, topic=None):
        topic = topic or self._dice.choice(list(self.sent))
        if topic in self._open and self._dice.random() < 0.1:
            self._bus.send(f"alarm/{topic}", cleared(self._open.pop(topic)[0]))
            return
        count = len(self.sent[topic])
        name = self._open[topic][0] if topic in self._open else f"{topic}-{count}"
        burst = {"id": name, "kind": "burst", "link": "Lane", "repair_h": 8}
        message, flow_lps = (alarm(name), 14.5) if topic == "fire" else (burst, 2)
        self._open[topic] = name, (flow_lps := flow_lps + count / 10_000)
        self._bus.send(f"alarm/{topic}", message | {"flow_lps": flow_lps, "time": f"{now()}"})
        self.sent[topic].append(self._open[topic])

    def _lock(self):
        link, locked = self._dice.choice(list(LOCKS)), self._dice.random() < 0.5
        self._may_be_locked[link].add(locked)
        with suppress(httpx.TransportError):
            method = "PUT" if locked else "DELETE"
            self._daemon.act(method, f"locks/{LOCKS[link]}").raise_for_status()
            self._may_be_locked[link] = {locked}
            self.acts += 1

    def is_all_there(self):
        """The broker may still be bringing what it kept."""
        get, give_up_s = self._daemon.get, time.monotonic() + CATCH_UP_S
        locked = get("control")["locked"]
        if any((link in locked) not in may for link, may in self._may_be_locked.items()):
            return False
        while time.monotonic() < give_up_s:
            news = [each["alarm"] for each in get("incidents")]
            news += [each["failure"] for each in get("failures") if not each["offered"]]
            if {(each["id"], each["flow_lps"]) for each in news} == {*self._open.values()}:
                return True
            time.sleep(0.05)
        return False


def start(daemon, bus):
    """Gives how long it took to answer."""

    def answers():
        assert daemon.process.poll() is None, "the daemon did not start"
        with suppress(httpx.TransportError):
            return daemon.get("status")["online"]

    started_s = time.monotonic()
    daemon.start()
    eventually(answers, "the daemon")
    bus.send("telemetry", SCAN)
    return time.monotonic() - started_s


def kill_again_and_again(daemon, bus, kills):
    """A fifth fall in a start, and a third once the workers are warm."""
    dice, wrong_starts, start_s = random.Random(1), 0, None
    shift = Shift(daemon, bus, dice)
    while kills:
        for topic in shift.sent:
            shift.report(topic)
        killer = threading.Timer(dice.uniform(0, 2), daemon.kill)
        killer.start()
        while killer.is_alive():
            shift.work()
        kills -= 1
        shift.report()  # while nobody is listening
        if kills and start_s and dice.random() < 0.25:
            daemon.start()
            time.sleep(start_s * dice.uniform(0.6, 1.1))  # before that it only imports
            daemon.kill()
            kills -= 1
        start_s = start(daemon, bus)
        wrong_starts += not shift.is_all_there()
        if dice.random() < 0.4:
            daemon.wait_until_ready()
    return shift, wrong_starts


def main():
    kills = int(sys.argv[1]) if sys.argv[1:] else KILLS
    with (
        tempfile.TemporaryDirectory() as name,
        control_room(write_hamlet(Path(name)), Path(name), **SETTINGS) as (daemon, bus, _),
        Figures() as figures,
    ):
        bus.send("telemetry", SCAN)
        shift, wrong_starts = kill_again_and_again(daemon, bus, kills)
        daemon.stop()
        site = with_settings(daemon.site, storage={"folder": daemon.storage})
        entries = standpipe.journal(site).entries
        sent = shift.sent["fire"] + shift.sent["failure"]
        taken = [(e.subject, e.body["flow_lps"]) for e in entries if e.kind in ("alarm", "failure")]
        seqs = [setpoint["seq"] for setpoint in bus.all("setpoint")]
        figures.report("kills", kills)
        figures.report("alarms and revisions acknowledged", len(sent))
        figures.report("lock-outs and unlockings acknowledged", shift.acts)
        figures.report("setpoints heard", len(seqs), at_least=kills / 4)
        faults = {
            "starts with a fire, failure or lock-out not as acknowledged": wrong_starts,
            "alarms missing from the journal": len({*sent} - {*taken}),
            "alarms handled twice": len(taken) - len({*taken}),
            "setpoints missing from the journal": len(
                {*seqs} - {e.body.get("seq") for e in entries}
            ),
            "setpoints whose seq did not rise": sum(a >= b for a, b in pairwise(seqs)),
            "false reports of a damaged journal": len(daemon.logged("journal_damaged")),
            "tasks that failed": len(daemon.logged("task failed")),
        }
        for what, count in faults.items():
            figures.report(what, count, at_most=0)


main()
