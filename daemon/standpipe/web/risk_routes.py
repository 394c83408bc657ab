"""Routes for fire readiness: the live survey of hydrants, and the studies that were saved."""

from dataclasses import dataclass
from functools import partial

from fastapi import Response

from standpipe.formats.saved_studies import load_study
from standpipe.model.plan import Plan
from standpipe.model.risk_fires import FireRisk
from standpipe.model.risk_hydrants import HydrantSurvey
from standpipe.model.risk_pipes import PipeStudy
from standpipe.model.risk_upgrades import UpgradeStudy
from standpipe.service.context import ServiceContext
from standpipe.service.routine import hydrants
from standpipe.service.store.database import journal_path
from standpipe.web.common import Context, acting, in_thread, reading

reads, acts = reading(), acting()


@dataclass(frozen=True)
class HydrantsView:
    is_on: bool
    """Whether the daemon surveys at all: the site must list hydrants."""
    survey: HydrantSurvey | None
    weakened: tuple[str, ...]
    """Those that a closure or a low tank has taken below their need."""


@reads.get("/risk/hydrants", response_model=HydrantsView)
async def read_hydrants(context: Context) -> Response:
    """The latest survey from the live state."""
    is_on, survey = hydrants.is_on(context.picture), context.picture.hydrants
    latest = survey.latest.value if survey and survey.latest else None
    return await in_thread(partial(HydrantsView, is_on, latest, survey.weakened if survey else ()))


@reads.get("/risk/pipes", response_model=PipeStudy | None)
async def read_pipe_study(context: Context) -> Response:
    """What `risk pipes --console` last saved, with only the pipes that carry risk."""
    return await _saved(context, PipeStudy)


@reads.get("/risk/fires", response_model=FireRisk | None)
async def read_fire_risk(context: Context) -> Response:
    """What `risk fires --console` last saved, with only the riskiest scenarios and buildings."""
    return await _saved(context, FireRisk)


@reads.get("/risk/upgrades", response_model=UpgradeStudy | None)
async def read_upgrades(context: Context) -> Response:
    """What `risk upgrades --console` last saved."""
    return await _saved(context, UpgradeStudy)


async def _saved(context: ServiceContext, kind: type[Plan]) -> Response:
    site = context.site
    return await in_thread(partial(load_study, journal_path(site).parent, site.network, kind))
