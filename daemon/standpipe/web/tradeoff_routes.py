"""The ranked pump schedules, and what other weights would make of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from fastapi import Query, Response

from standpipe.decide.weights import scaled_weights
from standpipe.model.problems import ConflictError, Problem
from standpipe.model.settings.pumps import Policy
from standpipe.model.tradeoffs import CRITERION_NAMES, Grade, Stability, TradeoffOption, Tradeoffs
from standpipe.pumps.tradeoffs.ranking import ranked
from standpipe.service.routine.pumps import RankingAsked, is_ranking
from standpipe.web.common import Context, Operator, acting, in_thread, reading

reads, acts = reading(), acting()

Weight = Annotated[float, Query(ge=0, allow_inf_nan=False)]


@dataclass(frozen=True)
class TradeoffsView:
    policy: Policy
    is_ranking: bool
    planned: int | None
    """The number of the option that is the daemon's pump plan, if one is."""
    tradeoffs: Tradeoffs | None


@dataclass(frozen=True)
class Place:
    number: int
    closeness: float
    grade: Grade


@dataclass(frozen=True)
class Reranking:
    start: datetime
    """That of the options, which tells one set of them from the next."""
    weights: Mapping[str, float]
    options: tuple[Place, ...]
    recommended: int | None
    stability: Mapping[str, Stability]
    notes: tuple[str, ...]


@reads.get("/tradeoffs", response_model=TradeoffsView)
async def read_tradeoffs(context: Context) -> Response:
    """The latest ranking, under the site's weights."""
    picture, plan = context.picture, context.picture.pumps.latest
    planned = plan.number if isinstance(plan, TradeoffOption) else None
    view = TradeoffsView(
        context.settings.pumps.policy, is_ranking(picture), planned, picture.tradeoffs
    )
    return await in_thread(lambda: view)


@reads.get("/tradeoffs/ranking", response_model=Reranking)
async def rank_again(
    context: Context,
    cost: Weight = 0,
    lack_of_service: Weight = 0,
    pressure_uniformity: Weight = 0,
    resilience: Weight = 0,
) -> Response:
    """The same options under other weights. It changes nothing."""
    given = cost, lack_of_service, pressure_uniformity, resilience
    weights = scaled_weights(dict(zip(CRITERION_NAMES, given, strict=True)), CRITERION_NAMES)
    if (tradeoffs := context.picture.tradeoffs) is None:
        raise ConflictError(Problem("pump schedules", "have not been ranked yet", "Ask for that."))
    return await in_thread(lambda: _in_brief(ranked(tradeoffs, weights)))


@acts.post("/tradeoffs", status_code=204)
async def ask_for_tradeoffs(context: Context, who: Operator) -> None:
    """Plan the pumps again, with a ranking. Only the ranked policy acts on that."""
    context.handle(RankingAsked(who))


def _in_brief(result: Tradeoffs) -> Reranking:
    places = tuple(Place(each.number, each.closeness, each.grade) for each in result.options)
    start = result.options[0].start
    return Reranking(
        start, result.weights, places, result.recommended, result.stability, result.notes
    )
