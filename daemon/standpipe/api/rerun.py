"""Make a journalled decision again."""

from dataclasses import dataclass

from standpipe.api.journal import open_journal
from standpipe.formats.calibration import parse_calibration
from standpipe.formats.records import as_record
from standpipe.formats.site_file import SiteSource, as_site
from standpipe.model.fire import FirePlan
from standpipe.model.journal import JournalEntry
from standpipe.model.pressure import PressurePlan
from standpipe.model.problems import InputError, Problem
from standpipe.model.pumps import PumpPlan
from standpipe.model.response import ResponsePlan
from standpipe.model.site import Site
from standpipe.model.state import State
from standpipe.service.plans import Request
from standpipe.service.store.basis import Heading, read_heading, read_state
from standpipe.service.workers import jobs

_DECISIVE = {
    "fire_plan": ("recommended", "options"),
    "response_plan": ("recommended", "options"),
    "pump_plan": ("pumps",),
    "pressure_plan": ("valves",),
}


@dataclass(frozen=True)
class Rerun:
    entry: JournalEntry
    """The plan as it was made then."""
    plan: FirePlan | ResponsePlan | PumpPlan | PressurePlan
    """The plan as it is made now, from the same state and request."""
    same: bool
    """Whether they decide alike. A search that was cut short by its time limit may not."""


def rerun(site: SiteSource, entry_id: int) -> Rerun:
    """Make a journalled plan again, from the state and request behind it. Nothing is published."""
    site, where = as_site(site), f"journal entry {entry_id}"
    with open_journal(site) as store:
        entry = next(store.entries(number=entry_id), None)
        packed = store.basis(entry.basis) if entry and entry.basis else None
    heading = read_heading(packed) if packed else None
    if not (entry and packed and heading and heading.request):
        remedy = f"Give the id of an entry of one of the kinds {', '.join(_DECISIVE)}."
        raise InputError(Problem(where, "is not a plan" if entry else "does not exist", remedy))
    plan = _plan(read_state(packed, _as_calibrated_then(site, heading, where)), heading.request)
    made_now = as_record(plan)
    return Rerun(
        entry, plan, all(made_now[key] == entry.body[key] for key in _DECISIVE[entry.kind])
    )


def _plan(state: State, request: Request) -> FirePlan | ResponsePlan | PumpPlan | PressurePlan:
    if request.fire is not None:
        jobs.warm_fire(state.site, state.time)
        return jobs.plan_fire(state, request)
    if request.failure is not None:
        return jobs.plan_response(state, request)
    if request.pumps is not None:
        jobs.warm_routine(state.site)
        return jobs.plan_pumps(state, request)[0]
    return jobs.plan_pressure(state, request)


def _as_calibrated_then(site: Site, heading: Heading, where: str) -> Site:
    if heading.calibration is not None:
        from standpipe.twin.calibration import calibrated

        site = calibrated(site, parse_calibration(heading.calibration, site, where))
    if site.network.fingerprint != heading.model:
        what = f"was decided on another version of {site.network.name}"
        raise InputError(Problem(where, what, "Point site.model at the one that was in use."))
    return site
