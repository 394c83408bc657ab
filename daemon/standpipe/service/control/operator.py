"""An operator's say over proposals and actuators. Each act is journalled under their name."""

from dataclasses import dataclass, replace
from datetime import timedelta

from standpipe.formats.text import quoted
from standpipe.model.event import Detail
from standpipe.model.problems import ConflictError, InputError, Problem, did_you_mean
from standpipe.service.control import proposals
from standpipe.service.control.actuators import Actuator, in_words
from standpipe.service.control.supervisor import Proposal, Supervisor
from standpipe.service.incidents import fires
from standpipe.service.incidents.fire_plans import Fire, keep
from standpipe.service.picture import Picture


@dataclass(frozen=True)
class _Act:
    operator: str

    def record(
        self,
        picture: Picture,
        supervisor: Supervisor,
        kind: str,
        subject: str,
        what: str,
        **details: Detail,
    ) -> Picture:
        picture, message = replace(picture, supervisor=supervisor), f"{self.operator} {what}."
        return picture.announce(kind, "info", subject, message, self.operator, **details)


@dataclass(frozen=True)
class Approved(_Act):
    number: int
    option: int | None = None
    """For a fire, any of its plan's options."""

    def apply(self, picture: Picture) -> Picture:
        picture.supervisor.check_not_stopped()
        proposal, fire = _find(picture, self.number)
        where, details = f"proposal {self.number}", dict[str, Detail]()
        if self.option is not None:
            if fire is None:
                raise InputError(Problem(where, "has no options", "Only a fire's has."))
            if picture.supervisor.latest(proposal.source) is not proposal:
                raise ConflictError(Problem(where, "is from an earlier plan", "Use the newest."))
            choice = fire.alarm.id, fire.plan_id, self.option
            return fires.FireOptionApproved(self.operator, *choice).apply(picture)
        if fire is not None:
            fire.check_choice(fire.plan_id, fire.choice)
            picture = keep(picture, fires.confirmed(fire))
            details["hydrants"] = [use.id for use in fire.option.hydrants] if fire.option else []
        supervisor = picture.supervisor.approve(proposal, self.operator)
        what = f"approved {where}"
        return self.record(picture, supervisor, "approved", proposal.source, what, **details)


@dataclass(frozen=True)
class Declined(_Act):
    """Nothing is sent. An incident stays open."""

    number: int

    def apply(self, picture: Picture) -> Picture:
        (proposal, fire), where = _find(picture, self.number), f"proposal {self.number}"
        if fire is not None and proposal not in picture.supervisor.pending.values():
            remedy = "Approve another option, override or lock its valves, or stop control."
            raise ConflictError(Problem(where, "is serving a fire", remedy))
        supervisor = picture.supervisor.decline(proposal)
        picture = self.record(picture, supervisor, "declined", proposal.source, f"declined {where}")
        return fires.decline(picture, fire) if fire else picture


@dataclass(frozen=True)
class Overridden(_Act):
    link: str
    value: float
    duration_s: float

    def apply(self, picture: Picture) -> Picture:
        link, value, supervisor, site = self.link, self.value, picture.supervisor, picture.site
        supervisor.check_not_stopped()
        if not (actuator := _actuator(picture, link)).allows(value):
            remedy = f"Use {actuator.allowed}."
            raise InputError(Problem(link, f"cannot be set to {value:g}", remedy))
        _check_not_locked(supervisor, link)
        if link in supervisor.out_of_service:
            raise ConflictError(Problem(link, "is out of service", "Put it back first."))
        if link in (picture.failed or ()) and (actuator.kind, value) != ("pump", 0):
            what = "has failed, or a crew has turned it"
            raise ConflictError(Problem(link, what, "Close that failure first."))
        until = picture.now + timedelta(seconds=self.duration_s)
        proposal = proposals.for_override(link, value, picture.now, until, self.operator)
        where, ends = in_words(actuator.kind, value, site), until.astimezone(site.timezone)
        what = f"set {link} to {where} until {ends:%Y-%m-%d %H:%M %Z}"
        return self.record(
            picture, supervisor.propose(proposal, wait=False), "overridden", link, what
        )


@dataclass(frozen=True)
class OverrideEnded(_Act):
    link: str

    def apply(self, picture: Picture) -> Picture:
        link = _actuator(picture, self.link).id
        supervisor = picture.supervisor.withdraw(proposals.override_source(link))
        return self.record(picture, supervisor, "override_ended", link, f"let go of {link}")


@dataclass(frozen=True)
class TakenOutOfService(_Act):
    """The pump is held off until it is put back. A lock-out would let its PLC start it."""

    pump: str

    def apply(self, picture: Picture) -> Picture:
        pump, supervisor = _pump(picture, self.pump), picture.supervisor
        supervisor.check_not_stopped()
        _check_not_locked(supervisor, pump)
        proposal = proposals.for_out_of_service(pump, picture.now, self.operator)
        supervisor = supervisor.withdraw(proposals.override_source(pump))
        supervisor, what = supervisor.propose(proposal, wait=False), f"took {pump} out of service"
        return self.record(picture, supervisor, "out_of_service", pump, what)


@dataclass(frozen=True)
class PutInService(_Act):
    pump: str

    def apply(self, picture: Picture) -> Picture:
        pump = _pump(picture, self.pump)
        supervisor = picture.supervisor.withdraw(proposals.out_of_service_source(pump))
        return self.record(picture, supervisor, "in_service", pump, f"put {pump} back in service")


@dataclass(frozen=True)
class LockSet(_Act):
    link: str
    locked: bool

    def apply(self, picture: Picture) -> Picture:
        link, kind = _actuator(picture, self.link).id, "locked" if self.locked else "unlocked"
        supervisor = picture.supervisor.lock(link, locked=self.locked)
        return self.record(picture, supervisor, kind, link, f"{kind} {link}")


@dataclass(frozen=True)
class Stopped(_Act):
    def apply(self, picture: Picture) -> Picture:
        what = "handed every actuator back to its PLC"
        if pumps := picture.supervisor.out_of_service:
            what += f", but for what is out of service: {', '.join(pumps)}"
        return self.record(picture, picture.supervisor.stop(), "stopped", "control", what)


@dataclass(frozen=True)
class Resumed(_Act):
    def apply(self, picture: Picture) -> Picture:
        picture, supervisor = replace(picture, loss=None), picture.supervisor.resume()
        return self.record(picture, supervisor, "resumed", "control", "resumed control")


def _find(picture: Picture, number: int) -> tuple[Proposal, Fire | None]:
    if (proposal := picture.supervisor.find(number)) is None:
        what = "has been replaced or withdrawn, or has expired"
        raise ConflictError(Problem(f"proposal {number}", what, "Look at the current ones."))
    behind = (fire for fire in picture.fires.open.values() if fire.source == proposal.source)
    return proposal, next(behind, None)


def _actuator(picture: Picture, link: str) -> Actuator:
    if link not in picture.actuators:
        what = "is not a remote valve or a pump of this site"
        raise InputError(Problem(quoted(link), what, did_you_mean(link[:100], picture.actuators)))
    return picture.actuators[link]


def _pump(picture: Picture, link: str) -> str:
    if _actuator(picture, link).kind != "pump":
        raise InputError(Problem(link, "is not a pump", "Lock a valve out instead."))
    return link


def _check_not_locked(supervisor: Supervisor, link: str) -> None:
    if link in supervisor.locked:
        raise ConflictError(Problem(link, "is locked out", "Unlock it first."))
