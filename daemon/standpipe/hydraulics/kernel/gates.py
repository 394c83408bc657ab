"""Links that decide their own status: check valves, pumps, regulators and links at tanks."""

import numpy as np

from standpipe.hydraulics.kernel.laws import SHUT_RESISTANCE
from standpipe.hydraulics.kernel.native import Records, compiled
from standpipe.hydraulics.kernel.reduction import Reduction, at_tank
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.instant import Mode
from standpipe.model.network import LinkKind, Network

Selection = list[int] | Ints | slice
SHUT, OPEN, ACTIVE = range(3)
REGULATORS = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)

_PRV, _PSV, _FCV = map(int, REGULATORS)
_NOT_REGULATING = 0
_HEAD_SLACK_M = 1.5e-4
_FLOW_SLACK_LPS = 1e-3
_LEVEL_ROUNDING_M = 1e-9
_GRIP = 1e9  # L/s that a valve adds for each metre by which it misses its pressure
_HELD_M = 1e-6
_PUSH_PER_SETTING = np.bincount(REGULATORS, (_GRIP, -_GRIP, 1.0))

_GATE = np.dtype(
    [
        ("link", np.uint32),
        ("run", np.uint32),
        ("start", np.uint32),
        ("end", np.uint32),
        ("status", np.int32),
        ("regulates", np.int32),
        ("datum_m", float),  # what the setting of a PRV or PSV is measured from
        ("opens_at_m", float),  # the loss at zero flow: minus a pump's shut-off head
        ("forward", np.bool_),
        ("backward", np.bool_),
    ],
    align=True,
)


class Gates:
    def __init__(self, network: Network, reduction: Reduction) -> None:
        self._network = network
        links = network.links
        self._one_way = np.isin(links.kind, (LinkKind.CHECK_VALVE, LinkKind.PUMP))
        self._is_regulator = np.isin(links.kind, REGULATORS)
        self.links = gated = np.flatnonzero(self._one_way | self._is_regulator | at_tank(network))
        self._with_spare = np.zeros(len(gated) + 1, dtype=_GATE)
        self._with_spare["status"] = OPEN
        self._place = np.full(len(links), len(gated))
        self._place[gated] = np.arange(len(gated))
        self.table = table = self._with_spare[:-1]
        runs = reduction.link_of[gated]
        table["link"], table["run"], table["status"] = gated, runs, ACTIVE
        table["start"], table["end"] = reduction.start[runs], reduction.end[runs]
        held = np.where(links.kind == LinkKind.PSV, links.start, links.end)[gated]
        table["datum_m"] = network.nodes.elevation_m[held]
        self._full = self._empty = np.zeros(len(network.nodes), dtype=bool)

    def set_levels(self, fixed_head_m: Floats) -> bool:
        """Note which tanks can take no more, or give no more, and say whether that is news."""
        full, empty = np.zeros((2, len(fixed_head_m)), dtype=bool)
        for tank in self._network.tanks:
            level_m = fixed_head_m[tank.node] - self._network.nodes.elevation_m[tank.node]
            if tank.diameter_m > 0:  # EPANET takes one with no width for a reservoir
                is_full = level_m >= tank.max_level_m - _LEVEL_ROUNDING_M
                full[tank.node] = is_full and not tank.can_overflow
                empty[tank.node] = level_m <= tank.min_level_m + _LEVEL_ROUNDING_M
        is_news = not (np.array_equal(full, self._full) and np.array_equal(empty, self._empty))
        self._full, self._empty = full, empty
        return is_news

    def update(self, modes: Ints, still_loss_m: Floats) -> None:
        """Follow the links' modes, given each gate's loss at zero flow."""
        links, gated, table = self._network.links, self.links, self.table
        mode, kind = modes[gated], links.kind[gated]
        start, end = links.start[gated], links.end[gated]
        regulating = self._is_regulator[gated] & (mode == Mode.REGULATING.value)
        one_way = self._one_way[gated] | (regulating & (kind != _FCV))
        in_use = (mode != Mode.CLOSED.value) | (kind == LinkKind.CHECK_VALVE.value)
        forward = in_use & ~self._empty[start] & ~self._full[end]
        backward = in_use & ~self._empty[end] & ~self._full[start] & ~one_way
        regulates = np.where(regulating, kind, _NOT_REGULATING)
        changed = (forward != table["forward"]) | (backward != table["backward"])
        changed |= regulates != table["regulates"]
        table["forward"], table["backward"], table["regulates"] = forward, backward, regulates
        table["opens_at_m"] = still_loss_m
        self.restart(changed)

    def restart(self, which: Bools | bool = True) -> None:
        """Give gates the status that a solve should first try."""
        table = self.table
        working = np.where(table["regulates"] == _NOT_REGULATING, OPEN, ACTIVE)
        first = np.where(table["forward"] | table["backward"], working, SHUT)
        table["status"] = np.where(which, first, table["status"])

    def status_of(self, links: Selection) -> Ints:
        """By original link. One that is not a gate counts as open."""
        return np.asarray(self._with_spare["status"][self._place[links]])

    def push_per_setting(self, links: Selection) -> Floats:
        """The flow that a regulator at work first adds for a unit more of setting."""
        chosen = self._with_spare.take(self._place[links])
        return np.asarray(_PUSH_PER_SETTING[chosen["regulates"]] * (chosen["status"] == ACTIVE))


