import pytest
from hypothesis import given

from standpipe.formats.model_file import parse_network, read_network
from standpipe.formats.text import decode
from tests.support.cases import shared
from tests.support.damage import damaged, refusal, value_or_refusal
from tests.support.site_files import MODEL, with_sections


def test_models_as_users_bring_them():
    paths = {path.stem: path for path in shared("inputs/models").glob("*.inp")}
    assert "line 6: duplicate ID" in refusal(read_network, paths.pop("dup-junction"))
    assert "line 5: invalid ID" in refusal(read_network, paths.pop("id32"))
    networks = {name: read_network(path) for name, path in paths.items()}
    assert {network.nodes.is_junction.sum() for network in networks.values()} == {2}
    assert "Jé" in networks["cp1252"].nodes.ids
    assert networks["step-min"].times.step_s == 900
    assert networks["duration-units"].times.duration_s == 2 * 86_400
    assert networks["no-units"].units.flow.symbol == "gpm"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MODEL.replace("B 10 1", "B 10 1\nB 10 1"), "line 4: duplicate ID label B"),
        (MODEL.replace("B 10 1", "B 10 1\nLone 1 1"), "line 4: network has an unconnected node"),
        (MODEL.replace("R 70", "R 70,5"), "line 7: illegal numeric value 70,5"),
        (MODEL.replace("R 70", "R nan"), 'line 7: "nan" is not a number'),
        (MODEL.replace("R 70", "R " + "x" * 400), "line 7: has a word that is far too long"),
        (MODEL.replace("T 80 2", "T 80 9"), "line 9: invalid lower/upper levels"),
        (MODEL.replace(" HEAD lift", ""), "line 15: no head curve"),
        (with_sections("[WELLS]"), "line 31: invalid section keyword"),
        (with_sections("[RULES]\nRULE 1\nIF TANK X LEVEL > 3"), "line 33: undefined node"),
        ("id,node\nH1,A\n", "is not an EPANET model"),
    ],
)
def test_a_refusal_gives_the_line_and_the_cause(text, cause):
    assert cause in refusal(parse_network, text, "m.inp")


def test_a_long_remark_is_not_taken_for_data():
    text = MODEL.replace("A 10 1", "A 10 1 ;" + "remark 5 " * 200)
    assert parse_network(text, "m.inp").nodes.ids == parse_network(MODEL, "m.inp").nodes.ids


def test_files_that_a_model_names_are_left_alone(tmp_path):
    text = with_sections(f"[OPTIONS]\nHydraulics Use {tmp_path}/gone.hyd")
    assert len(parse_network(text, "m.inp").nodes) == 6


@given(damaged(MODEL.encode()))
def test_any_bytes_give_a_network_or_a_refusal(data):
    network = value_or_refusal(parse_network, decode(data), "m.inp")
    assert network is None or len(network.nodes) >= 2
