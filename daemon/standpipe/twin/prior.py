"""What is believed before an instant's readings are weighed. The spreads are assumptions."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.instant import Position
from standpipe.model.network import NodeKind
from standpipe.model.units import HOUR_S, MINUTE_S
from standpipe.twin.estimator import Estimate
from standpipe.twin.tanks import rises_m_per_s
from standpipe.twin.unknowns import Unknowns

_ALL_ZONES_SHARE = 0.3
_ZONE_SHARE = 0.6
_ZONE_LEAST_LPS = 1.0
_CALM_IN_FIRE = 0.2
_DISTRICT_SHARE = 0.3
_RESERVOIR_M = 4.0
_PRV_M = 5.0
_OPENING = 0.3
_DRAW_LPS = 30.0
_LEAST_HOLE_LPS_PER_SQRT_M = 5.0
_TANK_DRIFT_M_PER_H = 0.3

_LEARN_S = 10 * MINUTE_S
_FORGET_S = 6 * HOUR_S


def prior_covariance(unknowns: Unknowns, mean: Floats) -> Floats:
    """Demands err together in a zone and apart in its districts. All else errs alone."""
    layout = unknowns.layout
    spread = np.empty(unknowns.size)
    is_tank = layout.site.network.nodes.kind[layout.sources] == NodeKind.TANK
    lowest, highest = unknowns.bounds
    spread[unknowns.heads] = np.where(is_tank, (highest - lowest)[unknowns.heads] / 2, _RESERVOIR_M)
    spread[unknowns.settings], spread[unknowns.openings] = _PRV_M, _OPENING
    spread[unknowns.draws] = _DRAW_LPS
    spread[unknowns.bursts] = np.maximum(mean[unknowns.bursts], _LEAST_HOLE_LPS_PER_SQRT_M)
    usual_lps, zone = layout.mean_district_lps, layout.zone_of_district
    # Meters cannot tell customers from hydrants or bursts, so customers go on much as they were.
    is_disturbed = unknowns.districts_around([*unknowns.hydrant_nodes, *unknowns.burst_nodes])
    calm = np.where(is_disturbed, _CALM_IN_FIRE, 1)
    spread[unknowns.demands] = calm * _DISTRICT_SHARE * (mean[unknowns.demands] + usual_lps) / 2
    in_zone_lps = calm * usual_lps * (_ZONE_SHARE + _ZONE_LEAST_LPS / layout.mean_zone_lps[zone])
    shared_lps = np.vstack([layout.in_zone * in_zone_lps, calm * usual_lps * _ALL_ZONES_SHARE])
    covariance = np.diag(spread**2)
    covariance[unknowns.demands, unknowns.demands] += shared_lps.T @ shared_lps
    return covariance


class Memory:
    """Carries the estimates from step to step, as departures from what was assumed.

    It learns and forgets by the clock, so the spacing of steps does not matter.
    """

    def __init__(self) -> None:
        self._time_s = -math.inf
        self._assumed = self._departure = self._values = np.zeros(0)
        self._draws_lps: dict[int, float] = {}
        self._holes: dict[int, float] = {}
        self._tanks: dict[int, tuple[float, float, float]] = {}
        """By node: the head in m, its rise in m/s, and when its level was last read."""
        self._held: Mapping[int, Position] = {}
        self._closure_s = -math.inf

    def note_held(self, time_s: float, held: Mapping[int, Position]) -> None:
        """A closure and its report never come together, and in between it passes for demand."""
        if held != self._held:
            self._held, self._closure_s = held, time_s

    def prior(
        self, time_s: float, unknowns: Unknowns, read: Collection[int]
    ) -> tuple[Floats, Floats, Floats]:
        """The prior's mean and covariance, and where to start the search.

        `read` are the nodes whose level or pressure there is a reading of.
        """
        assumed = unknowns.of_base()
        if not len(self._assumed):
            return assumed, prior_covariance(unknowns, assumed), assumed
        lasting = slice(unknowns.draws.start)
        kept = math.exp(-max(time_s - self._time_s, 0) / _FORGET_S)
        is_settled = time_s - self._closure_s > _LEARN_S
        if unknowns.hydrant_nodes and not self._draws_lps and is_settled:
            # A fire begins. Customers will be held to their prior, so it must be up to date.
            latest_lps = (self._values - self._assumed)[unknowns.demands]
            self._departure[unknowns.demands] = latest_lps
        # Until a burst was reported, its water was taken for customers'.
        is_leaking = unknowns.districts_around(list({*unknowns.burst_nodes} - self._holes.keys()))
        departure_lps = self._departure[unknowns.demands]
        departure_lps[is_leaking] = departure_lps[is_leaking].clip(max=0)
        moved = self._moved(unknowns, assumed)
        mean, start = assumed.copy(), assumed.copy()
        mean[lasting] += np.where(moved, 0, kept * self._departure)
        start[lasting] += np.where(moved, 0, kept * (self._values - self._assumed))
        start[unknowns.draws] = [self._draws_lps.get(node, 0) for node in unknowns.hydrant_nodes]
        start[unknowns.bursts] = [self._holes.get(*each) for each in unknowns.holes(mean).items()]
        covariance = prior_covariance(unknowns, np.maximum(mean, 0))
        # A valve that was told to move may not have done so.
        valves = np.arange(unknowns.settings.start, unknowns.openings.stop)
        covariance[valves, valves] += (mean[valves] - self._values[valves]) ** 2
        for node, (head_m, rise_m_per_s, read_s) in self._tanks.items():
            tank = unknowns.head_of(node)
            reckoned_m = head_m + rise_m_per_s * min(max(time_s - self._time_s, 0), HOUR_S)
            mean[tank] = start[tank] = kept * reckoned_m + (1 - kept) * assumed[tank]
            if node not in read:
                drift_m = _TANK_DRIFT_M_PER_H * (1 + (time_s - read_s) / HOUR_S)
                covariance[tank, tank] = min(covariance[tank, tank], drift_m**2)
        lowest, highest = unknowns.bounds
        return np.clip(mean, lowest, highest), covariance, np.clip(start, lowest, highest)

    def remember(self, time_s: float, estimate: Estimate, read: Collection[int]) -> None:
        unknowns, values = estimate.evidence.unknowns, estimate.point.values
        assumed = unknowns.of_base()
        lasting = slice(unknowns.draws.start)
        learnt = 1 - math.exp(-max(time_s - self._time_s, 0) / _LEARN_S)
        news = values - estimate.evidence.prior
        # Only a zone's total lasts: how its districts share it is found afresh each time.
        news[unknowns.demands] = unknowns.evenly(news[unknowns.demands])
        news[unknowns.demands] *= ~unknowns.districts_around(unknowns.burst_nodes)
        self._departure = (estimate.evidence.prior + learnt * news - assumed)[lasting]
        self._time_s, self._assumed, self._values = time_s, assumed[lasting], values[lasting]
        self._draws_lps = dict(zip(unknowns.hydrant_nodes, values[unknowns.draws], strict=True))
        self._holes = unknowns.holes(values)
        rises = rises_m_per_s(unknowns.layout.site.network, estimate.point.solution)
        for node, rise_m_per_s in rises.items():
            read_s = time_s if node in read else self._tanks.get(node, (0, 0, -math.inf))[2]
            self._tanks[node] = values[unknowns.head_of(node)], rise_m_per_s, read_s

    def _moved(self, unknowns: Unknowns, assumed: Floats) -> Bools:
        moved = assumed[: len(self._assumed)] != self._assumed
        moved[: unknowns.settings.start] = False
        return np.asarray(moved)
