"""What the routes under the console accept and refuse, on a daemon that is not planning."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import httpx
import pytest

from standpipe.connect.clock import Clock
from standpipe.formats.site_file import load_site
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.fire import FireOption, FirePlan, HydrantDraw
from standpipe.service.context import ServiceContext
from standpipe.service.daemon import Daemon
from standpipe.service.incidents import drills, fire_plans
from standpipe.service.plans import Answer
from standpipe.web.access import Access
from standpipe.web.app import make_app
from tests.support.daemon import OPERATOR_TOKEN, now
from tests.support.hamlet import alarm, write_hamlet
from tests.support.scene import deliver
from tests.support.town import with_settings

SETTINGS = f"""
[storage]
folder = "state"

[http.users.duty]
role = "operator"
token = "{OPERATOR_TOKEN}"
"""
FIRE = {"node": "Church", "flow_lps": 10}


@pytest.fixture
async def daemon(tmp_path):
    daemon = Daemon(ServiceContext(load_site(write_hamlet(tmp_path, SETTINGS)), Clock()))
    yield daemon
    await daemon.context.journal.close()


@pytest.fixture
async def api(daemon):
    transport = httpx.ASGITransport(make_app(daemon, Access(daemon.context.settings.http)))
    headers = {"Authorization": f"Bearer {OPERATOR_TOKEN}"}
    async with httpx.AsyncClient(
        transport=transport, base_url="http://127.0.0.1/api/v1", headers=headers
    ) as client:
        yield client


def made_up_plan(state, name, solve_s):
    """The first option moves nothing, so there is no proposal to approve the second through."""
    figures = {"flow_lps": 10, "distance_m": 0, "deficit_lps": 0, "meets_flow": True}
    still = FireOption(hydrants=(HydrantDraw("H-Church", 10, 0),), valves={}, **figures)
    options = (still, replace(still, valves={"PRV/1": 30.0}))
    return FirePlan(
        alarm=name, recommended=0, options=options, state=state.stamp(), solve_s=solve_s
    )


def give_plan(daemon, solve_s, tasks=fire_plans.planning_tasks):
    context = daemon.context
    (task,), state = tasks(context.picture), model_state(context.site, now())
    plan = made_up_plan(state, task.request.fire.id, solve_s)
    context.handle(task.answered(Answer(plan, state, task.request, None, now())))


async def test_an_approval_falls_only_on_the_plan_that_was_seen(api, daemon):
    async def approve(plan_id, option=1):
        choice = {"plan_id": plan_id, "option": option}
        return (await api.post(f"incidents/{name}/approve", json=choice)).status_code

    async def plan_id():
        return (await api.get("incidents")).json()[0]["plan_id"]

    name = (await api.post("incidents", json=FIRE)).json()["id"]
    give_plan(daemon, solve_s=1)
    first = await plan_id()
    give_plan(daemon, solve_s=2)
    second = await plan_id()
    assert [await approve(first), await approve(second, 2), await approve(second, -1)] == [
        409,
        422,
        422,
    ]
    assert not daemon.context.picture.orders
    assert await approve(second) == 204
    order = daemon.context.picture.orders["PRV/1"]
    assert (order.value, order.approved_by) == (30, "duty")
    await api.patch(f"incidents/{name}", json={"flow_lps": 12})
    assert await approve(second) == 409


async def test_a_restart_remembers_a_fire_and_not_an_approved_drill(api, daemon, tmp_path):
    fire = (await api.post("incidents", json=FIRE)).json()["id"]
    name = (await api.post("drills", json=FIRE)).json()["id"]
    give_plan(daemon, solve_s=1, tasks=drills.tasks)
    drill = daemon.context.picture.drills[name]
    choice = {"plan_id": drill.plan_id, "option": 1}
    (await api.post(f"drills/{name}/approve", json=choice)).raise_for_status()

    copy = shutil.copytree(tmp_path / "state", tmp_path / "copy")
    site = with_settings(daemon.context.site, storage={"folder": copy}, control={"mode": "control"})
    again = ServiceContext(site, Clock())
    await again.journal.close()
    assert (list(again.picture.fires.open), list(again.picture.drills.open)) == ([fire], [])
    assert not again.picture.supervisor.active | again.picture.supervisor.pending


async def test_a_repeat_from_dispatch_does_not_undo_an_operator(api, daemon):
    message = alarm("a/1")
    await deliver(daemon.context, "fire", message)
    for method, body, flows in (("PATCH", {"flow_lps": 20}, [20]), ("DELETE", None, [])):
        (await api.request(method, "incidents/a%2F1", json=body)).raise_for_status()
        await deliver(daemon.context, "fire", message)
        assert [each["alarm"]["flow_lps"] for each in (await api.get("incidents")).json()] == flows


@pytest.mark.parametrize("kind", ["incidents", "drills"])
async def test_a_bad_fire_is_refused_and_each_good_one_has_its_own_id(api, kind):
    other = {"incidents": "drills", "drills": "incidents"}[kind]
    refusals = {
        'Did you mean "Church"': FIRE | {"node": "Chruch"},
        "does not say where": {"flow_lps": 10},
        "km from the nearest node": {"x": 1e7, "y": 0, "flow_lps": 10},
        "greater than 0": FIRE | {"flow_lps": 0},
        "drill: Extra inputs": FIRE | {"drill": True},
    }
    for words, body in refusals.items():
        assert words in (await api.post(kind, json=body)).json()["detail"]
    names = {(await api.post(kind, json=FIRE)).json()["id"] for _ in range(20)}
    assert len(names) == 20
    assert (await api.post(kind, json=FIRE)).status_code == 409
    assert (await api.delete(f"{other}/{names.pop()}")).status_code == 409


async def test_a_pump_stays_out_of_service_through_a_stop(api, daemon):
    assert (await api.put("out-of-service/Gate")).status_code == 422
    await api.put("overrides/Pump%231", json={"value": 1})
    await api.put("out-of-service/Pump%231")
    assert (await api.put("overrides/Pump%231", json={"value": 1})).status_code == 409
    for method, path in (("POST", "stop"), ("POST", "resume"), ("PUT", "locks/Pump%231")):
        (await api.request(method, path)).raise_for_status()
        assert daemon.context.picture.orders["Pump#1"].value == 0
        assert daemon.context.picture.operations.unavailable == {"Pump#1"}
    await api.delete("locks/Pump%231")
    await api.delete("out-of-service/Pump%231")
    assert not daemon.context.picture.orders


async def test_the_log_pages_back_without_a_gap(api):
    for method in ("PUT", "DELETE") * 3:
        await api.request(method, "locks/Gate")
    newest = (await api.get("log?last=4")).json()
    older = (await api.get(f"log?before={newest[-1]['id']}")).json()
    assert [line["message"] for line in newest + older] == [
        "duty unlocked Gate.",
        "duty locked Gate.",
    ] * 3


def test_the_routes_load_without_scipy():
    probe = "import sys, standpipe.web.app; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "False\n"


async def test_every_route_is_in_the_reference(api):
    reference = (Path(__file__).parents[2] / "docs/reference/http.md").read_text()
    listed = set(re.findall(r"[` ](/[^`? ]*)", reference))
    paths = (await api.get("openapi.json")).json()["paths"]
    assert {path.removeprefix("/api/v1") for path in paths} <= listed


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Origin": "http://127.0.0.1:81"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1"}, 204),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Sec-Fetch-Site": "same-origin", "Origin": "https://proxy.example"}, 204),
    ],
)
async def test_not_even_a_token_lets_another_origin_act(api, headers, code):
    assert (await api.post("stop", headers=headers)).status_code == code
