"""The checks that stand between the supervisor's orders and the setpoints. All are pure."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from standpipe.model.setpoint import Setpoint
from standpipe.model.state import State
from standpipe.service.control.actuators import Actuator
from standpipe.service.control.issued import ActiveSetpoint, IssuedSetpoints
from standpipe.service.control.supervisor import Order, Priority, Supervisor
from standpipe.service.limits import CLOCK_SKEW

Check = Literal["authority", "listed", "range", "starts", "state", "journal", "hydraulics"]


@dataclass(frozen=True)
class Refusal:
    check: Check
    why: str

    @property
    def is_plans_fault(self) -> bool:
        return self.check in ("listed", "range", "starts", "hydraulics")


@dataclass(frozen=True)
class Situation:
    now: datetime
    setpoint_life: timedelta
    doubt: str | None
    """Why the state cannot be acted on, if it cannot."""
    fire_open: bool
    journal_writable: bool = True
    inhibit_reason: str | None = None
    """Why this daemon may send nothing at all, if it may not."""
    failed: frozenset[str] | None = None
    """The links that failures and their crews have taken over, or None when none is open."""
    routine_values: Mapping[str, float | None] | None = field(default_factory=dict)
    """Where each valve belongs with no incident. None until the twin has started."""


@dataclass(frozen=True)
class Verdict:
    orders: dict[str, Order]
    moves: dict[str, Order]
    """The orders that are new, and have passed so far. The EPANET replay has the last word."""
    refusals: dict[str, Refusal]

    def refuse(self, link: str, refusal: Refusal) -> None:
        del self.moves[link]
        self.refusals[link] = refusal


def doubt_about(state: State | None, now: datetime) -> str | None:
    """Why the daemon may not act on this state by itself, or None if it may."""
    if state is None or state.measured_at is None:
        return "there are no readings"
    settings = state.site.settings
    age_s = (now - state.measured_at).total_seconds()
    if age_s > settings.twin.stale_after_s:
        return f"the readings are {age_s / 60:.0f} minutes old"
    if age_s < -CLOCK_SKEW.total_seconds():
        return "the readings are dated ahead of the clock"
    if not state.solution.converged:
        return "the twin does not balance"
    if state.trust is None or state.trust < settings.control.min_trust:
        return f"trust in the twin is only {state.trust or 0:.2f}"
    return None


def is_kept_off(order: Order, actuator: Actuator | None, failed: Collection[str] | None) -> bool:
    """A link that a failure has taken over obeys one order only: an operator's to rest a pump."""
    if actuator is None or actuator.id not in (failed or ()):
        return False
    return (order.priority, actuator.kind, order.value) != (Priority.OPERATOR, "pump", 0)


def screen(
    supervisor: Supervisor,
    issued: IssuedSetpoints,
    actuators: Mapping[str, Actuator],
    situation: Situation,
) -> Verdict:
    proposed = supervisor.orders(situation.now)
    wanted = proposed | _restorations(proposed, supervisor, issued, situation)
    orders = {
        link: order
        for link, order in wanted.items()
        if not is_kept_off(order, actuators.get(link), situation.failed)
    }
    verdict = Verdict(orders, {}, {})
    for link, order in verdict.orders.items():
        actuator, in_force = actuators.get(link), issued.in_force(link)
        is_held = in_force == order and actuator is not None and actuator.allows(order.value)
        if is_held or _waits(order, in_force, actuator, situation):
            continue
        if refusal := _refusal(order, actuator, issued, situation):
            verdict.refusals[link] = refusal
        else:
            verdict.moves[link] = order
    return verdict


def issue(
    verdict: Verdict,
    supervisor: Supervisor,
    issued: IssuedSetpoints,
    actuators: Mapping[str, Actuator],
    situation: Situation,
    measured: Mapping[str, float],
    resend: Collection[str] = (),
) -> tuple[IssuedSetpoints, list[Setpoint]]:
    """The setpoints that a verdict calls for now, most urgent first."""
    now, life, setpoints = situation.now, situation.setpoint_life, []
    for link, order in sorted(verdict.moves.items(), key=lambda move: move[1].priority):
        issued, setpoint = issued.move(actuators[link], order, measured[link], now, life)
        setpoints.append(setpoint)
    for link in sorted((issued.active.keys() & actuators.keys()) - verdict.moves.keys()):
        fate = _fate(issued.active[link], actuators[link], verdict, supervisor, situation)
        if fate == "hand back":
            issued, setpoint = issued.hand_back(actuators[link], now)
            setpoints.append(setpoint)
        elif fate == "keep" and (link in resend or issued.needs_refresh(link, now, life)):
            issued, setpoint = issued.refresh(actuators[link], now, life)
            setpoints.append(setpoint)
    return issued, setpoints


