from tests.support.daemon import control_room
from tests.support.hamlet import CALM, MODEL, SCAN, TAGS, write_hamlet
from tests.support.waiting import eventually


def test_the_daemon_tells_of_a_closure_and_of_a_low_tank(tmp_path):
    needs = "[risk]\nrequired_flow_lps = 5\nrequired_at_lps = { H-Hill = 345 }\n"
    site_file = write_hamlet(tmp_path, needs)
    (tmp_path / "hamlet.inp").write_text(MODEL.replace("Tower 130 3 0 6 14", "Tower 130 3 0 6 140"))
    (tmp_path / "tags.csv").write_text(TAGS + "back,status,Back,\n")
    with (tmp_path / "hydrants.csv").open("a") as table:
        table.write("H-Hill,Hill,3\n")

    with control_room(site_file, tmp_path, **CALM) as (_, bus, _):

        def told(kind, **changes):
            values = {each["tag"]: each["value"] for each in SCAN} | {"back": 1} | changes
            mark = bus.mark()

            def heard():
                bus.send("telemetry", [{"tag": tag, "value": v} for tag, v in values.items()])
                return bus.all("event", mark, kind=kind)

            return eventually(heard, kind)[0]

        closure = told("hydrants_weakened", back=0, flow1=6)
        assert closure["details"] == {
            "hydrants": ["H-Mill"],
            "closed_links": ["Back"],
            "low_tanks": [],
        }
        assert "H-Mill gives 0.0 L/s of 5.0 L/s" in closure["message"]
        assert told("hydrants_restored")["details"] == {"hydrants": ["H-Mill"]}
        low = told("hydrants_weakened", tower=0.4)["details"]
        assert (low["hydrants"], low["low_tanks"]) == (["H-Hill"], ["Tower"])
