from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import wntr
from epanet import toolkit as en

from standpipe.hydraulics.exchange import open_network
from standpipe.model.graph import components
from standpipe.model.instant import Mode
from standpipe.model.network import LinkKind
from standpipe.model.problems import InputError
from standpipe.model.setpoint import Setpoint
from standpipe_sim.plant import EXACT, Plant
from standpipe_sim.town import MIN_JUNCTIONS, generate_town
from tests.support.town import town_site

MORNING = datetime(2026, 1, 5, 8, tzinfo=UTC)


def customers(network):
    return network.demand_lps(0) > 0


def files_of(site_file):
    return {path.name: path.read_bytes() for path in site_file.parent.iterdir()}


def test_a_seed_always_gives_the_same_files_and_another_seed_does_not(tmp_path):
    first, again, other = (
        files_of(generate_town(tmp_path / name, seed, 200))
        for name, seed in (("a", 5), ("b", 5), ("c", 6))
    )
    assert first == again
    assert first["town.inp"] != other["town.inp"]


@pytest.mark.parametrize(
    ("seed", "junctions"),
    [*((seed, MIN_JUNCTIONS + 20 * seed) for seed in range(6)), (1, 600), (7, 2_000)],
)
def test_any_town_serves_every_customer_for_three_days(seed, junctions):
    network = town_site(seed, junctions).network
    assert network.nodes.is_junction.sum() == junctions
    with open_network(network) as project:
        en.settimeparam(project.handle, en.DURATION, 3 * 86_400)
        for _, converged in project.instants():
            pressure_m = project.nodes(en.PRESSURE)
            assert converged
            assert pressure_m[customers(network)].min() > 20.5
            assert pressure_m[customers(network)].max() < 80
            for tank in network.tanks:
                assert 0.3 < pressure_m[tank.node] / tank.max_level_m < 0.95


def test_another_reader_takes_the_model(tmp_path):
    generate_town(tmp_path)
    model = wntr.network.WaterNetworkModel(str(tmp_path / "town.inp"))
    assert (model.num_junctions, model.num_tanks, model.num_pumps) == (600, 2, 3)


def test_the_customers_are_in_two_zones_whose_every_inlet_is_metered():
    site = town_site()
    network, plant = site.network, Plant(site, MORNING, EXACT)
    joining = plant.conditions.mode != Mode.CLOSED
    joining[[tag.element for tag in site.tags.values() if tag.kind == "flow"]] = False
    zone = components(network, joining)
    served = set(zone[customers(network)])
    assert len(served) == 2
    assert not served & set(zone[~network.nodes.is_junction])
    assert {valve.role for valve in site.valves} == {"prv", "boundary", "manual"}
    assert (network.links.kind == LinkKind.TCV).sum() > 50


def test_a_typical_valley_fire_needs_the_prvs_to_open_up():
    site = town_site()
    xy, plant = site.network.nodes.xy, Plant(site, MORNING, EXACT)
    places = np.flatnonzero(customers(site.network) & (xy[:, 1] < 0))[::10]

    def median_flow_lps():
        flows_lps = []
        for place in places:
            away = {h.id: np.hypot(*(xy[h.node] - xy[place])) for h in site.hydrants.values()}
            nearest = sorted(away, key=away.get)[:3]
            plant.open_hydrants(nearest)
            flows_lps.append(plant.hydrant_flow_lps(nearest))
            plant.close_hydrants(nearest)
        return np.median(flows_lps)

    assert median_flow_lps() < 38
    for valve in site.valves:
        if valve.role == "prv":
            value, expires = plant.conditions.setting[valve.link] + 9, MORNING + timedelta(hours=1)
            plant.obey(Setpoint(valve.id, "prv", value, "m", 0, "fire", 1, MORNING, expires))
    assert median_flow_lps() > 40


def test_the_pumps_can_lift_a_days_water_in_under_half_a_day():
    site = town_site()
    network, plant = site.network, Plant(site, MORNING, EXACT)
    for pump in network.pumps:
        name, expires = network.links.ids[pump.link], MORNING + timedelta(hours=1)
        plant.obey(Setpoint(name, "pump", 1, "", 0, "pumps", 1, MORNING, expires))
    mean_lps = np.mean([network.demand_lps(3_600 * hour) for hour in range(24)], axis=0)
    flow_lps = dict(zip(network.links.ids, plant.solution.flow_lps, strict=True))
    assert flow_lps["Rising-main"] > 2 * mean_lps.sum()
    assert flow_lps["Booster"] > 2 * mean_lps[network.nodes.xy[:, 1] > 0].sum()


def test_too_small_a_town_is_refused(tmp_path):
    with pytest.raises(InputError, match="at least 150"):
        generate_town(tmp_path, junctions=20)
