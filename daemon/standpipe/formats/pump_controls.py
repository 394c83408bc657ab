"""A pump plan as EPANET controls."""

from standpipe.model.pumps import PumpPlan, speed_at
from standpipe.model.site import Site
from standpipe.model.units import DAY_S, HOUR_S, MINUTE_S


def pump_controls(plan: PumpPlan, site: Site) -> str:
    """A `[CONTROLS]` section by clock time, so that it holds for a run of any length."""
    model_start_s = -site.model_time_s(plan.start) % DAY_S
    start_clock_s = site.network.times.start_clock_s - model_start_s
    lines = [
        "[CONTROLS]",
        f"; The pump schedule from {plan.start.astimezone(site.timezone).isoformat()}.",
        "; Remove these pumps' other controls, rules and speed patterns, which would override it.",
    ]
    for pump, runs in plan.pumps.items():
        name = f'"{pump}"' if any(map(str.isspace, pump)) else pump
        switches_s = {time_s % DAY_S for run in runs for time_s in (run.start_s, run.end_s)}
        for time_s in sorted({model_start_s, *switches_s}):
            speed = speed_at(runs, time_s)
            setting = {0.0: "CLOSED", 1.0: "OPEN"}.get(speed, f"{speed:g}")
            lines.append(f"LINK {name} {setting} AT CLOCKTIME {_clock(start_clock_s + time_s)}")
    return "\n".join([*lines, ""])


def _clock(time_s: int) -> str:
    hours, rest_s = divmod(time_s % DAY_S, HOUR_S)
    return f"{hours}:{rest_s // MINUTE_S:02}:{rest_s % MINUTE_S:02}"
