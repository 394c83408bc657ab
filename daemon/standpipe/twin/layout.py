"""How a site divides into the parts that the twin estimates."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from standpipe.model.arrays import Floats
from standpipe.model.network import LinkKind
from standpipe.model.site import Site
from standpipe.model.zones import districts, metered_zones
from standpipe.twin.routine import routine_of


class Layout:
    """Follows from the site as loaded, so a calibration does not change it."""

    def __init__(self, site: Site, withheld: Collection[str] = ()) -> None:
        self.site, network = site, site.network
        self.withheld = frozenset(withheld)
        self.routine = routine = routine_of(network)
        self.tags = [tag for tag in site.tags.values() if tag.name not in withheld]
        boundary = [valve.link for valve in site.valves if valve.role == "boundary"]
        is_shut = routine.always_shut.copy()
        is_shut[boundary] = True
        self.zone_of_node = metered_zones(network, self.tags, is_shut, routine.mean_demand_lps > 0)
        self.zone_count = int(self.zone_of_node.max()) + 1
        self.area_of_node = districts(network, self.tags, is_shut)
        """Like a district, but there may be no customers in it."""

        self.customers = np.flatnonzero(routine.mean_demand_lps > 0)
        _, first, self.district_of_customer = np.unique(
            self.area_of_node[self.customers], return_index=True, return_inverse=True
        )
        self.zone_of_district = self.zone_of_node[self.customers[first]]
        self.in_zone = self.zone_of_district == np.arange(self.zone_count)[:, None]
        """One row a zone, one column a district."""
        self.mean_district_lps = self.by_district(routine.mean_demand_lps[self.customers])
        self.mean_zone_lps = self.by_zone(self.mean_district_lps)

        self.sources = np.flatnonzero(~network.nodes.is_junction)
        self.prvs = np.flatnonzero(network.links.kind == LinkKind.PRV)
        self.throttles = np.array(
            [link for link in boundary if network.links.kind[link] == LinkKind.TCV], dtype=np.int64
        )
        """Boundary valves that the model can hold part open."""

    def by_district(self, of_customers: Floats) -> Floats:
        totals = np.bincount(self.district_of_customer, of_customers, len(self.zone_of_district))
        return totals.astype(np.float64)

    def by_zone(self, of_districts: Floats) -> Floats:
        return np.bincount(self.zone_of_district, of_districts, self.zone_count).astype(np.float64)

    def customer_weights(self, model_demand_lps: Floats) -> Floats:
        """The model's demands, with a trace of their means so that no district's sum is zero."""
        trace_lps = 1e-9 * self.routine.mean_demand_lps[self.customers]
        return np.asarray(np.maximum(model_demand_lps[self.customers], 0) + trace_lps)

    def model_zone_lps(self, model_time_s: int) -> Floats:
        weights = self.customer_weights(self.site.network.demand_lps(model_time_s))
        return self.by_zone(self.by_district(weights))

    @cached_property
    def zone_names(self) -> list[str]:
        """Each zone is named after the meter that brings it most water, or else after a node."""
        network, flow_lps = self.site.network, self.routine.one_way_lps
        meters = [tag for tag in self.tags if tag.kind == "flow"]
        names: dict[int, str] = {}
        for tag in sorted(meters, key=lambda tag: -abs(flow_lps[tag.element])):
            ends = [network.links.start[tag.element], network.links.end[tag.element]]
            before, after = self.zone_of_node[ends if flow_lps[tag.element] >= 0 else ends[::-1]]
            if after != before:
                names.setdefault(after, tag.name)
        return [
            names.get(zone, network.nodes.ids[int(np.argmax(self.zone_of_node == zone))])
            for zone in range(self.zone_count)
        ]
