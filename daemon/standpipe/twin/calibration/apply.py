"""A site with a calibration's values in place of its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.model.calibration import Calibration
from standpipe.model.network import Network, Pump
from standpipe.model.site import Site


def calibrated(site: Site, calibration: Calibration) -> Site:
    """`site` is as loaded. Values for tags and hydrants that it no longer has are passed over."""
    offsets_m, coefficients = calibration.sensor_offsets_m, calibration.hydrant_coefficients
    return replace(
        site,
        network=_calibrated_network(site.network, calibration),
        tags={
            name: replace(tag, elevation_m=tag.elevation_m - offsets_m.get(name, 0))
            for name, tag in site.tags.items()
        },
        hydrants={
            name: replace(hydrant, coefficient_lps_per_sqrt_m=coefficients[name], assumed=False)
            if name in coefficients
            else hydrant
            for name, hydrant in site.hydrants.items()
        },
    )


def _calibrated_network(network: Network, calibration: Calibration) -> Network:
    nodes, links = network.nodes, network.links
    leakage = _with_values(0 * nodes.emitter, nodes.index, calibration.leakage)
    roughness = _with_values(links.roughness, links.index, calibration.roughness)
    factors = _with_values(np.ones(len(nodes)), nodes.index, calibration.demand_factors)
    demands = network.demands
    if calibration.demand_factors:
        base_lps = demands.base_lps * factors[demands.node]
        demands = replace(demands, base_lps=base_lps, as_written=False)
    return replace(
        network,
        demands=demands,
        nodes=replace(nodes, emitter=nodes.emitter + leakage),
        links=replace(links, roughness=roughness),
        pumps=tuple(
            _scaled(pump, calibration.pump_head_factors.get(links.ids[pump.link], 1))
            for pump in network.pumps
        ),
    )


def _with_values(values: Floats, index: Mapping[str, int], by_id: Mapping[str, float]) -> Floats:
    changed = values.copy()
    changed[[index[name] for name in by_id]] = list(by_id.values())
    return changed


def _scaled(pump: Pump, factor: float) -> Pump:
    return replace(pump, head_curve=tuple((flow, head * factor) for flow, head in pump.head_curve))
