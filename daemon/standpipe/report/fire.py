"""A fire plan for people."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.table import Table

from standpipe.model.fire import FireOption, FirePlan
from standpipe.model.instant import Position
from standpipe.model.site import Site
from standpipe.model.units import DAY_S, HOUR_S, MINUTE_S, DisplayUnits
from standpipe.report.style import facts, local, note, stack, table

_CUSTOMERS_NAMED = 3


def fire_tables(site: Site, plan: FirePlan) -> RenderableType:
    option = plan.options[plan.recommended]
    return stack(
        _options(site, plan),
        facts(f"Recommended: option {plan.recommended + 1}", _details(site, plan, option)),
        _bounds(site, plan),
        Group(*(note(text, "plain" if plan.met else "warn") for text in plan.notes))
        if plan.notes
        else None,
    )


def headline(site: Site, plan: FirePlan) -> str:
    flow = site.network.units.flow.show(plan.required_flow_lps)
    return f"{plan.alarm}: {flow} in {site.name}, {local(plan.state.time, site.timezone)}"


def _options(site: Site, plan: FirePlan) -> Table:
    units = site.network.units
    flow, length = units.flow.symbol, units.length.symbol
    numbers = [f"Flow\n{flow}", f"Distance\n{length}", f"Deficit\n{flow}", "Nodes\nshort", "Moves"]
    is_shut_off = any(option.limiting_failure for option in plan.options)
    lasting = ["Water\nlasts"] if is_shut_off else ["Tanks\nlast"] * bool(site.network.tanks)
    result = table(headline(site, plan), "", "Hydrants", numbers=numbers + lasting)
    rows = {
        f"{number + 1}{' *' * (number == plan.recommended)}": option
        for number, option in enumerate(plan.options)
    }
    if plan.standard and plan.method != "standard":
        rows["Standard"] = plan.standard
    for name, option in rows.items():
        marks = " (short)" * (not option.meets_flow) + " (breaks a rule)" * bool(option.faults)
        result.add_row(
            name,
            ", ".join(hydrant.id for hydrant in option.hydrants) + marks,
            f"{units.flow.from_internal(option.flow_lps):,.{_decimals(units, 1)}f}",
            f"{units.length.from_internal(option.distance_m):,.0f}",
            f"{units.flow.from_internal(option.deficit_lps):,.{_decimals(units, 2)}f}",
            str(option.customers_affected),
            str(len(option.valves) + len(option.pumps)),
            *[_duration(option.sustain_s)] * len(lasting),
            style="dim" if name == "Standard" else "bold" if name.endswith("*") else None,
        )
    return result


def _details(site: Site, plan: FirePlan, option: FireOption) -> Iterator[tuple[str, str]]:
    units = site.network.units
    for hydrant in option.hydrants:
        away = units.length.show(hydrant.distance_m, 0)
        yield "Hydrant", f"{hydrant.id}: {_flow(units, hydrant.flow_lps)}, {away} from the fire"
    names = {v.id: f"{v.name} ({v.id})" for v in site.valves if v.name != v.id}
    for valve, position in option.valves.items():
        yield "Valve", f"{names.get(valve, valve)}: {_position(units, position)}"
    for pump, speed in option.pumps.items():
        yield "Pump", f"{pump}: {'run' if speed else 'stop'}"
    if not (option.valves or option.pumps):
        yield "Valves", "stay as they are"
    if option.limiting_failure:
        when = _duration(option.sustain_s)
        yield "Water", f"lasts {when}, until crews isolate {option.limiting_failure}"
    elif option.sustain_s is not None:
        yield "Tanks", f"{option.limiting_tank} is empty in {_duration(option.sustain_s)}"
    yield "Customers", _customers(units, option)
    if round(plan.deficit_before_lps, 2):
        yield "", f"{_flow(units, plan.deficit_before_lps, 2)} of the deficit was there before"
    yield "Planned", f"by the {plan.method} method in {plan.solve_s:.2f} s; figures from EPANET"


def _customers(units: DisplayUnits, option: FireOption) -> str:
    if not option.customers:
        return "none loses supply"
    worst = ", ".join(
        f"{customer.node} ({units.pressure.from_internal(customer.pressure_before_m):.1f}"
        f" to {units.pressure.show(customer.pressure_m)})"
        for customer in option.customers[:_CUSTOMERS_NAMED]
    )
    if option.customers_affected <= _CUSTOMERS_NAMED:
        return f"lose supply at {worst}"
    return f"lose supply at {option.customers_affected} nodes, most of all {worst}"


def _bounds(site: Site, plan: FirePlan) -> RenderableType | None:
    if (bounds := plan.bounds) is None:
        return None
    units = site.network.units
    rows = []
    if not bounds.steps:
        rows.append(("Proven", "no plan meets the flow with the hydrants allowed"))
    else:
        rows.append(("Distance", f"at least {units.length.show(bounds.least_distance_m(), 0)}"))
        for number, option in enumerate(plan.options, start=1):
            least_lps = bounds.least_deficit_lps(option.distance_m + 0.01)
            if option.meets_flow and not option.extra_hydrants:
                least, found = _flow(units, least_lps, 2), _flow(units, option.deficit_lps, 2)
                rows.append((f"Option {number}", f"deficit at least {least}; found {found}"))
    rows += [("Note", text) for text in bounds.notes]
    return facts("Bounds: what no plan can beat", rows)


def _decimals(units: DisplayUnits, for_lps: int) -> int:
    """As many as show a flow about as finely as `for_lps` do in L/s."""
    return for_lps + len(str(int(units.flow.size))) - 1 - (units.flow.size < 0.1)


def _flow(units: DisplayUnits, flow_lps: float, decimals: int = 1) -> str:
    return units.flow.show(flow_lps, _decimals(units, decimals))


def _position(units: DisplayUnits, position: Position) -> str:
    if isinstance(position, str):
        return "open" if position == "open" else "close"
    return f"set to {units.pressure.show(position)}"


def _duration(time_s: float | None) -> str:
    if time_s is None:
        return "-"
    if time_s < 2 * HOUR_S:
        return f"{time_s // MINUTE_S:.0f} min"
    return f"{time_s / HOUR_S:.1f} h" if time_s < 3 * DAY_S else f"{time_s // DAY_S:.0f} days"
