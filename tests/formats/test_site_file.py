import pytest
from hypothesis import given

from standpipe.formats.site_file import load_site
from standpipe.hydraulics.normal_day import model_instant
from standpipe.model.network import LinkKind
from tests.support.damage import damaged, refusal, value_or_refusal
from tests.support.site_files import MODEL, with_sections, write_site

DECLARED = '[[valves]]\nid = "V"\nrole = "prv"\n'
WITH_TCV = MODEL.replace("PRV 30", "TCV 20000")


def test_a_bare_model_gets_every_default(tmp_path):
    site = load_site(write_site(tmp_path).with_name("town.inp"))
    assert (site.name, [(valve.id, valve.role) for valve in site.valves]) == (
        "town",
        [("V", "prv")],
    )


def test_paths_in_any_section_start_from_the_site_file(tmp_path, monkeypatch):
    path = write_site(tmp_path, '[storage]\nfolder = "state"\n[http.users.ann]\ntoken_file = "t"')
    monkeypatch.chdir(tmp_path.parent)
    settings = load_site(path.relative_to(tmp_path.parent)).settings
    assert settings.storage.folder == tmp_path / "state"
    assert settings.http.users["ann"].token_file == tmp_path / "t"


def test_the_environment_overrides_single_keys(tmp_path, monkeypatch):
    monkeypatch.setenv("STANDPIPE_MQTT__URL", "mqtt://127.0.0.1:1884")
    monkeypatch.setenv("STANDPIPE_PUMPS__MIN_PRESSURE_M", '{"A": 20}')
    monkeypatch.setenv("STANDPIPE_PORT", "set by Kubernetes")
    settings = load_site(write_site(tmp_path, "[pumps]\nmax_starts = 3")).settings
    assert settings.mqtt.url == "mqtt://127.0.0.1:1884"
    assert (settings.pumps.max_starts, settings.pumps.min_pressure_m) == (3, {"A": 20})


def test_a_bad_variable_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("STANDPIPE_HTTP__PORT", "eighty")
    monkeypatch.setenv("STANDPIPE_MQT__URL", "mqtt://127.0.0.1")
    message = refusal(load_site, write_site(tmp_path))
    assert "STANDPIPE_HTTP__PORT: should be" in message
    assert 'Did you mean "STANDPIPE_MQTT"' in message


def test_every_problem_is_listed_at_once_and_no_secret_is_shown(tmp_path):
    settings = """
        pipes = "gone.csv"
        [mqtt]
        url = "ftp://ann:hunter2@127.0.0.1"
        pasword = "hunter2"
        [pumps]
        max_starts = 0
        timezone = "UTC"
        min_pressure_m = { 7 = 20 }
        [fire]
        pumps = ["P1"]
        [[valves]]
        id = "U"
        role = "prv"
        [[valves]]
        id = "VV"
        role = "manual"
    """
    message = refusal(load_site, write_site(tmp_path, settings, hydrants="id,node\nH1,Z"))
    causes = [
        "assets.pipes: names",
        "mqtt.url: ",
        'mqtt.pasword: is not a setting. Did you mean "password"?',
        "pumps.max_starts: should be greater than 0",
        'Did you mean "site.timezone"?',
        'names node "7", which town.inp does not have. Did you mean "007"?',
        'fire.pumps: names pump "P1"',
        'valve "U": is a pump',
        'names link "VV"',
        'hydrants.csv, line 2: hydrant "H1" is on',
    ]
    assert [cause for cause in causes if cause not in message] == []
    assert len(message.splitlines()) == len(causes)
    assert "hunter2" not in message


def test_broken_toml_names_its_line(tmp_path):
    assert "site.toml, line 6" in refusal(load_site, write_site(tmp_path, "tags = “a”"))


@pytest.mark.parametrize("units", ["LPS", "LPS\nPressure PSI\nSpecific Gravity 1.1"])
def test_a_tcv_can_be_declared_a_prv(tmp_path, units):
    extras = "[STATUS]\nV 15000\n[CONTROLS]\nLINK V 9 AT TIME 1"
    model = with_sections(extras, WITH_TCV.replace("LPS", units))
    site = load_site(write_site(tmp_path, f"{DECLARED}setting_m = 25", model))
    assert site.network.links.kind[site.valves[0].link] == LinkKind.PRV
    _, later = model_instant(site.network, 7200)
    assert later.head_m[site.network.nodes.index["C"]] == pytest.approx(5 + 25, abs=0.01)
    assert "is dropped" in site.notes[0].what


def test_a_declared_prv_starts_where_the_tcv_left_its_outlet(tmp_path):
    before = load_site(write_site(tmp_path, model=WITH_TCV)).network
    after = load_site(write_site(tmp_path, DECLARED, WITH_TCV)).network
    assert after != before
    heads_m = [model_instant(network, 0)[1].head_m for network in (before, after)]
    assert heads_m[1] == pytest.approx(heads_m[0], abs=0.01)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (WITH_TCV.replace("V B C", "V C B"), "Swap its two nodes"),
        (with_sections("[STATUS]\nV Closed", WITH_TCV), "Give its setting_m"),
        (
            with_sections(
                "[RULES]\nRULE 1\nIF SYSTEM TIME > 1\nTHEN VALVE V SETTING IS 9", WITH_TCV
            ),
            "line 34: a rule",
        ),
    ],
    ids=["backwards", "closed", "ruled"],
)
def test_a_tcv_that_cannot_be_a_prv_is_refused(tmp_path, model, cause):
    assert cause in refusal(load_site, write_site(tmp_path, DECLARED, model))


def test_any_bytes_give_a_site_or_a_refusal(tmp_path):
    path = write_site(tmp_path, f"[pumps]\nmin_pressure_m = {{ A = 20 }}\n{DECLARED}")

    @given(damaged(path.read_bytes()))
    def check(data):
        path.write_bytes(data)
        site = value_or_refusal(load_site, path)
        assert site is None or site.settings.site.model.is_file()

    check()
