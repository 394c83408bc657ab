"""The console in a real Chromium, on one daemon in `advise` mode.

The hamlet's valves never follow, and the daemon soon notices. So the tests that move one come last.
"""

import re
import shutil
import signal
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium, confirm, console
from tests.support.daemon import OPERATOR_TOKEN, VIEWER_TOKEN, control_room, now
from tests.support.hamlet import CALM, HYDRANTS, SCAN, alarm, cleared, write_hamlet
from tests.support.tariffs import cheap_between
from tests.support.waiting import eventually

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def room(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    site_file = write_hamlet(folder, f'name = "{MARKUP} gate"\n')
    header, *rows = HYDRANTS.splitlines()
    rows = [f"{header},x,y", *(f"{row},," for row in rows), f"{MARKUP},,3,2420,-100"]
    (folder / "hydrants.csv").write_text("\n".join(rows))
    settings = CALM | {"control__mode": "advise", "site__timezone": "Asia/Kolkata"}
    with control_room(site_file, folder, **settings) as (daemon, bus, _):
        feed_live_data(daemon, bus)
        yield daemon, bus


@pytest.fixture(scope="module")
def operators_tab(browser, room):
    with console(browser, address_of(room), OPERATOR_TOKEN) as page:
        yield page


@pytest.fixture
def page(operators_tab):
    yield operators_tab
    faults, operators_tab.faults[:] = list(operators_tab.faults), []
    assert not faults


def feed_live_data(daemon, bus):
    bus.send("telemetry", SCAN)
    eventually(lambda: not daemon.get("state")["doubt"])


def address_of(room):
    return str(room[0].http.base_url)


def go(page, title):
    tab = page.get_by_role("navigation").get_by_role("link", name=title, exact=True)
    tab.click()
    expect(tab).to_have_attribute("aria-current", "page")
    expect(page.locator("main > *")).not_to_have_count(0)


def find(page, text):
    page.get_by_role("searchbox").fill(text)
    page.keyboard.press("Enter")


def click_mid_map(page):
    """Where a search leaves what it found: in the middle of the part above the legend."""
    surface, legend = (page.locator(each).bounding_box() for each in (".surface", ".legend"))
    middle = {"x": surface["width"] / 2, "y": (surface["height"] - legend["height"]) / 2}
    page.locator(".surface").click(position=middle)


def forgive(page, status):
    """Chromium reports each refusal as an error of its own."""
    page.faults[:] = [each for each in page.faults if f"status of {status}" not in each]


def acts_of(daemon, operator="duty"):
    return [line["kind"] for line in reversed(daemon.get("log")) if line["actor"] == operator]


def test_every_page_opens_and_the_token_leaves_the_address(page):
    assert OPERATOR_TOKEN not in page.url
    for title in page.get_by_role("navigation").get_by_role("link").all_inner_texts():
        go(page, title)
        expect(page.locator("#status")).to_contain_text("Advise")
    expect(page.locator("#status")).to_contain_text("GMT+5:30")


def test_a_sensor_is_found_by_keyboard_and_a_tank_by_a_click(page):
    go(page, "Network")
    page.keyboard.press("/")
    page.keyboard.type("outlet1")
    page.keyboard.press("Enter")
    row = page.get_by_role("row").filter(has_text="outlet1")
    expect(row).to_contain_text(re.compile(r"22\.00 m.*2[12]\.\d\d m"))
    find(page, "Tower")
    page.get_by_role("button", name="Close").click()
    click_mid_map(page)
    expect(page.locator(".figure")).to_contain_text(re.compile(r"Estimated level3\.0\sm"))


def test_markup_in_an_id_shows_as_text(page, room):
    _, bus = room
    go(page, "Network")
    find(page, "onerror=alert(1)>")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    bus.send("alarm/fire", alarm(MARKUP, node="Farm", flow_lps=5))
    bus.first("plan/fire", final=True, alarm=MARKUP)
    panel = page.locator(".panel")
    panel.get_by_role("button", name="Close").click()
    expect(panel.locator(".attention")).to_contain_text(f"Fire {MARKUP}")
    for title in ("Log", "Fire"):
        go(page, title)
        expect(page.locator("main")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0
    expect(page.locator(".comparison")).to_contain_text(MARKUP)
    page.get_by_role("link", name="Crew brief").click()
    expect(page.locator(".paper table")).to_contain_text(f"{MARKUP}20 m east2420, -100")
    page.get_by_role("link", name="Back").click()
    confirm(page, "Clear", "Clear the fire")
    bus.first("event", kind="fire_cleared", subject=MARKUP)


def test_readiness_shows_the_live_survey_and_the_saved_studies(page, room):
    daemon, panel = room[0], page.locator(".panel")
    go(page, "Readiness")
    panel.get_by_role("button", name="H-Mill").click()
    ratings = daemon.get("risk/hydrants")["survey"]["hydrants"]
    (mill,) = (each for each in ratings if each["id"] == "H-Mill")
    expect(panel.locator("dl")).to_contain_text(f"{mill['available_flow_lps']:.1f}"[:-1])
    expect(panel).to_contain_text(MARKUP)

    panel.get_by_role("radio", name="Fires").check()
    expect(panel).to_contain_text("standpipe risk fires SITE --console")
    shutil.copytree(
        Path(__file__).parents[1] / "stored/studies-1", daemon.storage, dirs_exist_ok=True
    )
    upgrades = daemon.storage / "risk-upgrades.jsonl"
    upgrades.write_text(upgrades.read_text().replace('"model": "', '"model": "another ', 1))
    for study, choice, shown in (
        ("Pipes", "West", "Hardening, over 50 years"),
        ("Fires", MARKUP, "not validated against real fires"),
        ("Upgrades", "As it is", "0 of 1"),
    ):
        panel.get_by_role("radio", name=study).check()
        panel.get_by_role("button", name=choice).click()
        expect(panel).to_contain_text(shown)
    expect(panel.locator(".callout")).to_contain_text("The model has changed")


def test_a_page_that_cannot_be_refreshed_says_so(page):
    page.route("**/api/v1/control", lambda route: route.fulfill(status=500))
    go(page, "Log")
    expect(page.locator("#banners")).to_contain_text("This page is out of date")
    page.unroute_all()
    expect(page.locator("#banners")).not_to_contain_text("out of date")
    forgive(page, 500)


def test_a_hidden_tab_keeps_its_title_true(page, room):
    _, bus = room
    set_hidden = """value => {
        Object.defineProperty(document, "hidden", { value, configurable: true });
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    with page.expect_request("**/updates"):  # by then it has given up its first stream
        page.evaluate(set_hidden, True)
    bus.send("alarm/fire", alarm("unseen", node="Farm", flow_lps=5))
    expect(page).to_have_title("1 fire · hamlet")
    page.evaluate(set_hidden, False)
    bus.send("alarm/fire", cleared("unseen"))
    expect(page).to_have_title("Standpipe · hamlet")


def test_a_time_has_its_day_unless_that_is_today(page):
    today, tomorrow, next_week = page.evaluate("""async () => {
        const { moment } = await import("/console/lib/format.js");
        const { now } = await import("/console/lib/live.js");
        return [0, 1, 7].map((days) => moment(now() + days * 86_400_000));
    }""")
    assert re.fullmatch(r"\d\d:\d\d", today)
    assert re.fullmatch(rf"\w{{3}} {today}", tomorrow)
    assert re.fullmatch(rf"\w{{3}},? \d+ \w+, {today}", next_week)


def test_a_viewer_can_look_and_cannot_act(browser, room):
    daemon, _ = room
    with console(browser, address_of(room), VIEWER_TOKEN) as page:
        go(page, "Log")
        stop = page.get_by_role("button", name="Stop control")
        expect(stop).to_be_disabled()
        stop.evaluate("button => { button.disabled = false; button.click() }")
        page.get_by_role("dialog").get_by_role("button", name="Stop control").click()
        expect(page.get_by_role("dialog")).to_contain_text("wall may only read")
    assert not daemon.get("status")["stopped"]


def test_a_page_of_another_origin_cannot_post(browser, room):
    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(404)

    daemon, _ = room
    post = """([url, options]) =>
        fetch(url, { method: "POST", ...options }).then(() => "sent", () => "blocked")"""
    url, token = f"{address_of(room)}/api/v1/stop", {"Authorization": f"Bearer {OPERATOR_TOKEN}"}
    with HTTPServer(("127.0.0.1", 0), Blank) as server, browser.new_context() as context:
        Thread(target=server.handle_request, daemon=True).start()
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{server.server_port}/")
        assert page.evaluate(post, [url, {"headers": token}]) == "blocked"
        with page.expect_response(url) as answer:
            page.evaluate(post, [url, {"mode": "no-cors"}])
        assert answer.value.status == 403
    assert not daemon.get("status")["stopped"]


def test_the_api_documentation_needs_nothing_from_outside(browser, room):
    with console(browser, address_of(room), path="/docs") as page:
        page.get_by_text("Raise a drill").click()
        expect(page.get_by_text("flow_lps").first).to_be_visible()
        assert not page.faults


def test_a_failure_what_if_is_scored_compared_and_chosen(page, room):
    daemon, bus = room
    go(page, "Failure")
    find(page, "Lane")
    page.get_by_role("radio", name="It carries nothing").check()
    confirm(page, "Report the failure", "Report")
    expect(page.get_by_role("heading", name="If nothing is done")).to_be_visible()
    name = bus.first("plan/response", final=True)["event"]
    expect(page.get_by_text("Searching for better options")).to_have_count(0)

    page.get_by_role("radio", name="What if").check()
    page.get_by_role("button", name="New what-if").click()
    find(page, "Gate")
    page.get_by_label("gate: start").fill("2")
    page.get_by_role("button", name="Score it").click()
    expect(page.get_by_role("radio", name="What-if 1")).to_be_checked()
    plan = daemon.get("failures")[0]["plan"]
    (what_if,) = plan["what_ifs"]
    assert [(a["kind"], a["id"], a["start_s"]) for a in what_if["actions"]] == [
        ("open_valve", "Gate", 7200)
    ]
    # The farm takes 3 L/s, and is dry for two hours instead of eight.
    assert what_if["undelivered_m3"] == pytest.approx(3 * 3.6 * 2, rel=0.1)

    page.get_by_role("radio", name="Compare").check()
    expect(page.locator(".map[data-drawn]:visible")).to_have_count(2)
    impacts = [f"{each['impact']:.1%}" for each in (plan["do_nothing"], what_if)]
    expect(page.get_by_role("row").filter(has_text="Impact")).to_contain_text("".join(impacts))
    page.get_by_role("button", name="Choose What-if 1").click()
    daemon.act("POST", f"failures/{name}/renew").raise_for_status()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="Choose").click()
    expect(dialog).to_contain_text("Not done.")
    expect(dialog.get_by_role("button")).to_have_text(["Close"])
    page.keyboard.press("Enter")
    forgive(page, 409)

    eventually(lambda: not daemon.get("failures")[0]["planning"])
    page.reload()
    page.get_by_role("radio", name="Choose").check()
    page.get_by_role("radio", name="What-if 1").check()
    confirm(page, "Choose What-if 1", "Choose")
    expect(page.locator("section", has_text="To do, chosen by duty")).to_contain_text("Open <img")
    assert daemon.get("failures")[0]["course"]["chosen_by"] == "duty"
    confirm(page, "Close the failure", "It is back in service")
    expect(page.locator("main")).to_contain_text(f"{name} closed")


def test_a_fire_and_a_burst_name_each_other_and_a_dropped_response_is_told(page, room):
    daemon, bus = room
    main, dialog = page.locator("main"), page.get_by_role("dialog")
    burst = {"id": "main/1", "kind": "burst", "link": "Low", "repair_h": 8, "flow_lps": 1}
    daemon.act("PUT", "locks/Gate").raise_for_status()  # or the fire is fed from the other zone
    daemon.act("POST", "failures", json=burst).raise_for_status()
    bus.send("alarm/fire", alarm("mill", node="Mill", flow_lps=5))
    page.goto("/#/brief?id=mill")
    harm = "The orders for failure main/1 take all the water from the hydrants in use at fire mill."
    expect(page.locator(".paper")).to_contain_text(f"In conflict with failure main/1. {harm}")
    expect(page.locator(".paper .figures")).to_contain_text("until crews isolate main/1")
    page.get_by_role("link", name="failure main/1").click()
    expect(main).to_contain_text(f"In conflict with fire mill. {harm}")
    go(page, "Readiness")
    expect(main).to_contain_text("This survey is outdated: it was made before")
    bus.send("alarm/fire", cleared("mill"))

    eventually(lambda: not daemon.get("failures")[0]["planning"])
    go(page, "Failure")
    page.get_by_role("radio", name="Choose").check()
    expect(main).not_to_contain_text("In conflict")
    page.get_by_role("button", name="Choose Option").click()
    dialog.get_by_role("button", name="Choose").click()
    page.get_by_role("button", name="Will not turn").first.click()
    expect(dialog).to_contain_text("This drops the response that duty chose for main/1")
    dialog.get_by_role("button", name="It is stuck").click()
    expect(main).to_contain_text("that duty chose for failure main/1 is dropped")

    page.goto("/#/failure?link=Low")
    page.get_by_role("button", name="Report the failure").click()
    dialog.get_by_role("button", name="Report").click()
    expect(dialog).to_contain_text('has been reported already, as failure "main/1"')
    page.keyboard.press("Enter")
    forgive(page, 409)
    daemon.act("DELETE", "failures/main/1").raise_for_status()
    daemon.act("DELETE", "locks/Gate").raise_for_status()


def test_a_declined_plan_is_outdated_everywhere_and_its_fire_stays_open(page, room):
    _, bus = room
    mark, outdated = bus.mark(), "This plan is outdated: an operator declined its setpoints."
    bus.send("alarm/fire", alarm("late", time=(now() - timedelta(hours=1)).isoformat()))
    bus.first("plan/fire", mark, alarm="late", final=True)
    go(page, "Log")
    page.locator(".item", has_text="fire late").get_by_role("button", name="Decline").click()
    expect(page.get_by_role("dialog")).to_contain_text("The fire stays open.")
    page.get_by_role("dialog").get_by_role("button", name="Decline").click()
    for title in ("Network", "Fire"):
        go(page, title)
        expect(page.locator(".panel")).to_contain_text(outdated)
    expect(page.get_by_role("status")).to_contain_text("Its setpoints were declined.")
    expect(page.get_by_role("button", name="Approve option")).to_be_enabled()

    page.get_by_role("link", name="Crew brief").click()
    page.emulate_media(media="print")
    expect(page.get_by_text(outdated)).to_be_visible()
    expect(page.locator(".stamp")).to_have_text("OUTDATED: do not rely on these figures")
    expect(page.locator(".paper")).not_to_contain_text("Use these hydrants")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 1
    page.emulate_media(media="null")
    bus.send("alarm/fire", cleared("late"))
    bus.first("event", mark, kind="fire_cleared", subject="late")


def test_a_move_to_where_a_valve_would_be_anyway_is_not_listed(page):
    moves = page.evaluate("""async () => {
        const { movesOf } = await import("/console/pages/fire/incident.js");
        const positions_before = { "PRV/1": 32.41, PRV2: 22 };
        return movesOf({ positions_before }, { valves: { "PRV/1": 32.4, PRV2: 30 } });
    }""")
    assert moves == [{"id": "PRV2", "name": "PRV2", "from": "22.0\xa0m", "to": "30.0\xa0m"}]


def test_an_act_that_is_not_saved_is_shown_as_done(page):
    def on_a_full_disk(route):
        route.fetch()
        route.fulfill(status=507, json={"detail": "A restart would forget it."})

    page.route("**/api/v1/locks/*", on_a_full_disk, times=1)
    go(page, "Log")
    valve, dialog = page.get_by_role("group", name="PRV2"), page.get_by_role("dialog")
    valve.get_by_role("button", name="Lock out").click()
    dialog.get_by_role("button", name="Lock out").click()
    expect(dialog).to_have_text("Done, but not savedA restart would forget it.Close")
    page.keyboard.press("Enter")
    expect(valve).to_contain_text("Locked out")
    confirm(page, "Unlock", "Unlock")
    forgive(page, 507)


def test_a_loss_of_storage_is_on_every_page(page):
    """It is put into the updates, since a real one takes a restart."""
    page.evaluate("""() => {
        const { parse } = JSON;
        JSON.parse = (text) => parse(text, (key, value) => (key === "loss" ? "It is cut." : value));
    }""")
    for title in ("Pumps", "Log"):
        go(page, title)
        expect(page.locator("#banners")).to_contain_text("Stored data has been lost. It is cut.")
    page.reload()


def test_an_approved_drill_sends_nothing(page, room):
    daemon, bus = room
    mark = bus.mark()
    go(page, "Fire")
    find(page, "H-Church")
    page.get_by_label("Flow needed").fill("14.5")
    page.get_by_label("Most hydrants").fill("1")
    page.get_by_role("button", name="Start a drill").click()
    confirm(page, "Approve option 1", "Approve")
    expect(page.get_by_role("status")).to_contain_text("Option 1 is approved")
    assert daemon.get("drills")[0]["plan"]["options"][0]["valves"]
    control = daemon.get("control")
    assert not daemon.get("incidents") + control["pending"] + control["active"]
    confirm(page, "End drill", "End the drill")
    assert not bus.all("setpoint", mark, reason="fire") + bus.all("plan/fire", mark)


def test_a_daemon_that_falls_silent_is_unmistakable_until_it_is_back(page, room):
    daemon, _ = room
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.get_by_role("alert")).to_contain_text("No connection to Standpipe since")
        expect(page.locator("#status")).not_to_contain_text("Advise")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    expect(page.locator("#status")).to_contain_text("Advise")
    expect(page.get_by_role("alert")).not_to_contain_text("No connection")


def test_a_fire_is_raised_chosen_approved_revised_and_cleared(page, room):
    daemon, bus = room
    mark = bus.mark()
    go(page, "Fire")
    find(page, "Church")
    click_mid_map(page)
    expect(page.get_by_role("heading", name="The fire is near Church")).to_be_visible()
    page.get_by_label("Flow needed").fill("15.5")
    page.get_by_label("Most hydrants").fill("1")
    confirm(page, "Raise a real fire", "Raise the fire")
    plan = bus.first("plan/fire", mark, final=True)
    assert plan["required_flow_lps"] == 15.5
    expect(page.get_by_role("status")).to_have_text(re.compile("Waiting .* advise mode.$"))
    assert not bus.all("setpoint", mark)

    number, option = next(e for e in enumerate(plan["options"]) if e[0] != plan["recommended"])
    page.get_by_role("radio", name=re.compile(rf"^{number + 1}\b")).check()
    confirm(page, f"Approve option {number + 1}", "Approve")
    for valve in ("PRV/1", "PRV2"):
        bus.first(f"setpoint/{valve}", mark, reason="fire", value=option["valves"][valve])
    expect(page.get_by_role("status")).to_contain_text(f"Option {number + 1} is approved, by duty")
    expect(page.locator(".comparison")).to_contain_text("Sent")

    page.get_by_role("link", name="Crew brief").click()
    expect(page.locator(".paper table")).to_contain_text(option["hydrants"][0]["id"])
    expect(page.locator(".stamp")).to_have_count(0)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 1
    page.get_by_role("link", name="Back").click()

    page.get_by_role("button", name="Revise flow").click()
    page.get_by_role("dialog").get_by_label("Flow needed").fill("10")
    page.keyboard.press("Enter")
    bus.first("plan/fire", mark, required_flow_lps=10)
    confirm(page, "Clear", "Clear the fire")
    bus.first("setpoint/PRV/1", mark, reason="pressure")
    expect(page.get_by_role("heading", name="New fire or drill")).to_be_visible()
    assert acts_of(daemon)[-4:] == ["fire_opened", "approved", "fire_revised", "fire_cleared"]


def test_a_pump_is_taken_out_of_service_and_control_is_stopped(page, room):
    daemon, bus = room
    mark = bus.mark()
    bus.send("tariff", cheap_between(now(), 0, 10))
    go(page, "Pumps")
    expect(page.locator("main")).to_contain_text("This plan waits for approval")
    expect(page.locator("main")).to_contain_text(f"{daemon.get('plans/pumps')['cost']:.2f} GBP")
    confirm(page, "Take out of service", "Take out of service")
    bus.first("setpoint/Pump#1", mark, reason="operator", value=0)
    bus.first("plan/pumps", mark, pumps={"Pump#1": []})

    go(page, "Log")
    confirm(page, "Stop control", "Stop control")
    expect(page.get_by_role("alert")).to_contain_text("Control is stopped")
    expect(page.get_by_role("group", name="Pump#1")).to_contain_text("Set to off by an operator")
    confirm(page, "Resume", "Resume")
    page.get_by_role("radio", name="Operators").check()
    expect(page.locator(".lines")).to_contain_text("duty took Pump#1 out of service")
    confirm(page, "Decline", "Decline")
    go(page, "Pumps")
    expect(page.locator("main")).to_contain_text("No pump plan is in force or waits for approval")
    confirm(page, "Put back", "Put back")


def test_schedules_are_ranked_and_a_slider_ranks_them_again(page, room):
    daemon, bus = room
    feed_live_data(daemon, bus)
    bus.send("tariff", cheap_between(now(), 0, 10))
    bus.first("plan/pumps")
    go(page, "Trade-offs")
    page.get_by_role("button", name="Rank schedules").click()
    expect(page.locator(".weight").last).to_contain_text("Resilience52%")
    with page.expect_response("**/tradeoffs/ranking?cost=1&*") as answer:
        page.get_by_role("slider", name="Cost").fill("100")
    places = answer.value.json()["options"]
    expect(page.locator(".options tbody tr")).to_contain_text(
        [re.compile(rf"Option {each['number']}\D.*{each['closeness']:.4f}") for each in places]
    )
    expect(page.locator("pre")).to_contain_text("resilience = 0.0000")
    page.get_by_role("button", name="Back to the site's weights").click()
    expect(page.get_by_role("slider", name="Resilience")).to_have_value("52")
