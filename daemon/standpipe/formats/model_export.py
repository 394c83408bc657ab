"""A calibrated network as an EPANET file: the user's own text, with the fitted values put in."""

import re
from collections.abc import Callable, Iterator

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.describe import head_curve
from standpipe.hydraulics.exchange import open_network
from standpipe.model.network import Network

_TOKEN = re.compile(r'"[^"]*"|\S+')
_ROUGHNESS_COLUMN = 5
_DEMAND_COLUMN = {"JUNC": 2, "DEMA": 1}

Edit = Callable[[str, str, list[str]], None]
"""Given a section's first four letters, a line's id and its tokens, which it may change."""


def export_model(original: Network, calibrated: Network) -> str:
    nodes, links, demands = original.nodes, original.links, original.demands
    with open_network(calibrated) as project:
        en.setflowunits(project.handle, project.written_flow_unit)
        en.setoption(project.handle, en.PRESS_UNITS, project.written_pressure_unit)
        columns = [project.links(quantity) for quantity in (en.LENGTH, en.DIAMETER, en.ROUGHNESS)]
        emitter = project.nodes(en.EMITTER)
        curves = {
            links.ids[new.link]: (_unused_id(original, number), head_curve(project, new.link))
            for number, (old, new) in enumerate(
                zip(original.pumps, calibrated.pumps, strict=True), 1
            )
            if new != old
        }
    pipes = {links.ids[n]: n for n in np.flatnonzero(calibrated.links.roughness != links.roughness)}
    factors = {
        nodes.ids[demands.node[n]]: calibrated.demands.base_lps[n] / demands.base_lps[n]
        for n in np.flatnonzero(calibrated.demands.base_lps != demands.base_lps)
    }

    def edit(section: str, name: str, tokens: list[str]) -> None:
        if section == "PIPE" and name in pipes:
            # A line may stop short, and leave the rest to defaults.
            values = [f"{column[pipes[name]]:.6g}" for column in columns]
            tokens += values[len(tokens) - 3 :]
            tokens[_ROUGHNESS_COLUMN] = values[-1]
        elif section == "PUMP" and name in curves:
            keywords = [token[:4].upper() for token in tokens]
            tokens[keywords.index("HEAD", 3) + 1] = curves[name][0]
        elif name in factors and len(tokens) > (column := _DEMAND_COLUMN.get(section, len(tokens))):
            tokens[column] = f"{float(tokens[column]) * factors[name]:.6g}"

    leaking = np.flatnonzero(calibrated.nodes.emitter != nodes.emitter)
    added = {
        "EMITTERS": [f"{_quoted(nodes.ids[node])} {emitter[node]:.6g}" for node in leaking],
        "CURVES": [
            f"{name} {x:.6g} {y:.6g}" for name, points in curves.values() for x, y in points
        ],
    }
    lines = list(_edited(original.inp, edit))
    for section, entries in added.items():
        if entries:  # a later entry for a node replaces an earlier one
            lines += ["", f"[{section}]", ";Fitted by Standpipe", *entries]
    return "\n".join([*lines, "", "[END]", ""])


def _edited(inp: str, edit: Edit) -> Iterator[str]:
    """The lines before [END]."""
    section = ""
    for line in re.split(r"\r?\n", inp.rstrip()):
        data, mark, comment = line.partition(";")
        tokens = _TOKEN.findall(data)
        if tokens and tokens[0].startswith("["):
            section = tokens[0][1:5].upper()
            if section == "END]":
                return
        elif tokens:
            changed = tokens.copy()
            edit(section, tokens[0].strip('"'), changed)
            if changed != tokens:
                line = " " + "\t".join([*changed, mark + comment]).rstrip()
        yield line


def _quoted(name: str) -> str:
    return f'"{name}"' if " " in name else name


def _unused_id(network: Network, number: int) -> str:
    """One that is still free in a model that was itself exported."""
    while f"fitted-{number}" in network.inp:
        number += len(network.pumps)
    return f"fitted-{number}"
