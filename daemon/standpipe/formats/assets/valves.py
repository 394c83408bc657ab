"""The valves that a site can move, and TCVs that it declares to be PRVs."""

import numpy as np

from standpipe.formats.model_file import parse_network
from standpipe.formats.model_lines import model_lines, with_lines
from standpipe.formats.text import quoted
from standpipe.hydraulics.normal_day import model_instant
from standpipe.model.network import LinkKind, Network
from standpipe.model.problems import InputError, Problem, Problems
from standpipe.model.settings import Settings
from standpipe.model.settings.site import ValveSettings
from standpipe.model.site import Valve

_TYPE_WORD, _SETTING_WORD = 4, 5
_STILL_LPS = 0.01
_UNITS_OF_HEAD = ("m", "ft")


def site_valves(
    settings: Settings, network: Network, where: str, problems: Problems
) -> tuple[Valve, ...]:
    """The valves that the site lists and the model has; with no list, the model's PRVs."""
    links = network.links
    if settings.valves is None:
        prvs = np.flatnonzero(links.kind == LinkKind.PRV).tolist()
        return tuple(Valve(links.ids[link], link, links.ids[link], "prv") for link in prvs)
    valves: dict[str, Valve] = {}
    for entry in (entry for entry in settings.valves if entry.id in links.index):
        link, place = links.index[entry.id], _place(where, entry)
        kind = LinkKind(links.kind[link])
        called = kind.name if kind > LinkKind.PUMP else kind.name.lower().replace("_", " ")
        if entry.id in valves:
            problems.add(place, "is listed twice", "Keep one.")
        elif entry.role == "prv" and kind not in (LinkKind.PRV, LinkKind.TCV):
            problems.add(place, f"is a {called} in the model", "A prv must be a PRV or a TCV.")
        elif kind in (LinkKind.PUMP, LinkKind.CHECK_VALVE):
            problems.add(place, f"is a {called} in the model", "List a valve or a plain pipe.")
        elif entry.setting_m is not None and kind == LinkKind.PRV:
            problems.add(place, "is a PRV with a setting of its own", "Remove setting_m.")
        name = entry.name or entry.id
        valves[entry.id] = Valve(entry.id, link, name, entry.role, entry.min_m, entry.max_m)
    return tuple(valves.values())


def with_declared_prvs(
    settings: Settings, network: Network, where: str, notes: Problems
) -> Network:
    """The model with each TCV that has the role `prv` rewritten as a PRV.

    Its status and controls are dropped, because their loss coefficients would become pressures.
    """
    links, problems = network.links, Problems()
    tcvs = {links.ids[link] for link in np.flatnonzero(links.kind == LinkKind.TCV)}
    outlets_m = {}
    for entry in settings.valves or ():
        if entry.role == "prv" and entry.id in tcvs:
            with problems.collect():
                outlets_m[entry.id] = _outlet_m(entry, network, _place(where, entry), notes)
    changes = {}
    for number, section, words, _ in model_lines(network.inp) if outlets_m else ():
        place = f"{network.name}, line {number}"
        if section == "[VALVES]" and words[0] in outlets_m:
            changes[number] = _as_prv(words, outlets_m[words[0]], network)
        elif section == "[STATUS]" and words[0] in outlets_m:
            changes[number] = ""
        elif section == "[CONTROLS]" and outlets_m.keys() & words[1:2]:
            changes[number] = ""
            notes.add(place, f"the control of {quoted(words[1])} is dropped, as it is now a PRV")
        elif section == "[RULES]" and outlets_m.keys() & words[2:3] and _sets_a_link(words):
            what = f"a rule uses the setting of {quoted(words[2])}, which is declared a PRV"
            problems.add(place, what, "Remove the rule, or make the valve a PRV in the model.")
    problems.raise_any()
    return parse_network(with_lines(network.inp, changes), network.name) if changes else network


def _outlet_m(entry: ValveSettings, network: Network, place: str, notes: Problems) -> float:
    link = network.links.index[entry.id]
    _, start = model_instant(network, 0)
    if start.converged and start.flow_lps[link] < -_STILL_LPS:
        what = "carries water from its second node to its first, which a PRV cannot"
        raise InputError(Problem(place, what, "Swap its two nodes in the model."))
    if entry.setting_m is not None:
        return entry.setting_m
    outlet_m = float(start.pressure_m[network.links.end[link]])
    if not (start.converged and start.is_open[link] and outlet_m > 0):
        what = "has no outlet pressure at the start of the model's run"
        raise InputError(Problem(place, what, "Give its setting_m."))
    what = (
        f"is taken as a PRV set to {network.units.pressure.show(outlet_m)}, its outlet's pressure"
    )
    notes.add(place, f"{what} at the start of the model's run", "Give setting_m if you know it.")
    return outlet_m


def _as_prv(words: list[str], outlet_m: float, network: Network) -> str:
    unit = network.units.pressure
    gravity = 1.0 if unit.symbol in _UNITS_OF_HEAD else network.specific_gravity
    setting = f"{unit.from_internal(outlet_m) * gravity:.6g}"
    return " ".join([*words[:_TYPE_WORD], "PRV", setting, *words[_SETTING_WORD + 1 :]])


def _sets_a_link(words: list[str]) -> bool:
    return words[1].upper() in ("VALVE", "LINK") and "SETTING" in map(str.upper, words[3:4])


def _place(where: str, entry: ValveSettings) -> str:
    return f"{where}, valve {quoted(entry.id)}"
