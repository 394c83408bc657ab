from dataclasses import replace

import numpy as np
import pytest
from epanet import toolkit as en

from standpipe.formats.model_file import read_network
from standpipe.hydraulics.describe import describe
from standpipe.hydraulics.kernel import Kernel, lacks
from standpipe.hydraulics.normal_day import model_instant
from standpipe.hydraulics.snapshot import Snapshot
from standpipe.model.instant import SupplyLaw
from tests.support.cases import WNTR_NETWORKS, shared
from tests.support.random_network import random_network

HEAD_M, FLOW_LPS = 0.02, 0.05
LAW = SupplyLaw(10, 20)
CASES = ["anytown", "bwfl", "ctown", "dtown", "micropolis", "richmond", "vanzyl"]


def assert_agree(ours, theirs):
    assert ours.converged
    # A pump of constant power with almost no flow lifts absurdly high, and there seepage tells.
    absurd = theirs.connected & (theirs.pressure_m > 1000)
    np.testing.assert_allclose(ours.head_m[absurd], theirs.head_m[absurd], rtol=2e-4)
    fed = ours.connected & theirs.connected & ~absurd
    np.testing.assert_allclose(ours.head_m[fed], theirs.head_m[fed], atol=HEAD_M, rtol=0)
    for name in ("flow_lps", "supplied_lps", "leak_lps", "hydrant_lps"):
        actual, expected = getattr(ours, name), getattr(theirs, name)
        np.testing.assert_allclose(actual, expected, atol=FLOW_LPS, rtol=0, err_msg=name)


def closest_epanet(snapshot, *arguments):
    """A model's own accuracy can leave more error than is tested for; too fine a one never ends."""
    en.setoption(snapshot._project.handle, en.TRIALS, 400)
    en.setoption(snapshot._project.handle, en.UNBALANCED, -1)  # or it freezes statuses and goes on
    for accuracy in (1e-6, 1e-4, 1e-3):
        en.setoption(snapshot._project.handle, en.ACCURACY, accuracy)
        if (solution := snapshot.solve(*arguments)).converged:
            return solution
    pytest.fail("EPANET does not converge")


def check_model(path, shut=()):
    network = read_network(path)
    junctions = np.flatnonzero(network.nodes.is_junction)
    hydrants = dict.fromkeys(np.random.default_rng(1).choice(junctions, 3).tolist(), 3.0)
    kernel, snapshot = Kernel(network, hydrants), Snapshot(network)
    assert lacks(network) == ()
    for hour in (0, 7):
        conditions = model_instant(network, hour * 3600)[0].with_positions(
            network, {network.links.index[name]: "closed" for name in shut}
        )
        for supply in (None, None), (LAW, hydrants), (SupplyLaw(30, 60), hydrants):
            expected = closest_epanet(snapshot, conditions, *supply)
            # With no law, EPANET forces the demand of a part that is cut off through shut links.
            if supply[0] or expected.connected[conditions.demand_lps > 0].all():
                assert_agree(kernel.solve(conditions, *supply), expected)


@pytest.mark.parametrize("case", CASES)
def test_public_cases(case):
    check_model(shared(f"cases/{case}/{case}.inp"))


@pytest.mark.parametrize("path", sorted(WNTR_NETWORKS.glob("*.inp")), ids=lambda path: path.stem)
def test_wntr_networks(path):
    check_model(path, shut=["~@Pump-11", "~@RV-4"] if path.stem == "ky10" else [])


def test_a_pump_of_constant_power_that_epanet_stalls_gives_its_power():
    network = read_network(WNTR_NETWORKS / "ky10.inp")
    conditions, in_epanet = model_instant(network, 0)
    link = network.links.index["~@Pump-11"]
    solution = Kernel(network).solve(conditions)
    lift_m = solution.head_m[network.links.end[link]] - solution.head_m[network.links.start[link]]
    rated_kw = next(pump.power_kw for pump in network.pumps if pump.link == link)
    assert in_epanet.flow_lps[link] == 0
    assert 9.81 * lift_m * solution.flow_lps[link] / 1000 == pytest.approx(rated_kw, rel=2e-3)


