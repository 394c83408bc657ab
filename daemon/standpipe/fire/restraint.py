"""Keep PRVs from being raised onto a burst, or on a feed that is to be shut, if the fire allows."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from standpipe.fire.front import first_option
from standpipe.fire.problem import FireProblem
from standpipe.hydraulics.operations import orders_ahead
from standpipe.model.deadline import Deadline
from standpipe.model.graph import components
from standpipe.model.instant import Conditions, Mode
from standpipe.model.network import LinkKind, Network

_WORTH_RAISING = 0.02  # of the flow without


def restrain(problem: FireProblem, deadline: Deadline) -> FireProblem:
    """The most restrained problem in which a brief search meets the flow, or else gets most."""
    if not (problem.state.operations.failures and problem.candidates):
        return problem
    losing_feed = _losing_feed(problem)
    if not (wary := losing_feed | _feeding_bursts(problem)):
        return problem
    best, best_lps = problem, -np.inf
    for links in dict.fromkeys((wary, losing_feed, frozenset[int]())):
        stage = _unraised(problem, links)
        outcome = first_option(stage, deadline.share(0.25)).outcomes[0]
        if outcome.feasible:
            return stage
        given_lps = 0 if outcome.faults else outcome.flow_lps + sum(outcome.other_fires_lps)
        if given_lps > best_lps * (1 + _WORTH_RAISING):
            best, best_lps = stage, given_lps
    return best


def _feeding_bursts(problem: FireProblem) -> frozenset[int]:
    """The PRVs with a burst in the pressure zone at their outlet."""
    network, links = problem.network, problem.network.links
    is_burst = network.nodes.emitter > (network.intact or network).nodes.emitter
    zone = components(network, (problem.conditions.mode != Mode.CLOSED) & ~links.sets_pressure)
    leaking = zone[is_burst & problem.before.connected]
    return frozenset(prv.link for prv in problem.prvs if zone[links.end[prv.link]] in leaking)


def _losing_feed(problem: FireProblem) -> frozenset[int]:
    """The PRVs that will have no water to pass, or nowhere to pass it, once crews have done."""
    if not (orders := orders_ahead(problem.state)):
        return frozenset()
    network, now = problem.network, problem.conditions
    after = now.with_positions(network, orders[-1].held)
    return frozenset(
        prv.link
        for prv in problem.prvs
        if _is_feeding(network, now, prv.link) and not _is_feeding(network, after, prv.link)
    )


def _is_feeding(network: Network, conditions: Conditions, prv: int) -> bool:
    """Water goes only one way through a PRV, so its inlet may be joined to a source and be dry."""
    links, is_open = network.links, conditions.mode != Mode.CLOSED
    zone = components(network, is_open & (links.kind != LinkKind.PRV))
    prvs = np.flatnonzero(is_open & (links.kind == LinkKind.PRV))
    above, below = zone[links.start[prvs]], zone[links.end[prvs]]
    fed, drawing = zone[~network.nodes.is_junction], zone[network.has_customers]
    for _ in prvs:
        fed = np.union1d(fed, below[np.isin(above, fed)])
        drawing = np.union1d(drawing, above[np.isin(below, drawing)])
    return bool(is_open[prv] and zone[links.start[prv]] in fed and zone[links.end[prv]] in drawing)


def _unraised(problem: FireProblem, links: Collection[int]) -> FireProblem:
    """These PRVs stay put, but for any that this fire has raised already, which go back."""
    network, prvs, lowered, names = problem.network, [], {}, []
    for prv in problem.prvs:
        now_m = problem.conditions.position(network, prv.link)
        most_m = problem.unmoved.get(prv.link, now_m)
        if prv.link not in links:
            prvs.append(prv)
            continue
        names += [valve.name for valve in problem.state.site.remote_prvs if valve.link == prv.link]
        if isinstance(now_m, float) and isinstance(most_m, float):
            lowered[prv.link] = min(now_m, most_m)
    note = f"A burst or its isolation rules out raising {', '.join(names)}."
    return replace(
        problem,
        conditions=problem.conditions.with_positions(network, lowered),
        prvs=tuple(prvs),
        notes=(*problem.notes, *[note] * bool(names)),
    )
