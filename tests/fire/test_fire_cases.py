"""The public cases, judged by the referee."""

import pytest

from standpipe import plan_fire
from standpipe.formats.documents import to_json
from tests.support.cases import case_site, referee, shared, site_path

ALARMS = [*(("bwfl", number) for number in (1, 2, 3, 4)), ("micropolis", 1)]


def verdict(folder, case, number, method, *references):
    alarm = shared(f"cases/{case}/alarms/fire-{number}.json")
    plan = plan_fire(case_site(case), alarm, method=method, time_limit_s=1e6)
    (folder / "plan.json").write_text(to_json(plan))
    others = [alarm.with_suffix(suffix) for suffix in references]
    return plan, referee("fire", "check", site_path(case), alarm, folder / "plan.json", *others)


@pytest.mark.parametrize(("case", "number"), ALARMS)
def test_the_front_matches_or_beats_the_referees_search(tmp_path, case, number):
    plan, checked = verdict(tmp_path, case, number, "front", ".reference.json")
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert plan.met


@pytest.mark.parametrize("method", ["heuristic", "standard"])
def test_the_other_methods_tell_the_truth(tmp_path, method):
    plan, checked = verdict(tmp_path, "micropolis", 1, method)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert (plan.method, len(plan.options)) == (method, 1)
