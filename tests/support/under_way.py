"""Operations, for tests."""

from datetime import UTC, datetime

from standpipe.model.fire import FireAlarm, FireOption, FireUnderWay, HydrantDraw
from standpipe.model.operations import FailureUnderWay, Operations
from standpipe.model.response import Failure


def burning(*hydrants):
    """One fire, with these hydrants in use."""
    draws = tuple(HydrantDraw(hydrant.id, 0, 0) for hydrant in hydrants)
    option = FireOption(
        hydrants=draws, valves={}, flow_lps=0, distance_m=0, deficit_lps=0, meets_flow=True
    )
    alarm = FireAlarm("elsewhere", datetime(2026, 1, 5, tzinfo=UTC), None, 0)
    return Operations(fires=(FireUnderWay(alarm, option),))


def failed(link, time, kind="burst", repair_h=48, flow_lps=None, **crews):
    """One failure, named after its link."""
    failure = Failure(link, time, kind, link, repair_h, flow_lps)
    return Operations(failures=(FailureUnderWay(failure, **crews),))