def _restorations(
    proposed: Mapping[str, Order],
    supervisor: Supervisor,
    issued: IssuedSetpoints,
    situation: Situation,
) -> dict[str, Order]:
    """A valve that no incident needs any longer ramps to its routine value, and is then let go."""
    orders = {}
    for link, value in (situation.routine_values or {}).items():
        last = issued.in_force(link)
        if last is None or value is None or supervisor.stopped or link in supervisor.locked:
            continue
        order = Order(value, "return", Priority.RETURN, "pressure")
        is_needed = link in proposed and proposed[link].priority < Priority.RETURN
        is_back = last == order and issued.active[link].due <= situation.now
        if Priority.FIRE <= last.priority <= Priority.RETURN and not (is_needed or is_back):
            orders[link] = order
    return orders


def _fate(
    hold: ActiveSetpoint,
    actuator: Actuator,
    verdict: Verdict,
    supervisor: Supervisor,
    situation: Situation,
) -> Literal["keep", "hand back", "let lapse"]:
    """What becomes of a setpoint in force that no move replaces."""
    order, link = hold.order, actuator.id
    is_current = verdict.orders.get(link) == order
    is_withdrawn = order.source not in supervisor.active and not is_current
    if situation.inhibit_reason or hold.handed_back or not actuator.allows(order.value):
        return "let lapse"
    if (
        ((supervisor.stopped or link in supervisor.locked) and not is_current)
        or is_kept_off(order, actuator, situation.failed)
        or (is_withdrawn and order.priority == Priority.OPERATOR)
    ):
        return "hand back"
    if actuator.kind != "pump" and (situation.fire_open or situation.routine_values is None):
        return "keep"  # the fire plan counts on it, or its way back is not yet known
    if link not in verdict.orders:
        return "hand back"
    if is_withdrawn and (situation.failed is None or actuator.kind == "pump"):
        return "let lapse"  # its successor has until then to pass
    # A pump that is held blind, or against its own schedule, could drain or flood a tank.
    is_adrift = situation.doubt or (link in verdict.refusals and not situation.fire_open)
    return "let lapse" if order.priority == Priority.ROUTINE and is_adrift else "keep"


def _waits(
    order: Order, before: Order | None, actuator: Actuator | None, situation: Situation
) -> bool:
    """A fire plan counts on the valves that it leaves alone staying as they are. A response to a
    failure counts on their pressure, which the routine plan may then raise but not lower."""
    if actuator is None or actuator.kind == "pump":
        return False
    if situation.fire_open:
        return order.priority >= Priority.RETURN
    if situation.failed is None or order.priority != Priority.ROUTINE:
        return False
    return before is None or (before.priority == order.priority and order.value < before.value)


def _refusal(
    order: Order, actuator: Actuator | None, issued: IssuedSetpoints, situation: Situation
) -> Refusal | None:
    if situation.inhibit_reason is not None:
        return Refusal("authority", situation.inhibit_reason)
    if actuator is None:
        return Refusal("listed", "it is not a remote valve or a pump of this site")
    if not actuator.allows(order.value):
        return Refusal("range", f"{order.value:g} is not {actuator.allowed}")
    starts = order.value > 0 and not issued.running.get(actuator.id, False)
    if starts and actuator.max_starts is not None and order.priority != Priority.FIRE:
        made = issued.starts_in_last_day(actuator.id, situation.now)
        if made >= actuator.max_starts:
            return Refusal("starts", f"it has started {made} times in the last day")
    if order.priority == Priority.ROUTINE and not situation.journal_writable:
        return Refusal("journal", "the journal cannot be written")
    # An operator can answer for an incident's setpoints, but not for a day's schedule run blind.
    answered_for = order.approved_by is not None and order.priority < Priority.ROUTINE
    if situation.doubt and not answered_for and order.priority != Priority.RETURN:
        return Refusal("state", situation.doubt)
    return None
