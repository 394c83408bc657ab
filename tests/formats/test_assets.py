import json

import pytest
from hypothesis import given, settings

from standpipe.formats.site_file import load_site
from tests.support.cases import shared
from tests.support.damage import damaged, refusal, value_or_refusal
from tests.support.site_files import MODEL, with_sections, write_site

UTM = 'crs = "EPSG:32631"'
ON_THE_EQUATOR = MODEL.replace(" 300000", " 0").replace(" 300100", " 100").replace(" 400", " 500")
TAGS = "tag,kind,element,unit\n"


def nodes_of(site):
    return {name: site.network.nodes.ids[hydrant.node] for name, hydrant in site.hydrants.items()}


def points(*positions):
    features = [
        {"properties": {"id": f"H{n}"}, "geometry": {"type": "Point", "coordinates": position}}
        for n, position in enumerate(positions, start=1)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_a_coefficient_is_stated_or_tested_or_assumed(tmp_path):
    table = (
        "ID,Node,coefficient_lps_per_sqrt_m,Test flow (gpm),residual_psi,assumed\n"
        "01,007,2.5,,,\n1,a,,500,35.54,\n2,B,,,,\n3,B,4,,,yes\n4,B,4,500,35.54,yes\n"
    )
    site = load_site(write_site(tmp_path, hydrants=table))
    default, tested = site.settings.fire.default_coefficient_lps_per_sqrt_m, 31.545 / 25**0.5
    found = site.hydrants.values()
    coefficients = [hydrant.coefficient_lps_per_sqrt_m for hydrant in found]
    assert coefficients == pytest.approx([2.5, tested, default, 4, tested], rel=1e-3)
    assert [hydrant.assumed for hydrant in found] == [False, False, True, True, False]
    assert nodes_of(site) == {"01": "007", "1": "A", "2": "B", "3": "B", "4": "B"}
    assert "assumed for 2 of 5" in site.notes[0].what


def test_a_position_goes_to_the_nearest_main_as_it_is_drawn(tmp_path):
    model = with_sections("[VERTICES]\nP2 400150 300500").replace("007 100 150", "007 100 25")
    table = "id,x,y\nbend,400140,300510\nsource,400005,300003\nservice,400400,300001\n"
    site = load_site(write_site(tmp_path, model=model, hydrants=table))
    assert nodes_of(site) == {"bend": "A", "source": "A"}
    assert '"service" is too far from the nearest main, at 100 m' in site.notes[0].what


@pytest.mark.parametrize(
    "table",
    ["id,Latitude,Longitude\nH1,0,3.0025", "id,wkt\nH1,POINT (3.0025 0)", points([3.0025, 0, 12])],
    ids=["columns", "wkt", "geojson"],
)
def test_degrees_need_the_maps_system(tmp_path, table):
    assert "site.crs" in refusal(
        load_site, write_site(tmp_path, "", ON_THE_EQUATOR, hydrants=table)
    )
    site = load_site(write_site(tmp_path, "", ON_THE_EQUATOR, UTM, hydrants=table))
    assert nodes_of(site) == {"H1": "B"}  # 278 m east of the central meridian


def test_a_main_drawn_beyond_belief_is_passed_over(tmp_path):
    model = with_sections("[VERTICES]\nP2 1e300 0")
    site = load_site(write_site(tmp_path, model=model, hydrants="id,x,y\nH,400110,300001"))
    assert nodes_of(site) == {"H": "A"}


def test_a_citys_own_list(tmp_path):
    model = MODEL.replace(" 400", " 1041").replace(" 300000", " 220690")
    table = shared("inputs/hydrants/new-york.csv").read_bytes()
    for keys in ('map_unit = "ft"', 'map_unit = "ft"\ncrs = "EPSG:2263"'):
        site = load_site(write_site(tmp_path, "", model, keys, hydrants=table))
        assert nodes_of(site) == {"H425919a": "A"}
        assert sum("too far" in note.what for note in site.notes) == table.count(b"POINT") - 1


def test_tags_and_pipes(tmp_path):
    tags = "Tag;Kind;Element;Units;Elevation (ft)\np;Pressure;A;PSI;50,0\nl;level;T;cm;\n"
    pipes = "pipe,material,year\nP1,PVC,1999.0\nP2,,0\nP3,CI,31/01/1921\n"
    site = load_site(write_site(tmp_path, tags=f"{tags}s;setting;V;bar;\n", pipes=pipes))
    assert [tag.unit.symbol for tag in site.tags.values()] == ["psi", "cm", "bar"]
    assert [tag.elevation_m for tag in site.tags.values()] == pytest.approx([15.24, 80, 0])
    assert [pipe.year for pipe in site.pipes] == [1999, None, 1921]


@pytest.mark.parametrize(
    ("asset", "table", "cause"),
    [
        ("hydrants", "id,node\nH,7", 'Did you mean "007"?'),
        ("hydrants", "id,node\nH,T", 'junction "T"'),
        ("hydrants", "id,node\nH,A\nH,B", 'line 3: "H" is also on line 2'),
        ("hydrants", "id,node\n,A", 'has no "id"'),
        ("hydrants", "id,street\nH,High", 'no column "node"'),
        ("hydrants", "id,node,coefficient_lps_per_sqrt_m\nH,A,-1", "coefficient of -1"),
        ("hydrants", "id,node,coefficient_lps_per_sqrt_m\nH,A,about 3", "not a number"),
        ("hydrants", "id,node,flow,residual_m\nH,A,9,20", '"flow" names no unit'),
        ("hydrants", 'id,wkt\nH,"LINESTRING (1 2, 3 4)"', "is not a point"),
        ("tags", f"{TAGS}p,presure,A,m", 'Did you mean "pressure"?'),
        ("tags", f"{TAGS}p,pressure,A,", "has no unit"),
        ("tags", f"{TAGS}p,flow,P1,psi", 'has the unit "psi"'),
        ("tags", f"{TAGS}p,speed,P1,%", 'pump "P1"'),
        ("pipes", "pipe,year\nP1,99", "is not a year"),
    ],
)
def test_refusals(tmp_path, asset, table, cause):
    assert cause in refusal(load_site, write_site(tmp_path, **{asset: table}))


@pytest.mark.parametrize(
    ("asset", "sample"),
    [
        ("hydrants", "id,node,x,y,flow_lps,residual_m\nH,A,,,9,20\nG,,400100,300001,,\n"),
        ("hydrants", points([400100, 300001])),
        ("tags", "tag,kind,element,unit,elevation_m\np,pressure,A,m,10\ns,setting,V,bar,\n"),
    ],
    ids=["hydrants", "geojson", "tags"],
)
def test_any_bytes_give_assets_or_a_refusal(tmp_path, asset, sample):
    @settings(max_examples=60)
    @given(damaged(sample.encode()))
    def check(data):
        if site := value_or_refusal(load_site, write_site(tmp_path, **{asset: data})):
            assert all(h.coefficient_lps_per_sqrt_m > 0 for h in site.hydrants.values())

    check()
