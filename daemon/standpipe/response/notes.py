"""What a reader of a plan should be told in words."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from standpipe.model.units import MINUTE_S
from standpipe.response.judge import Judge, Outcome
from standpipe.response.scene import OVERDUE_OUTLOOK_S, Scene


def faults(judge: Judge, outcome: Outcome) -> Iterator[str]:
    scene, network = judge.scene, judge.scene.network
    if unsolved_s := outcome.tally.unsolved_s:
        yield (
            f"EPANET does not converge in {len(unsolved_s)} of the steps, first at "
            f"{_clock(scene, unsolved_s[0])}; they count as if nobody had water"
        )
    over_m = judge.over_cap_m(outcome.tally)
    if over_m.any():
        node, (zone_of_node, names) = int(over_m.argmax()), scene.zones
        yield (
            f"the head at {network.nodes.ids[node]}, in the zone of {names[zone_of_node[node]]}, "
            f"goes {network.units.pressure.show(over_m[node])} past its cap"
        )


def option_notes(judge: Judge, outcome: Outcome) -> Iterator[str]:
    scene = judge.scene
    if judge.shutoff and outcome is not judge.do_nothing and not outcome.is_isolated:
        yield "The burst is not isolated, and leaks until the repair."
    for action in outcome.actions:
        if action.start_s >= scene.until_s:
            yield f"{action.id} starts after the repair, so it does nothing."
        elif action.start_s < scene.from_s + action.lead_s:
            yield f"{action.id} usually needs {action.lead_s / MINUTE_S:.0f} minutes' notice."


def plan_notes(judge: Judge) -> Iterator[str]:
    scene, rules = judge.scene, judge.scene.rules
    if scene.failure.kind == "burst":
        yield from _burst_notes(judge)
    yield from _background_notes(judge)
    if scene.isolated_s:
        yield late_isolation_note(scene)
    elif scene.repair_s <= scene.from_s:
        yield (
            f"The repair is overdue, so this plan looks {OVERDUE_OUTLOOK_S // MINUTE_S} minutes "
            "ahead. Revise the time to repair."
        )
    for name in dict.fromkeys(each.id for each in scene.progress.done if each not in scene.done):
        why = "is the link that failed" if name == scene.failure.link else "no longer applies"
        yield f"The plan leaves out what was done at {name}, which {why}."
    count = scene.census.summary
    if count.source != "table":
        which = "Customers" if count.source == "estimated" else f"{count.estimated:,} customers"
        yield f"{which} are estimated from demand, at {rules.customer_l_per_day:g} L a day each."
    usual_m = [
        scene.normal.pressure_m(time_s + scene.model_offset_s) for time_s in scene.steps_s[:-1]
    ]
    is_low = np.min(usual_m, axis=0)[scene.census.nodes] < rules.full_supply_m
    if usual := round(scene.census.counts[is_low].sum()):
        yield (
            f"{usual:,} of the customers have low pressure in these hours of a normal day. "
            "The figures include that, but no option is recommended for mending it."
        )


def late_isolation_note(scene: Scene) -> str:
    when = "overdue" if scene.repair_s <= scene.from_s else "due before the burst is isolated"
    return (
        f"The repair is {when}, so the figures run until {OVERDUE_OUTLOOK_S // MINUTE_S} minutes "
        "after the valves are shut. Revise the time to repair."
    )


def search_notes(found: int, tried: int, capped: Sequence[str], is_whole: bool) -> Iterator[str]:
    if not found:
        yield "The site has no valve to open, PRV to change or tanker point to use in time."
    if tried < found:
        yield f"Of {found} valves and tanker points, the {tried} nearest to the harm were tried."
    if capped:
        yield f"Left out, since each alone would push a head past its cap: {', '.join(capped)}."
    if not is_whole:
        yield "The search was stopped by its time limit, so better options may exist."


def _background_notes(judge: Judge) -> Iterator[str]:
    operations = judge.scene.state.operations
    others = [f"failure {each.failure.id}" for each in operations.failures]
    others += [f"fire {each.alarm.id}" for each in operations.fires]
    if others:
        yield f"The figures include {', '.join(others)}, with what has been done there so far."
    for each in operations.failures:
        turned = {action.id for action in each.progress.done if action.kind != "tanker"}
        if shared := [name for name in judge.isolation if name in turned]:
            yield (
                f"Crews have turned {', '.join(shared)} for failure {each.failure.id}. "
                "This isolation needs each shut until its own repair."
            )


def _burst_notes(judge: Judge) -> Iterator[str]:
    scene, shutoff = judge.scene, judge.shutoff
    if shutoff is None:
        which = "valves that will turn" if scene.stuck else "valves"
        yield (
            f"No {which} can isolate {scene.failure.link}: none lies between it and a source. It "
            "leaks until the repair. Valves that the model lacks go in assets.isolation_valves."
        )
    elif shutoff.stranded_customers:
        yield (
            f"Isolating also cuts off {shutoff.stranded_customers:,} customers outside the valves, "
            "who have no other supply."
        )
    if judge.isolation_only.tally.impact > 2 * judge.do_nothing.tally.impact:
        yield (
            "Isolating harms customers far more than the leak does. If the leak can be borne, "
            "isolate later, or only for as long as the work takes."
        )
    if scene.failure.flow_lps is None:
        spells = (spell for spell, _ in judge.do_nothing.spells if spell.solved)
        leak_lps = next((spell.leak_lps for spell in spells), np.nan)
        if leak_lps > 0:
            flow = scene.network.units.flow.show(leak_lps)
            yield f"The burst's size is assumed, and it leaks {flow}. Give flow_lps if you know it."


def _clock(scene: Scene, time_s: int) -> str:
    time = scene.state.time + timedelta(seconds=time_s - scene.from_s)
    return f"{time.astimezone(scene.site.timezone):%H:%M}"
