"""The journal in words: who or what decided each thing, and why."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from standpipe.model.event import Severity
from standpipe.model.journal import JournalEntry
from standpipe.model.site import Site
from standpipe.service.control.actuators import in_words

KINDS = (
    "event",
    "setpoint",
    "hand_back",
    "fire_plan",
    "response_plan",
    "pump_plan",
    "pressure_plan",
    "tariff",
    "rejected",
)
_PURPOSES = {
    "operator": "on an operator's order",
    "fire": "for a fire",
    "failure": "in response to a failure",
    "pumps": "by the pump plan",
    "pressure": "by the pressure plan, or on the way back to it",
}


@dataclass(frozen=True, kw_only=True)
class LogLine:
    id: int
    """Of the journal's entry."""
    time: datetime
    actor: str
    kind: str
    """The entry's, or for an event the event's own."""
    severity: Severity
    subject: str
    message: str
    why: str


def line(entry: JournalEntry, site: Site) -> LogLine:
    body, is_event = entry.body, entry.kind == "event"
    return LogLine(
        id=entry.id,
        time=entry.time,
        actor=entry.actor,
        kind=body["kind"] if is_event else entry.kind,
        severity=body.get("severity", "warning" if entry.kind == "rejected" else "info"),
        subject=entry.subject,
        message=body["message"] if is_event else _message(entry.kind, body, site),
        why=" ".join([_basis(body["state"]), *body["notes"]]) if "state" in body else "",
    )


def _message(kind: str, body: Mapping[str, Any], site: Site) -> str:
    units = site.network.units
    match kind:
        case "setpoint":
            value = in_words(body["kind"], body["value"], site)
            return f"{_named(body['link'], site)} was set to {value}, {_PURPOSES[body['reason']]}."
        case "hand_back":
            return f"{_named(body['link'], site)} was handed back to its PLC."
        case "fire_plan":
            option = body["options"][body["recommended"]]
            hydrants = ", ".join(each["id"] for each in option["hydrants"]) or "no hydrant"
            plan = f"The {'final' if body['final'] else 'first'} plan for fire {body['alarm']}"
            return f"{plan} recommends {hydrants}, for {units.flow.show(option['flow_lps'])}."
        case "response_plan":
            option, stage = (
                body["options"][body["recommended"]],
                "final" if body["final"] else "first",
            )
            impacts = f"{option['impact']:.1%}, against {body['do_nothing']['impact']:.1%}"
            return f"The {stage} plan for failure {body['event']} leaves an impact of {impacts}."
        case "pump_plan":
            cost = f"{body['cost']:,.2f} {body['currency']}".rstrip()
            verdict = "The running pump plan stays" if body["kept"] else "There is a new pump plan"
            return f"{verdict}, at a cost of {cost}."
        case "pressure_plan":
            planned, usual = (units.pressure.show(body[key]) for key in ("azp_m", "baseline_azp_m"))
            return f"A new pressure plan gives an average of {planned}, against {usual}."
        case "tariff":
            return f"A tariff arrived, and {len(body['periods'])} prices are known."
        case _:
            return f"A message was refused. {body['reason']}"


def _named(link: str, site: Site) -> str:
    name = site.name_of(link)
    return link if name == link else f"{name} ({link})"


def _basis(state: Mapping[str, Any]) -> str:
    if state["age_s"] is None:
        return "From the model alone, with no readings."
    return f"From readings {state['age_s']:.0f} s old, at a trust of {state['trust'] or 0:.0%}."
