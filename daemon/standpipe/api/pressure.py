"""Plan a day of PRV settings."""

from datetime import datetime, time, timedelta
from pathlib import Path

from standpipe.formats.site_file import as_site
from standpipe.formats.times import parse_time
from standpipe.hydraulics.kernel import warm_up
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.deadline import Deadline
from standpipe.model.pressure import PressurePlan
from standpipe.model.site import Site
from standpipe.pressure import planner

_TIME_LIMIT_S = 300.0


def plan_pressure(site: Site | Path | str, start: datetime | str | None = None) -> PressurePlan:
    """The PRV settings with the lowest average zonal pressure for 24 hours.

    They begin at `start`, or else today, at the time when the model's own run does.
    """
    site = as_site(site)
    if start is None:
        midnight = datetime.combine(datetime.now(site.timezone), time(), site.timezone)
        start = midnight + timedelta(seconds=site.network.times.start_clock_s)
    text = start.isoformat() if isinstance(start, datetime) else start
    state = model_state(site, parse_time(text, site.timezone, "--start"))
    warm_up()
    return planner.plan_pressure(state, Deadline(_TIME_LIMIT_S))
