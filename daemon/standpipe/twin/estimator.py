"""The state that best explains one instant's readings: Gauss-Newton on a robust fit."""

from dataclasses import dataclass, replace

import numpy as np

from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.instant import Conditions, Solution
from standpipe.model.site import Site
from standpipe.twin import robust
from standpipe.twin._stand_in import Kernel
from standpipe.twin.groups import loss_groups, losses_m
from standpipe.twin.layout import Layout
from standpipe.twin.sensors import Sensors
from standpipe.twin.unknowns import Unknowns

REJECT_SIGMAS = 5.0
_WAKE_SIGMAS = 3.0  # the evidence that it takes to move an idle valve
_SETTLED_SIGMAS = 0.5
_MAX_ROUNDS = 8
_HALVINGS = 4


@dataclass(frozen=True)
class ModelError:
    """How far the model is believed."""

    offset_m: float
    """The standard deviation of a pressure sensor's zero and elevation."""
    loss_share: float
    """Scales the spreads of the groups of links."""


UNCALIBRATED = ModelError(offset_m=0.5, loss_share=1.0)
CALIBRATED = ModelError(offset_m=0.2, loss_share=0.2)


@dataclass(frozen=True, eq=False)
class Evidence:
    unknowns: Unknowns
    prior: Floats
    prior_covariance: Floats
    measured: Floats
    """By fitted sensor. NaN where there is nothing to use."""
    noise: Floats
    doubtful: Bools


@dataclass(frozen=True, eq=False)
class Linearisation:
    """Derivatives of the fitted sensors, one a row."""

    by_unknown: Floats
    by_demand: Floats
    """To each node's demand."""
    by_group: Floats
    """To one standard deviation of error in each group of links."""


@dataclass(frozen=True, eq=False)
class Fit:
    values: Floats
    uncertainty: Floats
    """The standard deviation of each value."""
    used: Ints
    """The sensors that were weighed, in the order that `weighing` and `innovation` have them."""
    weighing: robust.Weighing
    innovation: Floats
    """Each reading less what the prior alone predicts."""
    spread: Floats
    """By fitted sensor: the standard deviation of a sound reading about the estimate."""

    def by_sensor(self, of_used: Floats) -> Floats:
        values = np.full(len(self.spread), np.nan)
        values[self.used] = of_used
        return values


@dataclass(frozen=True, eq=False)
class Estimate:
    evidence: Evidence
    fit: Fit
    linearisation: Linearisation
    conditions: Conditions
    solution: Solution


