"""The state that best explains one instant's readings: Gauss-Newton on a robust fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from standpipe.hydraulics.kernel import Kernel, lacks
from standpipe.hydraulics.snapshot import Snapshot
from standpipe.model.arrays import Floats
from standpipe.model.instant import Conditions, Solution, SupplyLaw
from standpipe.model.site import Site
from standpipe.twin.fit import Evidence, Fit, Linearisation, fit_linear
from standpipe.twin.groups import loss_groups, losses_m
from standpipe.twin.jacobian import by_unknown
from standpipe.twin.layout import Layout
from standpipe.twin.sensors import Sensors
from standpipe.twin.unknowns import Point, Unknowns

_SETTLED_SIGMAS = 0.5
_STILL_LINEAR_SIGMAS = 3.0
"""If a step lands this near to where the derivatives said, they serve for the next one too."""
_NEAR_SHARE = 0.15
_MAX_ROUNDS = 10
_HALVINGS = 4
_METERED_WITHIN = 0.25
"""A zone's use counts as measured if its standard deviation is under this share of its mean."""


@dataclass(frozen=True)
class ModelError:
    """How far the model is believed. The sizes are assumptions."""

    offset_m: float
    """The standard deviation of a pressure sensor's zero and elevation, once they are fitted."""
    loss_share: float
    """Scales the spreads of the groups of links."""


UNCALIBRATED = ModelError(offset_m=0.4, loss_share=1.0)
CALIBRATED = ModelError(offset_m=0.15, loss_share=0.2)


@dataclass(frozen=True, eq=False)
class Estimate:
    evidence: Evidence
    point: Point
    fit: Fit
    linearisation: Linearisation

    @cached_property
    def metered_lps(self) -> Floats:
        """What each zone's customers use, or NaN where the sensors leave it open."""
        demands, layout = self.evidence.unknowns.demands, self.evidence.unknowns.layout
        in_zone = layout.in_zone
        variance = np.sum(in_zone @ self.fit.covariance[demands, demands] * in_zone, axis=1)
        is_metered = variance < (_METERED_WITHIN * layout.mean_zone_lps) ** 2
        return np.where(is_metered, in_zone @ self.point.values[demands], np.nan)

    @cached_property
    def leak_lps(self) -> Floats:
        """What the model's own leaks lose in each zone."""
        unknowns, solution = self.evidence.unknowns, self.point.solution
        layout, leak_lps = unknowns.layout, solution.leak_lps.copy()
        leak_lps[unknowns.burst_nodes] = 0
        return np.bincount(layout.zone_of_node + 1, leak_lps, layout.zone_count + 1)[1:].astype(
            np.float64
        )


