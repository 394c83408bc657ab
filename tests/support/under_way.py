"""Operations, for tests."""

import tempfile
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.normal_day import model_state
from standpipe.hydraulics.operations import apply_operations
from standpipe.model.fire import FireAlarm, FireOption, FireUnderWay, HydrantDraw
from standpipe.model.operations import FailureUnderWay, Operations
from standpipe.model.response import Action, Failure
from tests.support.town import town_site

MONDAY = datetime(2026, 1, 5, tzinfo=UTC)
P11_VALVES = "SV27", "V91", "V96"
"""Those that isolate the town's main from East Gate."""


def burning(*hydrants):
    """One fire, with these hydrants in use."""
    draws = tuple(HydrantDraw(hydrant.id, 0, 0) for hydrant in hydrants)
    option = FireOption(
        hydrants=draws, valves={}, flow_lps=0, distance_m=0, deficit_lps=0, meets_flow=True
    )
    alarm = FireAlarm("elsewhere", MONDAY, None, 0)
    return Operations(fires=(FireUnderWay(alarm, option),))


def failed(link, time, kind="burst", repair_h=48, flow_lps=None, **crews):
    """One failure, named after its link."""
    failure = Failure(link, time, kind, link, repair_h, flow_lps)
    return Operations(failures=(FailureUnderWay(failure, **crews),))


def plain_epanet(site, hours, changes, law=None):
    """Pressures by node after some hours of the model's own run, in the toolkit alone.

    `changes` are by hour: a node's number to its emitter, or a link's id to its position.
    """
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        Path(folder, "model.inp").write_text(site.network.inp)
        handle = en.createproject()
        en.open(handle, f"{folder}/model.inp", f"{folder}/report.txt", "")
        en.setoption(handle, en.EMITBACKFLOW, 0)
        en.openH(handle)
        en.initH(handle, en.NOSAVE)
        while True:
            hour = en.runH(handle) / 3600
            if hour in changes:
                if law:
                    en.setdemandmodel(handle, en.PDA, *law, 0.5)
                for element, to in changes[hour].items():
                    _change(handle, element, to)
                en.runH(handle)
            if hour >= hours:
                break
            en.nextH(handle)
        count = len(site.network.nodes)
        pressures_m = [en.getnodevalue(handle, node + 1, en.PRESSURE) for node in range(count)]
        en.closeH(handle)
        en.close(handle)
        en.deleteproject(handle)
    return np.array(pressures_m)


def _change(handle, element, to):
    if not isinstance(element, str):
        en.setnodevalue(handle, element + 1, en.EMITTER, to)
        return
    link = en.getlinkindex(handle, element)
    for control in range(1, en.getcount(handle, en.CONTROLCOUNT) + 1):
        if en.getcontrol(handle, control)[1] == link:
            en.setcontrolenabled(handle, control, 0)
    quantity, value = (en.STATUS, to == "open") if isinstance(to, str) else (en.SETTING, to)
    en.setlinkvalue(handle, link, quantity, float(value))


def closing(*valves, start_s=0):
    return tuple(Action("close_valve", valve, start_s) for valve in valves)


def town_at(hour, operations):
    """The generated town as its model has it at that hour of `MONDAY`, under the operations."""
    return apply_operations(model_state(town_site(), MONDAY + timedelta(hours=hour)), operations)
