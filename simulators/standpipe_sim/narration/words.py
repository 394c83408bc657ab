"""Sentences about tariffs, plans and crews, in the model's own units."""

from collections.abc import Iterable
from datetime import timedelta

import numpy as np

from standpipe.model.fire import FirePlan
from standpipe.model.instant import Position
from standpipe.model.pressure import PressurePlan
from standpipe.model.pumps import PumpPlan
from standpipe.model.response import ResponsePlan
from standpipe.model.site import Site
from standpipe.model.tariff import Tariff
from standpipe.model.units import HOUR_S
from standpipe_sim.world.valve_crews import Turn

_BARS = "▁▂▃▄▅▆▇█"
_CHART_COLUMNS = 48
_COLUMNS_PER_LABEL = 8
_MAX_PUMPS_CHARTED = 8


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def tariff(site: Site, prices: Tariff) -> str:
    day_ends = prices.periods[0].start + timedelta(days=1)
    day = sorted((p for p in prices.periods if p.start < day_ends), key=lambda p: p.price_per_kwh)
    cheapest, dearest = (
        f"{period.price_per_kwh:.2f} at {period.start.astimezone(site.timezone):%H:%M}"
        for period in (day[0], day[-1])
    )
    return f"A tariff arrives. In {prices.currency}, a kWh costs from {cheapest} to {dearest}."


def pump_plan(plan: PumpPlan) -> str:
    money = f"{plan.cost:,.0f} {plan.currency}".rstrip()
    cost = f"{plan.duration_s / HOUR_S:.0f} hours of pumping for {money}"
    if not plan.feasible:
        return f"A plan that breaks a limit: {cost}."
    if plan.saving <= 0 or not plan.comparable:
        return f"A new plan: {cost}."
    return (
        f"A new plan: {cost}. It saves {plan.saving:,.0f} on the pumps' own controls, "
        "with the water left in the tanks counted."
    )


def pump_chart(site: Site, plan: PumpPlan) -> tuple[str, ...]:
    """The price, and under it each pump's runs, on one axis of time."""
    if not plan.prices or len(plan.pumps) > _MAX_PUMPS_CHARTED:
        return ()
    column_s = plan.duration_s / _CHART_COLUMNS
    middles_s = (np.arange(_CHART_COLUMNS) + 0.5) * column_s
    from_s, prices = np.array(plan.prices).T
    price = prices[np.searchsorted(from_s, middles_s, side="right") - 1]
    height = (price - price.min()) / (np.ptp(price) or 1) * (len(_BARS) - 1)
    rows = [("price", "".join(_BARS[round(bar)] for bar in height.tolist()))]
    for pump, runs in plan.pumps.items():
        running = (any(run.start_s <= at_s < run.end_s for run in runs) for at_s in middles_s)
        rows.append((pump, "".join("━" if on else "·" for on in running)))
    columns = range(0, _CHART_COLUMNS, _COLUMNS_PER_LABEL)
    times = (
        (plan.start + timedelta(seconds=n * column_s)).astimezone(site.timezone) for n in columns
    )
    rows.append(("", "".join(f"{time:%H:%M}".ljust(_COLUMNS_PER_LABEL) for time in times)))
    width = max(len(label) for label, _ in rows)
    return tuple(f"{label:{width}} {row}".rstrip() for label, row in rows)


def pressure_plan(site: Site, plan: PressurePlan) -> str:
    show = site.network.units.pressure.show
    return (
        f"The PRVs are planned for a mean pressure of {show(plan.azp_m)}, "
        f"against {show(plan.baseline_azp_m)} as they are."
    )


def fire_plan(site: Site, plan: FirePlan) -> str:
    flow, length = site.network.units.flow.show, site.network.units.length.show
    option = plan.options[plan.recommended]
    if not option.hydrants:
        return "The plan finds no hydrant that gives water."
    hydrants = listed(draw.id for draw in option.hydrants)
    text = (
        f"Planned in {plan.solve_s:.2f} s: {flow(option.flow_lps)} from {hydrants}, "
        f"with {length(option.distance_m, 0)} of hose."
    )
    if not option.meets_flow:
        text += " That is the most that the network can give."
    if plan.standard and not plan.standard.meets_flow:
        unaided = flow(plan.standard.flow_lps)
        text += f" The nearest hydrants, with no valve moved, would give {unaided}."
    return text


def response_plan(plan: ResponsePlan) -> str:
    shut = f" isolates it at {listed(plan.isolation)}, and" if plan.isolation else ""
    affected = plan.options[plan.recommended].customers_affected
    return f"The plan for {plan.failure.link}{shut} leaves {affected:,} customers affected."


def turns(site: Site, made: Iterable[Turn]) -> str:
    by_position: dict[Position, list[str]] = {}
    for valve, position in made:
        by_position.setdefault(position, []).append(valve)
    deeds = (
        f"{'opens' if to == 'open' else 'shuts'} {listed(valves)}"
        if isinstance(to, str)
        else f"sets {listed(valves)} to {site.network.units.pressure.show(to)}"
        for to, valves in by_position.items()
    )
    return f"A crew {', and '.join(deeds)}."
