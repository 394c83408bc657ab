"""Segments against WNTR's, and the valves that are chosen."""

from dataclasses import replace

import numpy as np
import pytest

from standpipe.formats.site_file import load_site
from standpipe.model.deadline import Deadline
from standpipe.model.operations import held_positions
from standpipe.model.response import Action, Fallback, Progress
from standpipe.model.segments import segments
from standpipe.model.site import ValvePlace
from standpipe.response.planner import first_response_plan
from tests.support.cases import WNTR_NETWORKS
from tests.support.failures import NOON, failure, street


def first_plan(state, link, **progress):
    burst = failure("burst", link, flow_lps=10)
    return first_response_plan(state, burst, Deadline(), progress=Progress(**progress))


def groups(names, numbers):
    return {frozenset(np.array(names)[numbers == each]) for each in set(numbers)}


def test_segments_agree_with_wntrs():
    network = load_site(WNTR_NETWORKS / "Net3.inp").network
    import wntr

    model = wntr.network.WaterNetworkModel(str(WNTR_NETWORKS / "Net3.inp"))
    links, nodes = network.links, network.nodes
    names = [*(f"node {name}" for name in nodes.ids), *(f"link {name}" for name in links.ids)]
    for seed, count in enumerate((20, 60, 150)):
        layer = wntr.network.generate_valve_layer(model, "random", count, seed=seed)
        of_node, of_link, _ = wntr.metrics.valve_segments(model.to_graph(), layer)
        theirs = np.concatenate([of_node[list(nodes.ids)], of_link[list(links.ids)]])
        places = [ValvePlace(links.index[v.link], nodes.index[v.node]) for v in layer.itertuples()]
        assert groups(names, np.concatenate(segments(network, places))) == groups(names, theirs)


def test_the_closest_valves_and_who_is_cut_off_by_accident():
    plan = first_plan(street(), "P2")
    shutoff = plan.shutoff
    assert (plan.isolation, shutoff.feeding, shutoff.nodes) == (("V1", "V2"), 1, ("B", "C"))
    assert (shutoff.customers, shutoff.stranded_nodes, shutoff.stranded_customers) == (
        10,
        ("D", "E"),
        40,
    )
    assert plan.fallbacks == (Fallback("V1", None, None), Fallback("V2", ("V1",), 50))
    assert plan.options[0].actions[0] == Action("close_valve", "V1", 3600, lead_s=3600)
    assert (plan.options[0].cost, plan.final, plan.met) == (0, False, True)


def test_the_next_best_set_when_a_valve_will_not_turn():
    assert first_plan(street(), "P3").isolation == ("V2",)
    assert first_plan(street(), "P3", stuck=("V2",)).isolation == ("V1",)


def test_a_valve_that_has_been_opened_must_be_shut_again():
    plan = first_plan(street(), "P3", done=(Action("open_valve", "TIE", 0),))
    assert set(plan.isolation) == {"V2", "TIE"}


def test_a_pipe_that_no_valves_can_isolate_says_so():
    plan = first_plan(street(), "P1")
    assert (plan.isolation, plan.shutoff, plan.met) == ((), None, False)
    assert "No valves can isolate P1" in plan.notes[0]
    assert plan.options[0].leaked_m3 == pytest.approx(216, rel=1e-3)


def test_valves_from_a_table_cut_off_less():
    state = street(isolation_valves="id,pipe,node\nS1,P2,B\nS2,P2,C\n")
    plan = first_plan(state, "P2")
    assert (plan.isolation, plan.shutoff.nodes, plan.shutoff.links) == (("S1", "S2"), (), ("P2",))
    assert plan.options[0].leaked_m3 == pytest.approx(36, rel=1e-3)


def test_what_is_done_leaves_the_plan_and_reaches_the_state():
    state = street()
    plan = first_plan(state, "P2")
    done = plan.confirmed(Action("isolate", "P2", 0), NOON)
    held, index = (
        held_positions(state.site, plan.failure, Progress(done)),
        state.network.links.index,
    )
    assert held == {index["V1"]: "closed", index["V2"]: "closed"}
    now = replace(state, conditions=state.conditions.with_positions(state.network, held))
    for each, said in ((state, done), (now, done), (state, (Action("isolate", "P2", 0),))):
        renewed = first_plan(each, "P2", done=said)
        assert (renewed.isolation, renewed.options[0].actions) == (("V1", "V2"), ())
        assert (renewed.do_nothing.leaked_m3, renewed.do_nothing.cml_min) == (0, 180)


@pytest.mark.parametrize(
    ("kind", "link", "action"),
    [
        ("outage", "V2", Action("open_valve", "V2", 0)),
        ("burst", "V2", Action("close_valve", "V2", 0)),
        ("burst", "P2", Action("close_valve", "P2", 0)),
        ("burst", "P1", Action("isolate", "P1", 0)),
        ("burst", "P2", Action("isolate", "P3", 0)),
        ("outage", "P2", Action("tanker", "gone", 0)),
    ],
)
def test_what_was_done_before_a_failure_was_revised_does_not_break_its_plan(kind, link, action):
    state, event = street(), failure(kind, link)
    fresh, plan = (
        first_response_plan(state, event, Deadline(), progress=Progress(done))
        for done in ((), (action,))
    )
    assert (plan.do_nothing, plan.options) == (fresh.do_nothing, fresh.options)
    assert any(f"leaves out what was done at {action.id}" in note for note in plan.notes)