class Estimator:
    def __init__(self, layout: Layout, site: Site, model_error: ModelError) -> None:
        """`site` is the layout's own, or that site calibrated."""
        self.sensors = Sensors(site)
        self._network, self._model_error = site.network, model_error
        self._groups = loss_groups(layout)
        self._outlets = site.network.links.end[layout.prvs]
        self._hydrant_nodes: list[int] = []
        self._kernel = Kernel(site.network)

    def estimate(self, evidence: Evidence, start: Floats) -> Estimate | None:
        """Search from `start`. None if the network cannot be solved there, nor at the prior."""
        unknowns = evidence.unknowns
        self._keep_hydrants(unknowns.hydrant_nodes.tolist())
        for values in (start, evidence.prior):
            if (solution := self._solve(unknowns, values)).converged:
                break
        else:
            return None
        for round_number in range(_MAX_ROUNDS):
            linear = self._linearise(unknowns, values, solution)
            before = self.sensors.heads_and_flows(solution)
            fit = self._fit(evidence, linear, values, solution)
            # Late steps are shortened, so that a valve cannot flip back and forth for ever.
            target = fit.values if round_number < _MAX_ROUNDS // 2 else (values + fit.values) / 2
            at = unknowns.thresholds(values, solution)[0]
            values, solution = self._step(unknowns, values, target)
            missed = self.sensors.heads_and_flows(solution) - before
            missed -= linear.by_unknown @ (unknowns.thresholds(values, solution)[0] - at)
            if not (np.abs(missed[fit.used]) > _SETTLED_SIGMAS * fit.spread[fit.used]).any():
                break
        fit = replace(fit, values=values)
        return Estimate(evidence, fit, linear, unknowns.conditions(values), solution)

    def _keep_hydrants(self, nodes: list[int]) -> None:
        if not set(nodes) <= set(self._hydrant_nodes):
            self._kernel, self._hydrant_nodes = Kernel(self._network, keep_nodes=nodes), nodes

    def _solve(self, unknowns: Unknowns, values: Floats) -> Solution:
        conditions, draws_lps = unknowns.conditions(values), unknowns.draws_lps(values)
        drawing = replace(conditions, demand_lps=conditions.demand_lps + draws_lps)
        solution = self._kernel.solve(drawing)
        drawn_lps = draws_lps * solution.connected
        return replace(
            solution, supplied_lps=solution.supplied_lps - drawn_lps, hydrant_lps=drawn_lps
        )

    def _step(self, unknowns: Unknowns, values: Floats, target: Floats) -> tuple[Floats, Solution]:
        for _ in range(_HALVINGS):
            if (solution := self._solve(unknowns, target)).converged:
                return target, solution
            target = (values + target) / 2
        return values, self._solve(unknowns, values)

    def _linearise(self, unknowns: Unknowns, values: Floats, solution: Solution) -> Linearisation:
        nodes = np.concatenate([self._outlets, self.sensors.nodes])
        rows = self._kernel.sensitivities(nodes, self.sensors.links)
        fitted = slice(len(self._outlets), None)
        by_log_loss = rows.head_loss_m[fitted] * losses_m(self._network, solution)
        return Linearisation(
            by_unknown=unknowns.jacobian(rows, self.sensors.links, values, solution)[fitted],
            by_demand=rows.demand_lps[fitted],
            by_group=by_log_loss @ self._groups,
        )

    def _fit(
        self, evidence: Evidence, linear: Linearisation, values: Floats, solution: Solution
    ) -> Fit:
        at, way = evidence.unknowns.thresholds(values, solution)
        residual = evidence.measured - self.sensors.heads_and_flows(solution)
        used = np.flatnonzero(np.isfinite(residual))
        errors = self._error_covariance(evidence, linear)
        jacobian = linear.by_unknown[used]
        cross = jacobian @ evidence.prior_covariance
        innovation = residual[used] + jacobian @ (at - evidence.prior)
        weighing = robust.weigh(
            cross @ jacobian.T + errors[np.ix_(used, used)], innovation, evidence.doubtful[used]
        )
        gain = cross.T @ weighing.precision
        mean, covariance = (
            evidence.prior + gain @ innovation,
            evidence.prior_covariance - gain @ cross,
        )
        spread = np.sqrt(
            np.maximum(np.sum(linear.by_unknown @ covariance * linear.by_unknown, axis=1), 0)
            + errors.diagonal()
        )
        uncertainty = np.sqrt(np.abs(covariance.diagonal()))
        _hold_idle_valves(evidence, mean, covariance, at, way)
        lowest, highest = evidence.unknowns.bounds()
        robust.keep_within(mean, covariance, lowest, highest)
        return Fit(np.clip(mean, lowest, highest), uncertainty, used, weighing, innovation, spread)

    def _error_covariance(self, evidence: Evidence, linear: Linearisation) -> Floats:
        """Of readings about the model: noise, offsets, and errors of head loss that they share."""
        is_pressure = self.sensors.is_pressure[: len(evidence.noise)]
        own = evidence.noise**2 + is_pressure * self._model_error.offset_m**2
        shared = self._model_error.loss_share**2 * (linear.by_group @ linear.by_group.T)
        return np.asarray(shared + np.diag(own))


def _hold_idle_valves(
    evidence: Evidence, mean: Floats, covariance: Floats, at: Floats, way: Ints
) -> None:
    """Leave a valve idle unless the readings, or its own setting, call for it to act."""
    settings = evidence.unknowns.settings
    for unknown in np.flatnonzero(way).tolist():
        moved = way[unknown] * (mean[unknown] - at[unknown])
        expected = way[unknown] * (evidence.prior[unknown] - at[unknown]) > 0
        if moved <= (0 if expected else _WAKE_SIGMAS * np.sqrt(abs(covariance[unknown, unknown]))):
            robust.pin(mean, covariance, unknown, at[unknown])
            if settings.start <= unknown < settings.stop and not expected:
                mean[unknown] = evidence.prior[unknown]  # any setting past the threshold will do
