"""Kills at random moments of a fire. `make bench ARGS=kills` makes many more."""

import random
import time

from tests.support.hamlet import SCAN, alarm, cleared
from tests.support.waiting import eventually, is_running


def test_no_alarm_is_lost_or_handled_twice_and_seq_only_rises(room):
    daemon, bus, _ = room
    dice, sent, orphans = random.Random(6), [], []

    def revise():
        sent.append(14.5 + len(sent) / 100)
        bus.send("alarm/fire", alarm("a", flow_lps=sent[-1]), retain=True)

    for kills in range(1, 6):
        orphans += [worker.pid for worker in daemon.workers().values()]
        revise()
        time.sleep(dice.choice([0.003, 0.03, 0.3]) * dice.random())
        daemon.kill()
        if dice.random() < 0.3:
            revise()  # while nobody is listening

        mark = bus.mark()
        daemon.start()
        bus.first("status", mark, online=True, incidents=["a"])
        bus.send("telemetry", SCAN)
        if kills in (2, 5):  # the others are killed while their workers still start
            daemon.wait_until_ready()
        bus.first("setpoint/PRV/1", mark, reason="fire")
        eventually(lambda: daemon.get("incidents")[0]["alarm"]["flow_lps"] == sent[-1])

    bus.send("alarm/fire", cleared("a"))
    assert abs(bus.first("setpoint/PRV/1", reason="pressure")["value"] - 22) < 0.1
    setpoints, journal = bus.all("setpoint"), daemon.get("journal?last=1000")
    seqs = [setpoint["seq"] for setpoint in setpoints]
    assert seqs == sorted(set(seqs))
    assert [entry["body"]["flow_lps"] for entry in journal if entry["kind"] == "alarm"] == sent
    assert set(seqs) <= {entry["body"].get("seq") for entry in journal}
    eventually(lambda: not any(map(is_running, orphans)), "the workers of killed daemons to end")
