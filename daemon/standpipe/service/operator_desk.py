"""What an operator can do. Each act is journalled under their name before it returns."""

from dataclasses import replace
from datetime import timedelta

from standpipe.formats.text import quoted
from standpipe.model.fire import FireCleared
from standpipe.model.problems import InputError, Problem, did_you_mean
from standpipe.service import proposals
from standpipe.service.actuators import Actuator
from standpipe.service.controller import Controller
from standpipe.service.fire_desk import FireDesk
from standpipe.service.incidents import Incident
from standpipe.service.station import Station
from standpipe.service.supervisor import Proposal, Supervisor


class ConflictError(InputError):
    """A sound request that no longer fits what is going on."""


class OperatorDesk:
    def __init__(self, station: Station, controller: Controller, fires: FireDesk) -> None:
        self._station, self._controller, self._fires = station, controller, fires

    @property
    def _supervisor(self) -> Supervisor:
        return self._controller.supervisor

    async def approve(self, operator: str, number: int, option: int | None = None) -> None:
        """Put a proposal in force; for a fire, with any of its plan's options."""
        self._check_not_stopped()
        proposal = self._find(number)
        supervisor, incident = self._supervisor, self._fires.incident_behind(proposal.source)
        if incident is not None:
            incident = replace(incident, late=False, declined=False)
        if option is not None:
            chosen = self._choose(proposal, incident, option)
            supervisor = supervisor.propose(chosen, wait=True)
            proposal = supervisor.pending[chosen.source]
        elif incident is not None:
            self._fires.update(incident)
        message = f"{operator} approved proposal {number}"
        message += "." if option is None else f", with option {option}."
        await self._act(
            operator, "approved", proposal.source, message, supervisor.approve(proposal, operator)
        )

    async def decline(self, operator: str, number: int) -> None:
        proposal = self._find(number)
        incident = self._fires.incident_behind(proposal.source)
        if incident is not None and proposal not in self._supervisor.pending.values():
            remedy = "Approve another option, override or lock its valves, or stop control."
            raise ConflictError(Problem(f"proposal {number}", "is serving a fire", remedy))
        if incident is not None and incident.late:
            self._fires.clear(FireCleared(incident.alarm.id), incident.heard.digests[-1])
        elif incident is not None:
            self._fires.update(replace(incident, declined=True))
        message = f"{operator} declined proposal {number}."
        await self._act(
            operator, "declined", proposal.source, message, self._supervisor.decline(proposal)
        )

    async def override(self, operator: str, link: str, value: float, duration_s: float) -> None:
        self._check_not_stopped()
        if not (actuator := self._actuator(link)).allows(value):
            raise InputError(
                Problem(link, f"cannot be set to {value:g}", f"Use {actuator.allowed}.")
            )
        if link in self._supervisor.locked:
            raise ConflictError(Problem(link, "is locked out", "Unlock it first."))
        now = self._station.clock.now()
        until = now + timedelta(seconds=duration_s)
        proposal = proposals.for_override(link, value, now, until, operator)
        message = f"{operator} set {link} to {value:g} until {until:%Y-%m-%d %H:%M} UTC."
        await self._act(
            operator, "overridden", link, message, self._supervisor.propose(proposal, wait=False)
        )

    async def end_override(self, operator: str, link: str) -> None:
        supervisor = self._supervisor.withdraw(proposals.override_source(self._actuator(link).id))
        await self._act(
            operator, "override_ended", link, f"{operator} let go of {link}.", supervisor
        )

    async def lock(self, operator: str, link: str, *, locked: bool) -> None:
        kind = "locked" if locked else "unlocked"
        supervisor = self._supervisor.lock(self._actuator(link).id, locked=locked)
        await self._act(operator, kind, link, f"{operator} {kind} {link}.", supervisor)

    async def stop(self, operator: str) -> None:
        message = f"{operator} handed every actuator back to its PLC."
        await self._act(operator, "stopped", "control", message, self._supervisor.stop())

    async def resume(self, operator: str) -> None:
        message = f"{operator} resumed control."
        await self._act(operator, "resumed", "control", message, self._supervisor.resume())

    async def _act(
        self, operator: str, kind: str, subject: str, message: str, supervisor: Supervisor
    ) -> None:
        self._station.announce(kind, "info", subject, message, actor=operator)
        self._controller.change(supervisor)
        await self._station.journal.commit()

    def _find(self, number: int) -> Proposal:
        if (proposal := self._supervisor.find(number)) is None:
            what = "has been replaced or withdrawn, or has expired"
            raise ConflictError(Problem(f"proposal {number}", what, "Look at the current ones."))
        return proposal

    def _choose(self, proposal: Proposal, incident: Incident | None, option: int) -> Proposal:
        where = f"proposal {proposal.number}"
        if not (incident and incident.plan and 0 <= option < len(incident.plan.options)):
            raise InputError(Problem(where, f"has no option {option}", "Options count from 0."))
        latest = self._supervisor.pending.get(proposal.source, proposal)
        if latest.number != proposal.number or incident.due == "first":
            raise ConflictError(Problem(where, "is from an earlier plan", "Use the newest."))
        return self._fires.choose(incident, incident.plan, option)

    def _actuator(self, link: str) -> Actuator:
        actuators = self._controller.actuators
        if link not in actuators:
            what = "is not a remote valve or a pump of this site"
            raise InputError(Problem(quoted(link), what, did_you_mean(link[:100], actuators)))
        return actuators[link]

    def _check_not_stopped(self) -> None:
        if self._supervisor.stopped:
            raise ConflictError(Problem("control", "has been stopped", "Resume it first."))
