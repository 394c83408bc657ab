"""Whether a fire plan's figures still hold. What counts as a material change is an assumption."""

from standpipe.fire.option import head_rise_m
from standpipe.fire.problem import FLOW_TOLERANCE_LPS, deficits_lps
from standpipe.fire.sustain import Sustain, flow_lps, sustain
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.fire import FireAlarm, FireOption, FirePlan
from standpipe.model.site import orifices
from standpipe.model.state import State
from standpipe.model.units import HOUR_S, MINUTE_S

_FLOW_SHARE = 0.02
_DEFICIT_SHARE, _DEFICIT_LPS = 0.05, 0.5
_HEAD_M = 0.5
_SUSTAIN_SHARE, _SUSTAIN_S = 0.2, 10 * MINUTE_S
_LONG_ENOUGH_S = 12 * HOUR_S


def why_outdated(state: State, alarm: FireAlarm, plan: FirePlan, option: FireOption) -> str | None:
    """Replay the option's hydrants with the valves where the state has them. None if it holds."""
    site, units, rules = state.site, state.network.units, state.site.settings.fire
    known = site.usable_hydrants
    if gone := [use.id for use in option.hydrants if use.id not in known]:
        return f"the site no longer has hydrant {gone[0]}"
    hydrants = [known[use.id] for use in option.hydrants]
    others = [fire.option for fire in state.operations.fires if fire.alarm.id != alarm.id]
    in_use = dict.fromkeys(use.id for each in (option, *others) for use in each.hydrants)
    opened = orifices(known[name] for name in in_use if name in known)
    solution = snapshot_of(state.network).solve(state.conditions, rules.supply_law, opened)
    if not solution.converged:  # a new plan would know no better
        return None

    now_lps, show = flow_lps(hydrants, opened, solution), units.flow.show
    if abs(now_lps - option.flow_lps) > max(_FLOW_SHARE * option.flow_lps, FLOW_TOLERANCE_LPS):
        return f"the hydrants now give {show(now_lps)}, not {show(option.flow_lps)}"
    if reason := _move_ruled_out(state, option):
        return reason
    short_lps = float(deficits_lps(state.conditions, solution).sum())
    if abs(short_lps - option.deficit_lps) > max(_DEFICIT_SHARE * short_lps, _DEFICIT_LPS):
        return f"customers now lack {show(short_lps)}, not {show(option.deficit_lps)}"
    rise_m, node = head_rise_m(state.network, solution)
    if rise_m > max(rules.max_head_rise_m, option.head_rise_m or 0) + _HEAD_M:
        over = units.pressure.show(rise_m - rules.max_head_rise_m)
        return f"the pressure at {node} is now {over} above its limit"
    lasts = sustain(state, state.conditions, solution, hydrants, opened, alarm.flow_lps)
    return _sustain_changed(lasts, option, (state.time - plan.state.time).total_seconds())


def _move_ruled_out(state: State, option: FireOption) -> str | None:
    site = state.site
    for link in sorted(state.operations.unavailable & {*option.valves, *option.pumps}):
        return f"{site.name_of(link)} may no longer be moved"
    for valve in site.remote_prvs:
        to = option.valves.get(valve.id)
        if isinstance(to, float) and not valve.min_m <= to <= valve.max_m:
            return f"{valve.name} may no longer be set to {site.network.units.pressure.show(to)}"
    return None


def _sustain_changed(now: Sustain, option: FireOption, elapsed_s: float) -> str | None:
    now_s, then_s = (
        _LONG_ENOUGH_S if each is None else min(each, _LONG_ENOUGH_S)
        for each in (now.lasts_s, option.sustain_s)
    )
    # The hydrants may have drawn for all of the time since the plan, or for none of it.
    expected_s = min(max(now_s, then_s - elapsed_s), then_s)
    is_near = abs(now_s - expected_s) <= max(_SUSTAIN_SHARE * expected_s, _SUSTAIN_S)
    if is_near and now.failure == option.limiting_failure:
        return None
    if now_s == _LONG_ENOUGH_S:
        return None if is_near else f"the water now lasts over {_LONG_ENOUGH_S // HOUR_S} h"
    hours, minutes = divmod(round(now_s / MINUTE_S), 60)
    until = f"crews isolate {now.failure}" if now.failure else f"{now.tank} is empty"
    return f"the water now lasts {f'{hours} h ' * bool(hours)}{minutes} min, until {until}"
