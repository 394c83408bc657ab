"""The front on small networks, against brute force in EPANET."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from standpipe.fire import notes, solver
from standpipe.fire.planner import first_fire_plan, plan_fire
from standpipe.formats.site_file import load_site
from standpipe.hydraulics.normal_day import model_state
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.deadline import Deadline
from tests.support.village import (
    NOW,
    PRV_SETTING_M,
    alarm_at,
    brute_force,
    judge,
    solve,
    village_state,
    write_village,
)

SLACK = 0.05


def random_fire(folder, seed, candidates=5, settings=""):
    random = np.random.default_rng(seed + 1000)
    has_pump = seed % 5 == 0
    state = village_state(
        folder,
        seed,
        prvs=1 + seed % 2,
        tank=seed % 3 == 0,
        pump=has_pump,
        settings='pumps = ["Booster"]\n' * has_pump + settings,
    )
    names = tuple(random.choice(list(state.site.hydrants), candidates, replace=False).tolist())
    return state, alarm_at(state, names[0][1:], random.uniform(12, 26), candidates=names)


def ids(option):
    return [hydrant.id for hydrant in option.hydrants]


def moves(option):
    return {**option.valves, **option.pumps}


def covers(options, costs):
    """Whether each (distance, deficit) is matched or beaten by an option."""
    return all(
        any(o.distance_m <= away_m + SLACK and o.deficit_lps <= lps + SLACK for o in options)
        for away_m, lps, *_ in costs
    )


def costs_of(plan):
    return [(option.distance_m, option.deficit_lps) for option in plan.options]


@pytest.mark.parametrize("seed", [2, 5, 11, 14, 28, 32])
def test_the_front_equals_brute_force(tmp_path, seed):
    state, alarm = random_fire(tmp_path, seed, candidates=5)
    plan = plan_fire(state, alarm, Deadline())
    every_plan = brute_force(state, alarm, step_m=10 if seed % 2 else 2.5)

    assert every_plan
    assert covers(plan.options, every_plan)
    for option in plan.options:
        costs = judge(state, alarm, ids(option), moves(option), SLACK)
        assert costs == pytest.approx((option.distance_m, option.deficit_lps), abs=0.01)
    for nearer, further in itertools.pairwise(plan.options):
        assert nearer.distance_m < further.distance_m
        assert nearer.deficit_lps > further.deficit_lps


@pytest.mark.parametrize("seed", [2, 11, 14])
def test_no_move_is_needless_or_longer_than_it_need_be(tmp_path, seed):
    state, alarm = random_fire(tmp_path, seed)
    options = plan_fire(state, alarm, Deadline()).options

    assert any(option.valves for option in options)
    for option in options:
        for name, position in option.valves.items():
            lesser = [{other: to for other, to in option.valves.items() if other != name}]
            if not isinstance(position, str):
                nearer_m = position - np.clip(position - PRV_SETTING_M, -0.5, 0.5)
                lesser.append({**option.valves, name: nearer_m})
            for valves in lesser:
                costs = judge(state, alarm, ids(option), valves)
                assert costs is None or costs[1] > option.deficit_lps + 0.002


def test_an_easy_fire_gets_the_nearest_hydrant_and_no_move(tmp_path):
    state = village_state(tmp_path)
    (option,) = plan_fire(state, alarm_at(state, "U00", 3), Deadline()).options
    assert (ids(option), option.valves, option.customers) == (["HU00"], {}, ())


def test_a_flow_that_needs_more_hydrants_is_offered_and_explained(tmp_path):
    state = village_state(tmp_path)
    plan = plan_fire(state, alarm_at(state, "U11", 22, max_hydrants=1), Deadline())
    recommended = plan.options[plan.recommended]

    assert plan.met
    assert recommended.extra_hydrants == len(recommended.hydrants) - 1 > 0
    assert [o.meets_flow for o in plan.options if len(o.hydrants) == 1] == [False]
    assert "the alarm allows 1" in plan.notes[0]


def test_a_flow_that_cannot_be_met_gets_the_most_that_can(tmp_path):
    state, alarm = random_fire(tmp_path, 4, candidates=4)
    plan = plan_fire(state, replace(alarm, flow_lps=500), Deadline())
    sound_plans = brute_force(state, replace(alarm, flow_lps=0), step_m=5)
    most_lps = max(solve(state, *found[2:]).hydrant_lps.sum() for found in sound_plans)

    assert not plan.met
    assert not any(option.meets_flow or option.faults for option in plan.options)
    assert max(o.flow_lps for o in plan.options if not o.extra_hydrants) >= most_lps - SLACK
    assert "cannot be met" in plan.notes[0]


def test_a_listed_pump_is_a_lever_unless_it_is_stuck(tmp_path):
    state = village_state(tmp_path, pump=True, settings='pumps = ["Booster"]')
    alarm = alarm_at(state, "U22", 30)
    helped = plan_fire(state, alarm, Deadline()).options[-1]
    alone = plan_fire(state, alarm, Deadline(), stuck=["Booster", "PRV0", "Boundary"]).options

    assert helped.pumps == {"Booster": 1.0}
    assert not any(moves(option) for option in alone)
    assert helped.deficit_lps < min(option.deficit_lps for option in alone) - 1


def test_a_residual_pressure_is_kept_at_hydrants_and_customers(tmp_path):
    def lowest_m(settings):
        state = village_state(tmp_path, settings=f"candidates = 6\n{settings}")
        options = plan_fire(state, alarm_at(state, "L22", 22), Deadline()).options
        solutions = [solve(state, ids(option), option.valves) for option in options]
        return min(s.pressure_m[state.network.nodes.is_junction].min() for s in solutions)

    assert lowest_m("") < 14 < lowest_m("residual_pressure_m = 14.1")


def test_a_prv_stays_within_its_own_limits(tmp_path):
    def highest_m(limit):
        path = write_village(tmp_path, seed=2)
        path.write_text(path.read_text().replace('role = "prv"', f'role = "prv"\n{limit}'))
        state = model_state(load_site(path), NOW)
        alarm = alarm_at(state, "L22", 12, candidates=("HL22", "HL21"))
        options = plan_fire(state, alarm, Deadline(), stuck=["Boundary"]).options
        return max(option.valves.get("PRV0", PRV_SETTING_M) for option in options)

    assert highest_m("max_m = 25") <= 25 < highest_m("")


def test_a_head_already_over_its_cap_may_stay_but_not_rise(tmp_path):
    normal = village_state(tmp_path, settings="max_head_rise_m = 2")
    network = normal.network
    high = normal.conditions.with_positions(network, {network.links.index["PRV0"]: 30.0})
    state = replace(normal, conditions=high, solution=snapshot_of(network).solve(high))
    plan = plan_fire(state, alarm_at(state, "L22", 8), Deadline())

    assert plan.met
    for option in plan.options:
        heads_m = solve(state, ids(option), option.valves).head_m
        caps_m = np.maximum(state.solution.head_m, normal.solution.head_m + 2)
        assert (heads_m <= caps_m + SLACK).all()


def test_a_main_with_no_pressure_before_the_fire_forbids_nothing(tmp_path):
    hilltop = "[JUNCTIONS]\nHill 70 0\n[PIPES]\nClimb U11 Hill 50 80 100\n"
    state = village_state(tmp_path, more_inp=hilltop)
    assert state.solution.pressure_m[state.network.nodes.index["Hill"]] < 0
    assert plan_fire(state, alarm_at(state, "U22", 15), Deadline()).met


def test_when_every_plan_breaks_a_rule_the_plan_says_so(tmp_path):
    state = village_state(tmp_path, settings="residual_pressure_m = 45\ncandidates = 5")
    plan = plan_fire(state, alarm_at(state, "U22", 5), Deadline())
    assert not plan.met
    assert "below its limit" in plan.options[plan.recommended].faults[0]


def test_a_tank_lasts_as_long_as_its_water_over_its_outflow(tmp_path):
    state = village_state(tmp_path, tank=True)
    option = plan_fire(state, alarm_at(state, "U20", 25), Deadline()).options[0]
    outflow_lps = solve(state, ids(option), option.valves).flow_lps[
        state.network.links.index["Riser"]
    ]
    assert option.limiting_tank == "Tower"
    depth_m = state.solution.pressure_m[state.network.nodes.index["Tower"]] - 1
    assert option.sustain_s == pytest.approx(np.pi * 4**2 * depth_m * 1000 / outflow_lps, rel=0.01)


def test_an_option_names_who_loses_supply_and_compares_with_the_standard(tmp_path):
    state = village_state(tmp_path)
    plan = plan_fire(state, alarm_at(state, "L22", 25), Deadline())
    option, standard = plan.options[0], plan.standard
    solution = solve(state, ids(option), option.valves)
    short = np.flatnonzero(solution.supplied_lps < 0.99 * state.conditions.demand_lps)

    assert (
        {c.node for c in option.customers} == {state.network.nodes.ids[n] for n in short} != set()
    )
    assert (ids(standard), standard.valves) == (list(plan.candidates[:3]), {})
    gain_lps = option.flow_lps - standard.flow_lps
    assert option.over_standard.flow_lps == pytest.approx(gain_lps, abs=0.01)


def test_the_first_plan_is_sound_and_the_final_one_no_worse(tmp_path):
    state, alarm = random_fire(tmp_path, 14, candidates=8)
    first = first_fire_plan(state, alarm, Deadline())

    assert first.met
    assert not first.final
    assert all(judge(state, alarm, ids(option), moves(option), SLACK) for option in first.options)
    assert covers(plan_fire(state, alarm, Deadline()).options, costs_of(first))


@pytest.mark.parametrize("ticks", [0, 10, 60])
def test_out_of_time_there_is_still_a_plan_that_meets_the_flow(tmp_path, ticks):
    state, alarm = random_fire(tmp_path, 14, candidates=10)
    plan = plan_fire(state, alarm, Deadline(ticks, itertools.count().__next__))
    option = plan.options[plan.recommended]

    assert judge(state, alarm, ids(option), moves(option), SLACK)
    assert any("Time ran out" in note for note in plan.notes)


@pytest.mark.parametrize("limit", ["max_exact_sets = 10", "max_exact_nodes = 10"])
def test_the_local_search_finds_the_same_front(tmp_path, limit):
    exact = plan_fire(*random_fire(tmp_path, 14, candidates=9), Deadline())
    state, alarm = random_fire(tmp_path, 14, candidates=9, settings=limit)
    local = plan_fire(state, alarm, Deadline())

    assert any("was local" in note for note in local.notes)
    assert covers(local.options, costs_of(exact))


def test_epanet_stands_in_for_a_kernel_that_lacks_something(tmp_path, monkeypatch):
    state, alarm = random_fire(tmp_path, 2, candidates=4)
    fast = plan_fire(state, alarm, Deadline())
    for module in (solver, notes):
        monkeypatch.setattr(module, "lacks", lambda _: ("of a valve",))
    monkeypatch.setattr(solver, "Kernel", None)
    slow = plan_fire(state, alarm, Deadline())

    assert covers(slow.options, costs_of(fast))
    assert any("in EPANET" in note for note in slow.notes)


def test_a_strong_hydrant_further_off_is_a_candidate(tmp_path):
    state = village_state(tmp_path, settings="candidates = 6")
    hydrants = state.site.hydrants
    trunk = replace(hydrants["HU00"], coefficient_lps_per_sqrt_m=6.0)
    state = replace(state, site=replace(state.site, hydrants={**hydrants, "HU00": trunk}))
    plan = plan_fire(state, alarm_at(state, "L22", 24), Deadline())

    assert (len(plan.candidates), plan.candidates[0]) == (6, "HL22")
    assert ids(plan.options[-1]) == ["HU00"]
