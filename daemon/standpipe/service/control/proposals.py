"""Plans as proposals to the supervisor."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from standpipe.model.fire import FireOption
from standpipe.model.pressure import PressurePlan
from standpipe.model.pumps import PumpPlan, PumpRun
from standpipe.service.control.supervisor import OUT_OF_SERVICE, Priority, Proposal, Step


def override_source(link: str) -> str:
    return f"operator/{link}"


def out_of_service_source(pump: str) -> str:
    return OUT_OF_SERVICE + pump


def moves_of(option: FireOption) -> dict[str, float]:
    valves = {
        link: float(position == "open") if isinstance(position, str) else position
        for link, position in option.valves.items()
    }
    return {**valves, **option.pumps}


def for_incident(
    source: str, values: Mapping[str, float], now: datetime, approved_by: str | None = None
) -> Proposal:
    is_fire = source.startswith("fire/")
    return Proposal(
        source=source,
        priority=Priority.FIRE if is_fire else Priority.FAILURE,
        reason="fire" if is_fire else "failure",
        steps=_steady(values, now),
        expires=None,
        approved_by=approved_by,
    )


def for_override(
    link: str, value: float, now: datetime, until: datetime, operator: str
) -> Proposal:
    return Proposal(
        source=override_source(link),
        priority=Priority.OPERATOR,
        reason="operator",
        steps=_steady({link: value}, now),
        expires=until,
        approved_by=operator,
    )


def for_out_of_service(pump: str, now: datetime, operator: str) -> Proposal:
    held_off = for_override(pump, 0.0, now, now, operator)
    return replace(held_off, source=out_of_service_source(pump), expires=None)


def for_pumps(plan: PumpPlan, but: Container[str] = ()) -> Proposal:
    return Proposal(
        source="pumps",
        priority=Priority.ROUTINE,
        reason="pumps",
        steps={
            pump: _switches(plan.start, runs)
            for pump, runs in plan.pumps.items()
            if pump not in but
        },
        expires=plan.start + timedelta(seconds=plan.duration_s),
    )


def for_pressure(plan: PressurePlan) -> Proposal:
    valves = {valve: steps for valve, steps in plan.valves.items() if steps}
    end_s = min((steps[-1].end_s for steps in valves.values()), default=0)
    return Proposal(
        source="pressure",
        priority=Priority.ROUTINE,
        reason="pressure",
        steps={
            valve: _timeline(plan.start, {step.start_s: step.setting_m for step in steps})
            for valve, steps in valves.items()
        },
        expires=plan.start + timedelta(seconds=end_s),
    )


def _steady(values: Mapping[str, float], start: datetime) -> dict[str, tuple[Step, ...]]:
    return {link: (Step(start, value),) for link, value in values.items()}


def _switches(start: datetime, runs: Sequence[PumpRun]) -> tuple[Step, ...]:
    stops = dict.fromkeys([0, *(run.end_s for run in runs)], 0.0)
    return _timeline(start, stops | {run.start_s: run.speed for run in runs})


def _timeline(start: datetime, values: Mapping[int, float]) -> tuple[Step, ...]:
    return tuple(Step(start + timedelta(seconds=at_s), values[at_s]) for at_s in sorted(values))