@pytest.mark.parametrize("seed", range(60))
def test_random_networks_through_a_series_of_changes(seed):
    network, rng = random_network(seed), np.random.default_rng(seed)
    hydrants = dict.fromkeys(rng.choice(30, 2).tolist(), 4.0)
    normal = model_instant(network, 0)[0]
    closures = rng.choice(np.flatnonzero(network.links.kind > 0), 3).tolist()
    broken = normal.with_positions(network, dict.fromkeys(closures, "closed"))
    kernel, snapshot = Kernel(network, hydrants), Snapshot(network)
    for instant in (
        (normal,),
        (normal, SupplyLaw(10, 30), hydrants),
        (broken, LAW, hydrants),
        (normal, LAW),
    ):
        assert_agree(kernel.solve(*instant), closest_epanet(snapshot, *instant))


STREET = """
[RESERVOIRS]
source 50
[TANKS]
tank {tank_m} 2 0 4 10 0
[JUNCTIONS]
near 0 2
between 0 0
far 0 3
[PIPES]
feed source near 200 150 120
first near between 100 100 120
second between far 100 100 120
riser near tank 100 150 120
[OPTIONS]
Units LPS
"""


def street(tank_m=40):
    network = describe("street", STREET.format(tank_m=tank_m))
    return network, model_instant(network, 0)[0]


@pytest.mark.parametrize(("tank_m", "level_m"), [(30, 4), (60, 0)], ids=["full", "empty"])
def test_a_tank_at_its_limit_passes_nothing_until_it_leaves_it(tank_m, level_m):
    network, half_full = street(tank_m)
    kernel, riser = Kernel(network), network.links.index["riser"]
    heads_m = half_full.fixed_head_m.copy()
    heads_m[network.nodes.index["tank"]] = tank_m + level_m
    at_limit = kernel.solve(replace(half_full, fixed_head_m=heads_m))
    assert (at_limit.flow_lps[riser], at_limit.is_open[riser]) == (0, False)
    assert abs(kernel.solve(half_full).flow_lps[riser]) > 10


@pytest.mark.parametrize("law", [None, LAW])
def test_nodes_that_are_cut_off_get_nothing(law):
    network, conditions = street()
    index = network.nodes.index
    cut = conditions.with_positions(network, {network.links.index["second"]: "closed"})
    kernel = Kernel(network)
    solution = kernel.solve(cut, law)
    assert solution.converged
    assert np.flatnonzero(~solution.connected).tolist() == [index["far"]]
    assert kernel.deficit_lps == pytest.approx(3, abs=1e-3)
    assert solution.flow_lps[network.links.index["first"]] == pytest.approx(0, abs=1e-3)
    assert solution.head_m[index["between"]] == pytest.approx(solution.head_m[index["near"]])


def test_an_outflow_at_a_removed_node_is_refused():
    network, conditions = street()
    with pytest.raises(ValueError, match="between"):
        Kernel(network).solve(conditions, LAW, {network.nodes.index["between"]: 1.0})
    with pytest.raises(ValueError, match="keep"):
        Kernel(network).solve(replace(conditions, demand_lps=conditions.demand_lps + 1))


def test_a_valve_that_loses_head_at_no_flow_is_named():
    valve = "[VALVES]\nmeter near far 100 GPV loss 0\n[CURVES]\nloss 0 2\nloss 10 5\n"
    (lack,) = lacks(describe("street", STREET.format(tank_m=40) + valve))
    assert "meter" in lack


@pytest.mark.parametrize("seed", range(10))
def test_moves_give_what_a_new_kernel_does(seed):
    network = random_network(seed)
    conditions, index = model_instant(network, 0)[0], network.links.index
    moves = {index["pump"]: 0.8, index["P3" if "P3" in index else "V3"]: "closed"}
    kernel = Kernel(network, [5, 9])
    kernel.solve(conditions, LAW, {9: 2.0})

    kernel.move(moves)
    assert kernel.balance({5: 3.0})
    fresh = Kernel(network, [5]).solve(conditions.with_positions(network, moves), LAW, {5: 3.0})
    assert_agree(kernel.solution(), fresh)
