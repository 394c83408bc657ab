"""Which hydrants a plan chooses from."""

from collections.abc import Collection, Mapping

import numpy as np

from standpipe.fire.problem import Candidate
from standpipe.model.fire import FireAlarm
from standpipe.model.instant import Solution
from standpipe.model.site import Hydrant, Site
from standpipe.model.state import State


def usable_hydrants(site: Site) -> Mapping[str, Hydrant]:
    if site.hydrants:
        return site.hydrants
    nodes, coefficient = site.network.nodes, site.settings.fire.default_coefficient_lps_per_sqrt_m
    junctions = np.flatnonzero(nodes.is_junction).tolist()
    return {nodes.ids[node]: Hydrant(nodes.ids[node], node, coefficient) for node in junctions}


def choose_candidates(
    state: State,
    alarm: FireAlarm,
    before: Solution,
    kept: Collection[Hydrant],
    taken: Collection[Hydrant],
) -> tuple[tuple[Candidate, ...], tuple[str, ...]]:
    site = state.site
    hydrants = usable_hydrants(site)
    distance_m = np.hypot(*(site.network.nodes.xy - alarm.xy).T) * site.metres_per_map_unit
    free = [hydrants[name] for name in alarm.candidates or hydrants if hydrants[name] not in taken]
    free.sort(key=lambda hydrant: distance_m[hydrant.node])
    chosen = {*free[: None if alarm.candidates else site.settings.fire.candidates], *kept}
    found = [
        Candidate(h.id, h.node, h.coefficient_lps_per_sqrt_m, float(distance_m[h.node]))
        for h in chosen
    ]
    return tuple(sorted(found, key=lambda c: (c.distance_m, c.id))), ()
