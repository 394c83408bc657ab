"""The one path from proposals to setpoints: supervisor, guard, journal, broker."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from itertools import groupby

from standpipe.connect.tasks import real_s
from standpipe.service.context import ServiceContext
from standpipe.service.control import guard
from standpipe.service.control.guard import Refusal, Situation, Verdict
from standpipe.service.control.guard_replay import Group, replay_merged
from standpipe.service.control.supervisor import Order, Priority, Supervisor
from standpipe.service.events import ClockJumped
from standpipe.service.picture import Entry, Picture, Transmission
from standpipe.service.workers.worker import JobError

_TICK_S = 0.25
_LEAST_REAL_LIFE_S = 6.0  # on a fast clock, or a setpoint could expire on the wire
_REPLAY_LIMIT_S = 10.0
_RETRY_REPLAY_S = 1.0


@dataclass(frozen=True)
class Tick:
    """Time has passed."""

    inhibit_reason: str | None

    def apply(self, picture: Picture) -> Picture:
        now, state, reason = picture.now, picture.state, self.inhibit_reason
        issued = picture.issued.without_lapsed(now)
        if state is not None and picture.doubt is None:
            for pump in picture.actuators.values():
                if pump.kind == "pump" and pump.id not in issued.active:
                    issued = issued.note_running(pump.id, pump.value_in(state) > 0, now)
        if reason is None and picture.inhibit_reason is not None:
            picture = picture.announce("in_control", "info", "control", "This daemon has control.")
        elif reason != picture.inhibit_reason:
            message = f"This daemon stands down and sends no setpoints, because {reason}."
            picture = picture.announce("standing_down", "critical", "control", message)
        supervisor = picture.supervisor.expire(now)
        return replace(picture, supervisor=supervisor, issued=issued, inhibit_reason=reason)


@dataclass(frozen=True)
class OrdersJudged:
    verdict: Verdict
    situation: Situation
    resend: frozenset[str]
    sender: str

    def apply(self, picture: Picture) -> Picture:
        verdict, state, actuators = self.verdict, picture.state, picture.actuators
        measured = {link: actuators[link].value_in(state) for link in verdict.moves if state}
        issued, setpoints = guard.issue(
            *(verdict, picture.supervisor, picture.issued, actuators),
            replace(self.situation, now=picture.now),
            measured,
            self.resend,
        )
        picture = replace(self._report_refusals(picture), issued=issued)
        for setpoint in (replace(each, sender=self.sender) for each in setpoints):
            link, active = setpoint.link, issued.active[setpoint.link]
            entry = Entry("hand_back" if active.handed_back else "refresh", link, setpoint)
            if link in verdict.moves:
                entry = replace(entry, kind="setpoint", state=state)
            picture = picture.causing(entry, Transmission(setpoint, active))
        return picture

    def _report_refusals(self, picture: Picture) -> Picture:
        refused = {
            link: (self.verdict.orders[link], r) for link, r in self.verdict.refusals.items()
        }
        for link, (order, refusal) in refused.items():
            earlier = picture.refused.get(link)
            if not earlier or (earlier[0], earlier[1].check) != (order, refusal.check):
                picture = picture.announce(
                    "setpoint_refused",
                    "critical" if order.priority < Priority.RETURN else "warning",
                    link,
                    f"{link} is not moved to {order.value:g} for {order.source}: {refusal.why}.",
                    check=refusal.check,
                )
        return picture if refused == picture.refused else replace(picture, refused=refused)


class Controller:
    def __init__(self, context: ServiceContext) -> None:
        self._context = context
        self.ticked_s = real_s()
        self._connection, self._replayed_s = 0, 0.0
        self._jumps, self._unsure = context.subscribe(ClockJumped), frozenset[str]()

    async def run(self) -> None:
        context = self._context
        while True:
            context.handle(Tick(context.inhibit_reason))
            seen = context.picture.supervisor
            # What is issued must not run ahead of the PLCs.
            if not context.outbox.is_connected or await self._reconcile():
                await context.journal.commit()
                await context.until(partial(_has_other_proposals, seen), _TICK_S)
            self.ticked_s = real_s()

    async def _reconcile(self) -> bool:
        """False if the picture changed under the verdict."""
        context, picture = self._context, self._context.picture
        situation = self._situation(picture)
        verdict = guard.screen(picture.supervisor, picture.issued, picture.actuators, situation)
        if picture.state is None or not context.workers.is_warm("guard"):
            verdict.moves.clear()  # until they can be replayed
        if verdict.moves:
            await self._replay(picture, verdict)
            context.handle(Tick(context.inhibit_reason))
            later = context.picture
            is_same = replace(self._situation(later), now=situation.now) == situation
            if not is_same or _premises(later) != _premises(picture):
                return False
        # The PLCs may have missed some while the connection was down, or have them dated wrongly.
        before = context.picture.issued.active
        if self._jumps.take() or self._connection != context.outbox.connections:
            self._connection, self._unsure = context.outbox.connections, frozenset(before)
        context.handle(OrdersJudged(verdict, situation, self._unsure, context.sender))
        after = context.picture.issued.active  # a schedule's are not sent until readings come
        self._unsure = frozenset(k for k in self._unsure if after.get(k) is before.get(k))
        return True

    def _situation(self, picture: Picture) -> Situation:
        life = timedelta(seconds=picture.site.settings.control.setpoint_life_s)
        valves = (valve.id for valve in picture.site.remote_valves)
        return Situation(
            now=picture.now,
            setpoint_life=max(life, picture.real(_LEAST_REAL_LIFE_S)),
            doubt=picture.doubt,
            fire_open=bool(picture.burning),
            journal_writable=self._context.journal.writable,
            inhibit_reason=picture.inhibit_reason,
            failed=picture.failed,
            routine_values={link: picture.routine_value(link) for link in valves}
            if picture.step
            else None,
        )

    async def _replay(self, picture: Picture, verdict: Verdict) -> None:
        """Turn into refusals the moves that EPANET finds fault with."""
        standing = {
            link: refusal
            for link, (order, refusal) in picture.refused.items()
            if refusal.check == "hydraulics" and verdict.moves.get(link) == order
        }
        if (
            real_s() < self._replayed_s + _RETRY_REPLAY_S
            and standing.keys() == verdict.moves.keys()
        ):
            for link, refusal in standing.items():
                verdict.refuse(link, refusal)
            return
        ranked = sorted(verdict.moves.items(), key=lambda move: _rank(move[1]))
        batches = [dict(moves) for _, moves in groupby(ranked, lambda move: _rank(move[1]))]
        groups = [_group(picture, batch) for batch in batches]
        assert picture.state is not None
        try:
            faults = await self._context.workers.call(
                "guard", _REPLAY_LIMIT_S, replay_merged, picture.state, picture.operations, groups
            )
        except JobError as error:
            faults = [f"they could not be replayed: {error}"] * len(groups)
        self._replayed_s = real_s()
        for batch, fault in zip(batches, faults, strict=True):
            for link in batch if fault else ():
                verdict.refuse(link, Refusal("hydraulics", str(fault)))


def _has_other_proposals(seen: Supervisor, picture: Picture) -> bool:
    return picture.supervisor is not seen


def _premises(picture: Picture) -> object:
    return picture.supervisor, picture.held, picture.issued.active


def _group(picture: Picture, orders: Mapping[str, Order]) -> Group:
    moves = [(picture.actuators[link], order) for link, order in orders.items()]
    positions = {actuator.link: actuator.position(order.value) for actuator, order in moves}
    return Group(positions, any(order.priority > Priority.FIRE for _, order in moves))


def _rank(order: Order) -> tuple[int, str]:
    return order.priority, order.source
