"""Plan the response to a burst or an outage."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from standpipe.decide.pareto import non_dominated
from standpipe.formats.failure import check_link
from standpipe.formats.text import quoted
from standpipe.formats.what_if import check_action
from standpipe.model.deadline import Deadline
from standpipe.model.problems import InputError, Problem
from standpipe.model.response import (
    AT_ONCE,
    Action,
    Failure,
    Progress,
    ResponseOption,
    ResponsePlan,
    WhatIf,
)
from standpipe.model.state import State
from standpipe.response.choose import most_telling, recommended, without_idle_moves
from standpipe.response.delay import at_once, delay_note
from standpipe.response.front import Found, search_front
from standpipe.response.front.trials import Trials, in_order
from standpipe.response.isolation import fallbacks
from standpipe.response.judge import Judge, Outcome
from standpipe.response.levers import find_levers
from standpipe.response.notes import late_isolation_note, plan_notes, search_notes
from standpipe.response.option import describe
from standpipe.response.scene import Scene
from standpipe.response.timings import isolation_timings

MOST_OPTIONS = 12

_FRESH = Progress()
_LEAST_SEARCH_SHARE = 0.6
_SLOWER_RUN = 2  # a zone that is part fed takes EPANET far more iterations than a dry one


def plan_response(
    state: State,
    failure: Failure,
    deadline: Deadline,
    *,
    progress: Progress = _FRESH,
    what_ifs: Sequence[WhatIf] = (),
    seed: int = 1,
) -> ResponsePlan:
    """Trade the impact on customers against the cost of interventions, until the repair."""
    judge = _judge(state, failure, progress)
    scored = tuple(_score(judge, what_if) for what_if in what_ifs)
    harmed = judge.scene.census.nodes[judge.isolation_only.tally.is_affected]
    run_s = deadline.elapsed_s / (1 + len(what_ifs))
    levers = find_levers(judge.scene, judge.shutoff, harmed)
    trials = Trials(judge, levers[: judge.scene.rules.max_interventions])
    timings = tuple(isolation_timings(judge, trials.courses, deadline.share(0.15)))
    for_replays = MOST_OPTIONS * _SLOWER_RUN * run_s / (deadline.remaining_s or 1)
    found = search_front(trials, deadline.share(max(_LEAST_SEARCH_SHARE, 1 - for_replays)), seed)
    outcomes = _replay_front(judge, found, deadline)
    best = without_idle_moves(judge, recommended(judge, outcomes), trials.courses, deadline)
    others = [each for each in outcomes if set(each.actions) != set(best.actions)]
    plan = _plan(judge, _in_order([best, *others]), best, deadline)
    searched = search_notes(len(levers), len(trials.levers), found.capped, found.is_whole)
    notes = (*plan.notes, *searched)
    if prompt := at_once(judge, best):
        scored += (describe(judge, prompt, AT_ONCE),)
        notes = delay_note(judge, best, prompt, AT_ONCE), *notes
    return replace(
        plan, what_ifs=scored, isolation_timings=timings, notes=notes, solve_s=deadline.elapsed_s
    )


def first_response_plan(
    state: State, failure: Failure, deadline: Deadline, *, progress: Progress = _FRESH
) -> ResponsePlan:
    """The impact of doing nothing, and the isolation, to act on while the front is worked out."""
    judge = _judge(state, failure, progress)
    return replace(
        _plan(judge, [judge.isolation_only], judge.isolation_only, deadline), final=False
    )


def score_what_if(
    state: State, failure: Failure, what_if: WhatIf, *, progress: Progress = _FRESH
) -> ResponseOption:
    """The figures of just these actions. A burst is isolated only if they isolate it."""
    return _score(_judge(state, failure, progress), what_if)


def _judge(state: State, failure: Failure, progress: Progress) -> Judge:
    check_link(failure.link, state.network, f"{failure.id}, link")
    judge = Judge(Scene(state, failure, progress))
    short = [each for each in progress.done if (each.kind, each.id) == ("isolate", failure.link)]
    if not (short and judge.shutoff):
        return judge
    done = *(each for each in progress.done if each not in short), *_spelt_out(judge, short, "")
    return Judge(Scene(state, failure, replace(progress, done=done)))


def _score(judge: Judge, what_if: WhatIf) -> ResponseOption:
    scene = judge.scene
    for action in what_if.actions:
        check_action(action, scene.site, scene.failure, what_if.name)
        if action.kind != "isolate" and (obstacle := scene.obstacle(action)):
            what = f"moves {quoted(action.id)}, which {obstacle}"
            raise InputError(Problem(what_if.name, what, "Leave that valve out."))
    # What has not been done by now cannot start in the past.
    ahead = [replace(each, start_s=max(each.start_s, scene.from_s)) for each in what_if.actions]
    actions = dict.fromkeys(_spelt_out(judge, ahead, what_if.name))
    shut_s = [a.start_s for a in actions if a.kind == "close_valve" and a.id in judge.isolation]
    if max(shut_s, default=0) < scene.until_s:
        return describe(judge, judge.replay(list(actions)), what_if.name)
    longer = Judge(replace(scene, isolated_s=max(shut_s)))
    option = describe(longer, longer.replay(list(actions)), what_if.name)
    return replace(option, notes=(late_isolation_note(longer.scene), *option.notes))


def _spelt_out(judge: Judge, actions: Sequence[Action], where: str) -> Iterator[Action]:
    for action in actions:
        if action.kind != "isolate":
            yield judge.scene.staffed(action)
        elif judge.shutoff is None:
            what = f"isolates {quoted(action.id)}, which no valves can isolate"
            raise InputError(Problem(where, what, "Leave that action out."))
        else:
            yield from judge.isolating(action.start_s, action.duration_s)


def _replay_front(judge: Judge, found: Found, deadline: Deadline) -> list[Outcome]:
    """Each in a run of its own, as a what-if has. If time runs out, the most telling are kept."""
    choices, scores = list(found.front), list(found.front.values())
    counts = range(2, MOST_OPTIONS + 1)
    places = dict.fromkeys(place for count in counts for place in most_telling(scores, count))
    outcomes = [judge.isolation_only]
    for place in places:
        if choices[place] and not (deadline.passed and len(outcomes) > 1):
            outcomes.append(judge.replay([*judge.isolating(), *in_order(choices[place])]))
    within_caps = (each for each in outcomes if not judge.over_cap_m(each.tally).any())
    return non_dominated(
        within_caps, lambda each: (each.tally.cost, each.tally.impact), judge.negligible_impact
    )


def _in_order(outcomes: Sequence[Outcome]) -> list[Outcome]:
    return sorted(outcomes, key=lambda each: (each.tally.cost, -each.tally.impact))


def _plan(
    judge: Judge, outcomes: Sequence[Outcome], best: Outcome, deadline: Deadline
) -> ResponsePlan:
    scene = judge.scene
    options = tuple(describe(judge, each, f"Option {n}") for n, each in enumerate(outcomes, 1))
    return ResponsePlan(
        event=scene.failure.id,
        failure=scene.failure,
        from_s=scene.from_s,
        until_s=scene.until_s,
        isolation=judge.isolation,
        shutoff=judge.shutoff,
        fallbacks=fallbacks(scene, judge.shutoff) if judge.shutoff else (),
        do_nothing=describe(judge, judge.do_nothing, "Do nothing"),
        options=options,
        recommended=outcomes.index(best),
        customers=scene.census.summary,
        progress=scene.progress,
        notes=tuple(plan_notes(judge)),
        state=scene.state.stamp(),
        solve_s=deadline.elapsed_s,
    )
