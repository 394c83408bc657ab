"""The slow parameters as one vector, each counted in standard deviations of its prior.

In order: the groups of links' errors of head loss; the districts' errors of demand; and the
pressure sensors' offsets.
"""

from dataclasses import replace

import numpy as np

from standpipe.model.arrays import Floats, Ints
from standpipe.model.calibration import Calibration
from standpipe.model.network import HeadLoss
from standpipe.twin.estimator import Estimate
from standpipe.twin.groups import loss_groups
from standpipe.twin.layout import Layout
from standpipe.twin.sensors import Sensors

_OFFSET_M = 0.15
_DISTRICT_SPREAD = 0.3
_ROUGHNESS = {
    HeadLoss.HAZEN_WILLIAMS: (-1 / 1.852, 15.0, 170.0),
    HeadLoss.DARCY_WEISBACH: (3.5, 1e-3, 50.0),
    HeadLoss.CHEZY_MANNING: (0.5, 0.007, 0.06),
}
"""The power of the loss that roughness goes with, and its least and greatest believable value."""


class Parameters:
    def __init__(self, layout: Layout, sensors: Sensors, groups: Ints, gauges: Ints) -> None:
        """Only these `groups` of links, and the offsets of these sensors, are fitted."""
        self._layout, self._chosen = layout, groups
        self._groups = loss_groups(layout)[:, groups]
        self._gauge_names = [sensors.names[gauge] for gauge in gauges]
        self._by_offset = _OFFSET_M * np.eye(sensors.fitted_count)[:, gauges]
        self._edges = [len(groups), len(groups) + len(layout.zone_of_district)]
        self.size = self._edges[-1] + len(gauges)

    def effect(self, estimate: Estimate) -> Floats:
        """The derivative of each reading that was weighed to each parameter."""
        linear, demands = estimate.linearisation, estimate.evidence.unknowns.demands
        spread_lps = _DISTRICT_SPREAD * estimate.evidence.prior[demands]
        by_district = linear.by_unknown[:, demands] * spread_lps
        effect = np.hstack([linear.by_group[:, self._chosen], by_district, self._by_offset])
        return effect[estimate.fit.used]

    def tempered(self, step: Floats) -> Floats:
        """Readings are nearly linear in a factor, but the parameter is its logarithm."""
        losses, districts, offsets = np.split(step, self._edges)
        spread = np.append(self._groups.max(axis=0).toarray(), [_DISTRICT_SPREAD] * len(districts))
        logs = np.append(losses, districts) * spread
        return np.append(np.sign(logs) * np.log1p(np.abs(logs)) / spread, offsets)

    def calibration(self, start: Calibration, values: Floats) -> Calibration:
        losses, districts, offsets = np.split(values, self._edges)
        network, log_loss = self._layout.site.network, self._groups @ losses
        offsets_m = (_OFFSET_M * offsets).round(3).tolist()
        return replace(
            start,
            roughness=self._roughness(log_loss),
            demand_factors=self._demand_factors(start, np.exp(_DISTRICT_SPREAD * districts)),
            pump_head_factors={
                network.links.ids[pump.link]: round(float(np.exp(log_loss[pump.link])), 4)
                for pump in network.pumps
                if pump.head_curve and log_loss[pump.link]
            },
            sensor_offsets_m=dict(zip(self._gauge_names, offsets_m, strict=True)),
        )

    def _roughness(self, log_loss: Floats) -> dict[str, float]:
        network = self._layout.site.network
        links, (power, least, most) = network.links, _ROUGHNESS[network.head_loss]
        roughness = np.clip(
            links.roughness * np.exp(power * log_loss),
            np.minimum(least, links.roughness),
            np.maximum(most, links.roughness),
        )
        changed = np.flatnonzero(links.is_pipe & (roughness != links.roughness))
        return {links.ids[pipe]: float(f"{roughness[pipe]:.4g}") for pipe in changed}

    def _demand_factors(self, start: Calibration, weights: Floats) -> dict[str, float]:
        """Move demand between districts, keeping each zone's total as `start` has it."""
        layout = self._layout
        growth = layout.by_zone(weights * layout.mean_district_lps) / layout.mean_zone_lps
        factors = (weights / growth[layout.zone_of_district])[layout.district_of_customer]
        names = [layout.site.network.nodes.ids[node] for node in layout.customers]
        return {
            name: float(f"{factor * start.demand_factors.get(name, 1):.4g}")
            for name, factor in zip(names, factors, strict=True)
        }
