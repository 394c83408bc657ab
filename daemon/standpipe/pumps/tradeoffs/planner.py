"""Find the pump schedules that are worth choosing between, and rank them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from standpipe.model.batch import Batches
from standpipe.model.deadline import Deadline
from standpipe.model.pumps import PumpPlan, PumpRequest
from standpipe.model.state import State
from standpipe.model.tradeoffs import TradeoffOption, Tradeoffs
from standpipe.pumps.problem import pose
from standpipe.pumps.replay import own_controls_day
from standpipe.pumps.schedule import Schedule, schedule_of
from standpipe.pumps.tradeoffs.evolve import evolve
from standpipe.pumps.tradeoffs.leakage import leakage_scenarios
from standpipe.pumps.tradeoffs.ranking import ranked, site_weights, with_class_limits
from standpipe.pumps.tradeoffs.seeds import cheapest_schedule, seed_schedules, sturdy_schedule
from standpipe.pumps.tradeoffs.shortlist import Shortlist
from standpipe.pumps.tradeoffs.study import Study, Trial, as_safe_as, study_of

_SEED_SHARE = 0.45
"""Of the search's time."""
_STURDY_SHARE = 0.25
"""Of the seeds' time."""


def plan_tradeoffs(
    state: State,
    request: PumpRequest,
    deadline: Deadline,
    batches: Batches,
    cheapest: PumpPlan | None = None,
) -> Tradeoffs:
    """Breed a front from the cost scheduler's answers, try it under leakage, and rank it.

    `cheapest` is the cost scheduler's plan for the same state and request, if that is at hand.
    """
    settings = state.site.settings.tradeoffs
    weights, problem = site_weights(settings), pose(state, request)
    scenarios = leakage_scenarios(problem.state)
    study = study_of(problem, scenarios.networks)
    baseline = own_controls_day(study.base)
    if cheapest is None:
        batches.progress("Finding the cheapest schedule", 0, 1)
        first = cheapest_schedule(study, baseline, deadline, request.seed)
    else:
        first = schedule_of(state.network, cheapest.pumps)
    study = as_safe_as(first, study, receding=not request.repeating)

    shortlist = Shortlist(study, baseline, deadline, batches)
    shortlist.open_with(first, request.running)
    searching = shortlist.time_to_search()
    trials, sturdy = _search(study, shortlist.schedules, searching, batches, request.seed)
    shortlist.fill_from(trials, sturdy)

    options = shortlist.options()
    is_cut_short = shortlist.is_cut_short or (_has_choice(study) and not trials)
    found = Tradeoffs(
        options=options,
        leakage=scenarios.zones,
        evaluations=len(trials),
        notes=(*scenarios.notes, *_notes(study, options, is_cut_short=is_cut_short)),
        state=state.stamp(),
        solve_s=0,
    )
    found = ranked(with_class_limits(found, settings.class_limits), weights)
    return replace(found, solve_s=deadline.elapsed_s)


def _search(
    study: Study, known: Sequence[Schedule], deadline: Deadline, batches: Batches, seed: int
) -> tuple[list[Trial], list[Schedule]]:
    """All that was tried; and the seed that was planned for high leakage, if there is one."""
    if deadline.passed or not _has_choice(study):
        return [], []
    batches.progress("Seeding the search", 0, 1)
    seeding, sturdy = deadline.share(_SEED_SHARE), []
    if study.high is not study.likely:
        sturdy.append(sturdy_schedule(study, known[0], seeding.share(_STURDY_SHARE), seed))
    seeds = [*known, *sturdy, *seed_schedules(study, known[0], seeding, seed)]
    return evolve(study, list(dict.fromkeys(seeds)), deadline, batches, seed), sturdy


def _has_choice(study: Study) -> bool:
    return any(pump.speeds for pump in study.base.pumps)


def _notes(study: Study, options: Sequence[TradeoffOption], *, is_cut_short: bool) -> Iterator[str]:
    if not options[0].feasible:
        yield "No schedule within all the limits was found, so none is recommended."
    elif is_cut_short:
        yield "Time ran out before more options could be checked. A longer limit may give more."
    elif len(options) == 1:
        yield "No other schedule within the limits was found that is better in any way."
    if study.base.pumps and not study.base.prices.per_kwh.any():
        yield "Electricity has no price here, so the cost criterion is in kWh."