@compiled
def review(
    gates: Records, setting: Floats, head: Floats, flow: Floats, loss: Floats, most: int
) -> int:
    """Change up to `most` statuses that the heads and flows contradict, and count the changes."""
    changes = 0
    for index in range(len(gates)):
        gate = gates[index]
        before_m, after_m, q = head[gate.start], head[gate.end], flow[gate.run]
        # How far a regulator is from having to throttle; and the head that it has to spare.
        room = 1.0
        if gate.regulates == _PRV:
            room = gate.datum_m + setting[gate.link] - after_m
        elif gate.regulates == _PSV:
            room = before_m - gate.datum_m - setting[gate.link]
        elif gate.regulates == _FCV:
            room = setting[gate.link] - q
        status = gate.status
        if status == SHUT:
            drive_m = before_m - after_m - gate.opens_at_m
            if gate.forward and drive_m > _HEAD_SLACK_M and room > _HEAD_SLACK_M:
                throttles = (gate.regulates == _PRV or gate.regulates == _PSV) and drive_m > room
                status = ACTIVE if throttles else OPEN
            elif gate.backward and drive_m < -_HEAD_SLACK_M:
                status = OPEN
        elif abs(q) > _FLOW_SLACK_LPS and not (gate.forward if q > 0 else gate.backward):
            status = SHUT
        elif status == OPEN and room < -_HEAD_SLACK_M:
            status = ACTIVE
        elif status == ACTIVE and before_m - after_m - room * (gate.regulates != _FCV) < (
            loss[gate.run] - _HEAD_SLACK_M
        ):
            status = OPEN
        if status != gate.status and changes < most:
            gate.status = status
            changes += 1
    return changes


@compiled
def linearise(gates: Records, setting: Floats, head: Floats, flow: Floats, linear: Floats) -> None:
    """Overrule the linearised laws of the gates that are shut or regulating."""
    seep = 1 / SHUT_RESISTANCE
    for index in range(len(gates)):
        gate = gates[index]
        if gate.status == OPEN:
            continue
        from_start = from_end = seep
        push = seep * (head[gate.start] - head[gate.end]) - flow[gate.run]
        if gate.status == ACTIVE and gate.regulates == _FCV:
            push += setting[gate.link]
        elif gate.status == ACTIVE:
            target_m = gate.datum_m + setting[gate.link]
            if gate.regulates == _PRV:
                from_end, miss_m = _GRIP, target_m - head[gate.end]
            else:
                from_start, miss_m = _GRIP, head[gate.start] - target_m
            push = _GRIP * miss_m if abs(miss_m) > _HELD_M else 0.0
        linear[0, gate.run], linear[1, gate.run], linear[2, gate.run] = push, from_start, from_end
