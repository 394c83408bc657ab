"""What a site cannot do for want of data."""

from collections.abc import Iterator

import numpy as np

from standpipe.audit.wording import listed
from standpipe.model.audit import FeatureOff
from standpipe.model.site import Site


def features_off(site: Site) -> Iterator[FeatureOff]:
    network, settings = site.network, site.settings
    kinds = {tag.kind for tag in site.tags.values()}
    if not site.hydrants:
        yield FeatureOff("Real hydrants in fire plans; junctions stand in", "assets.hydrants")
    if settings.site.crs is None:
        yield FeatureOff("Alarms by latitude and longitude", "site.crs")
    if np.isnan(network.nodes.xy).all():
        yield FeatureOff("Alarms by position, and maps", "[COORDINATES] in the model")
    if not any(valve.role == "prv" for valve in site.valves):
        yield FeatureOff("Pressure control", 'a valve with the role "prv"')
    if not kinds:
        yield FeatureOff("The live twin; plans start from the model's own run", "assets.tags")
    if kinds and "flow" not in kinds:
        yield FeatureOff("Metered demand and its forecast", "tags of flow")
    if kinds and "pressure" not in kinds:
        yield FeatureOff("Calibrating roughness, and locating bursts", "tags of pressure")
    gauged = {tag.element for tag in site.tags.values() if tag.kind in ("level", "pressure")}
    blind = [network.nodes.ids[tank.node] for tank in network.tanks if tank.node not in gauged]
    if kinds and blind:
        yield FeatureOff(f"The measured level of {listed('tank', blind)}", "tags of level")
    if not network.pumps:
        yield FeatureOff("Pump schedules", "pumps in the model")
    elif not settings.tariff.bands and not any(pump.price_per_kwh for pump in network.pumps):
        yield FeatureOff("Pump costs, until a tariff comes", "tariff.bands")