class Estimator:
    def __init__(self, layout: Layout, site: Site, model_error: ModelError) -> None:
        """`site` is the layout's own, or that site calibrated."""
        self.site, self.sensors = site, Sensors(site)
        self._loss_share = model_error.loss_share
        is_fitted = [tag != layout.site.tags[tag.name] for tag in self.sensors.tags]
        offset_m = np.maximum(model_error.offset_m, np.where(is_fitted, 0, UNCALIBRATED.offset_m))
        self._offset_m = (offset_m * self.sensors.is_pressure)[: self.sensors.fitted_count]
        self._groups = loss_groups(layout).T.tocsr()
        self._head_nodes = [*site.network.links.end[layout.prvs], *self.sensors.nodes]
        links = site.network.links
        self._valve_ends = [*links.start[layout.throttles], *links.end[layout.throttles]]
        self._outflow_nodes: set[int] = set()
        self._kernel = Kernel(site.network, self._valve_ends)
        self._epanet = Snapshot(site.network) if lacks(site.network) else None
        """Where the kernel only comes near the model, it gives the derivatives and no more."""

    def estimate(
        self, evidence: Evidence, start: Floats, linear: Linearisation | None = None
    ) -> Estimate:
        """Search from `start`. If no solution is found, no reading is weighed.

        `linear` is an earlier linearisation, which is used again if the water moves much as it did.
        """
        unknowns = evidence.unknowns
        self._keep([*unknowns.hydrant_nodes, *unknowns.burst_nodes])
        point = self._solve(unknowns, start)
        if not point.solution.converged:
            point = self._solve(unknowns, evidence.prior)
        if not point.solution.converged:
            return self._unsolved(evidence, point)
        if linear is None or not _is_near(linear.at, point):
            linear = self._linearise(evidence, point)
        for round_number in range(1, _MAX_ROUNDS + 1):
            fit, before = fit_linear(evidence, linear, point), point
            # Late steps are shortened, so that a valve cannot flip back and forth for ever.
            share = 1 if round_number <= _MAX_ROUNDS // 2 else 0.5
            point = self._step(unknowns, before.values, share * (fit.values - before.values))
            if not point.solution.converged:
                return self._unsolved(evidence, point)
            foreseen = before.expected + linear.by_unknown @ (point.acting - before.acting)
            missed = np.nanmax(
                np.abs(point.expected - foreseen)[fit.used] / fit.spread[fit.used], initial=0
            )
            same_valves = np.array_equal(point.way, before.way)
            if same_valves and missed < _SETTLED_SIGMAS:
                break
            if not same_valves or missed > _STILL_LINEAR_SIGMAS or round_number % 3 == 0:
                linear = self._linearise(evidence, point)
        return Estimate(evidence, point, fit, linear)

    def solve(
        self,
        conditions: Conditions,
        draws_lps: Floats,
        holes: Mapping[int, float] | None = None,
        law: SupplyLaw | None = None,
    ) -> Solution:
        """With these draws and bursts by node. Without a `law`, every demand is met."""
        self._keep([*np.flatnonzero(draws_lps).tolist(), *(holes or ())])
        drawing = replace(conditions, demand_lps=conditions.demand_lps + draws_lps)
        solution = self._kernel.solve(drawing, law, holes)
        if self._epanet and solution.converged:
            solution = self._epanet.solve(drawing, law, holes, warm=True)
        drawn_lps = draws_lps * solution.connected
        if law:
            is_drawn = (drawn_lps > 0) & (drawing.demand_lps > 0)
            drawn_lps[is_drawn] *= solution.supplied_lps[is_drawn] / drawing.demand_lps[is_drawn]
        return replace(
            solution,
            supplied_lps=solution.supplied_lps - drawn_lps,
            leak_lps=solution.leak_lps + solution.hydrant_lps,
            hydrant_lps=drawn_lps,
        )

    def _keep(self, nodes: list[int]) -> None:
        if not self._outflow_nodes.issuperset(nodes):
            self._outflow_nodes = set(nodes)
            self._kernel = Kernel(self.site.network, [*self._valve_ends, *nodes])

    def _solve(self, unknowns: Unknowns, values: Floats) -> Point:
        conditions = unknowns.conditions(values)
        solution = self.solve(
            conditions, unknowns.draws_lps(values), unknowns.holes(values), unknowns.law
        )
        expected = self.sensors.heads_and_flows(solution)
        return Point(values, conditions, solution, expected, *unknowns.thresholds(values, solution))

    def _step(self, unknowns: Unknowns, values: Floats, step: Floats) -> Point:
        for halvings in range(_HALVINGS):
            if (point := self._solve(unknowns, values + step / 2**halvings)).solution.converged:
                return point
        return self._solve(unknowns, values)

    def _linearise(self, evidence: Evidence, point: Point) -> Linearisation:
        rows = self._kernel.sensitivities(self._head_nodes, self.sensors.links)
        fitted = slice(len(evidence.unknowns.layout.prvs), None)
        groups, loss_m = self._groups.copy(), losses_m(self.site.network, point.solution)
        groups.data *= loss_m[groups.indices]
        by_group = (groups @ rows.head_loss_m.T).T[fitted]
        jacobian = by_unknown(evidence.unknowns, point, rows, self.sensors.links)[fitted]
        return Linearisation(
            point, jacobian, rows.demand_lps[fitted], by_group, self._errors(by_group)
        )

    def _errors(self, by_group: Floats) -> Floats:
        shared = self._loss_share**2 * (by_group @ by_group.T)
        return np.asarray(shared + np.diag(self._offset_m**2))

    def _unsolved(self, evidence: Evidence, point: Point) -> Estimate:
        """No reading can be weighed against a model that has no solution."""
        widths = evidence.unknowns.size, len(self.site.network.nodes), self._groups.shape[0]
        unknown, demand, group = (np.zeros((len(point.expected), width)) for width in widths)
        linear = Linearisation(point, unknown, demand, group, self._errors(group))
        point = replace(point, expected=np.full(len(point.expected), np.nan))
        return Estimate(evidence, point, fit_linear(evidence, linear, point), linear)


def _is_near(old: Point, new: Point) -> bool:
    if not (old.solution.converged and np.array_equal(old.way, new.way)):
        return False
    if not np.array_equal(old.conditions.mode, new.conditions.mode):
        return False
    old_lps, new_lps = old.solution.flow_lps, new.solution.flow_lps
    return np.array_equal(old.solution.is_open, new.solution.is_open) and bool(
        np.abs(new_lps - old_lps).sum() <= _NEAR_SHARE * np.abs(old_lps).sum()
    )
