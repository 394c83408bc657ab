"""Plan hydrants and valves for a fire."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from standpipe.fire.option import describe
from standpipe.fire.pose import pose
from standpipe.fire.standard import standard_response
from standpipe.hydraulics.normal_day import highest_heads_m
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.deadline import Deadline
from standpipe.model.fire import FireAlarm, FireMethod, FirePlan, FireUnderWay
from standpipe.model.state import State


def plan_fire(
    state: State,
    alarm: FireAlarm,
    deadline: Deadline,
    *,
    method: FireMethod = "front",
    weight: float | None = None,
    under_way: Sequence[FireUnderWay] = (),
    stuck: Collection[str] = (),
) -> FirePlan:
    problem = pose(state, alarm, under_way, stuck)
    option = describe(problem, standard_response(problem))
    return FirePlan(
        state=state.stamp(),
        solve_s=deadline.elapsed_s,
        alarm=alarm.id,
        recommended=0,
        options=(option,),
        method="standard",
        required_flow_lps=alarm.flow_lps,
        standard=option,
    )


def first_fire_plan(
    state: State,
    alarm: FireAlarm,
    deadline: Deadline,
    *,
    under_way: Sequence[FireUnderWay] = (),
    stuck: Collection[str] = (),
) -> FirePlan:
    return replace(plan_fire(state, alarm, deadline, under_way=under_way, stuck=stuck), final=False)


def warm_up(state: State) -> None:
    highest_heads_m(state.network)
    snapshot_of(state.network).solve(state.conditions)
