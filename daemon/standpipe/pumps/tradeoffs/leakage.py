"""The network at low, likely and high rates of leakage.

Equation 18 gives a pipe's leak from the mean of the pressures at its ends:

    Q = β ((Pu + Pd) / 2)^α

EPANET lets water out at junctions only. So each pipe's leak is put at its ends, and sized to lose
as much as the equation does over a day.
"""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from epanet import toolkit as en

from standpipe.formats.model_lines import model_lines
from standpipe.hydraulics.kernel.outlets import LEAK_LPS_PER_MM2, leaking_length
from standpipe.hydraulics.project import Project
from standpipe.hydraulics.run import open_run
from standpipe.model.arrays import Floats
from standpipe.model.network import Network
from standpipe.model.state import State
from standpipe.model.tradeoffs import ZoneLeakage
from standpipe.model.units import DAY_S, HOUR_S
from standpipe.pumps.tradeoffs.zones import zone_pipes

_MOST_INSTANTS = 2_000
_SETTLED_LPS = 0.05
_CALIBRATED = "as calibrated"


@dataclass(frozen=True, eq=False)
class Scenarios:
    networks: tuple[Network, ...]
    """Low, likely and high. One that adds nothing to the state's own network is that network."""
    zones: tuple[ZoneLeakage, ...] = ()
    notes: tuple[str, ...] = ()


def leakage_scenarios(state: State) -> Scenarios:
    """Leakage that the twin has calibrated is scaled, and displaces the settings' in its zones.

    A burst is no part of it. Each run adds the state's bursts to whichever network it is on.
    """
    network, settings = state.network.intact or state.network, state.site.settings.tradeoffs
    pipes, fitted = zone_pipes(network, settings.leaks), _calibrated_emitters(network)
    if not pipes and not fitted.any():
        note = "No zone is said to leak, and no calibration has leaks, so each criterion is crisp."
        return Scenarios((state.network,) * 3, notes=(note,))
    hourly_m, links = _hourly_pressures_m(state), network.links
    unit_leak_lps = _equation_18_lps(network, hourly_m, settings.leak_exponent)
    rates, zones, notes = np.zeros((3, len(links))), [], []
    if fitted.any():
        flow_lps = float(fitted @ _mean_power(hourly_m, network.emitter_exponent))
        low, likely, high = (factor * flow_lps for factor in settings.leak_factors)
        zones.append(ZoneLeakage(_CALIBRATED, "calibration", (low, likely, high)))
    is_fitted = (fitted[links.start] > 0) | (fitted[links.end] > 0)
    for zone, in_zone in pipes.items():
        if is_fitted[in_zone].any():
            notes.append(f"The calibration has leakage in zone {zone}, so its rates hold there.")
            continue
        rates[:, in_zone] = np.array(settings.leak_rates(zone))[:, None]
        low, likely, high = (rates @ (unit_leak_lps * in_zone)).tolist()
        zones.append(ZoneLeakage(zone, "settings", (low, likely, high)))
    scaled = (_with_emitters(network, (factor - 1) * fitted) for factor in settings.leak_factors)
    networks = tuple(
        _with_leaks(each, rate * unit_leak_lps, settings.leak_exponent, hourly_m)
        for each, rate in zip(scaled, rates, strict=True)
    )
    return Scenarios(
        tuple(state.network if each is network else each for each in networks),
        tuple(zones),
        tuple(notes),
    )


def _equation_18_lps(network: Network, hourly_m: Floats, exponent: float) -> Floats:
    """By link, the day's mean for a β of 1."""
    mean_m = (hourly_m[:, network.links.start] + hourly_m[:, network.links.end]) / 2
    return _mean_power(mean_m, exponent)


def _with_leaks(network: Network, leak_lps: Floats, exponent: float, hourly_m: Floats) -> Network:
    """The network in which each link loses this much on average, at these pressures."""
    if not leak_lps.any():
        return network
    links, is_junction = network.links, network.nodes.is_junction
    ends = np.array([links.start, links.end])

    def coefficient(power: float) -> Floats:
        return _ratio(leak_lps, (_mean_power(hourly_m, power) * is_junction)[ends].sum(axis=0))

    network = replace(network, inp=_with_leak_options(network))
    if network.emitter_exponent == exponent or not network.nodes.emitter.any():
        added = np.zeros(len(is_junction))
        np.add.at(added, ends.ravel(), np.tile(coefficient(exponent), 2))
        return _with_emitters(replace(network, emitter_exponent=exponent), added * is_junction)
    # All emitters share one exponent, and the model needs its own. EPANET's pipe leaks stand in:
    # a P^0.5 + b P^1.5, shared so as to have the slope of P^α as well as its value.
    per_mm2 = LEAK_LPS_PER_MM2 * leaking_length(network)
    area = links.leak_area + (1.5 - exponent) * _ratio(coefficient(0.5), per_mm2)
    expansion = links.leak_expansion + (exponent - 0.5) * _ratio(coefficient(1.5), per_mm2)
    return replace(network, links=replace(links, leak_area=area, leak_expansion=expansion))


def _with_leak_options(network: Network) -> str:
    """No leak may draw water in, and EPANET must go on until such small flows have settled."""
    last = max(line.number for line in model_lines(network.inp))
    settled = network.units.flow.from_internal(_SETTLED_LPS)
    options = "[OPTIONS]", "BACKFLOW ALLOWED NO", f"FLOWCHANGE {settled:.4g}", ""
    return "\n".join([*network.inp.split("\n")[:last], *options])


def _with_emitters(network: Network, added: Floats) -> Network:
    if not added.any():
        return network
    return replace(network, nodes=replace(network.nodes, emitter=network.nodes.emitter + added))


def _calibrated_emitters(network: Network) -> Floats:
    """What a calibration has added to the emitters in the model's text."""
    if not network.nodes.emitter.any():
        return network.nodes.emitter
    with Project(network.inp) as project:
        return np.maximum(network.nodes.emitter - project.nodes(en.EMITTER), 0)


def _hourly_pressures_m(state: State) -> Floats:
    """Under the model's own controls, a row an hour."""
    by_hour = {0: state.solution.pressure_m}
    with open_run(state, DAY_S) as project:
        for time_s, converged in islice(project.instants(), _MOST_INSTANTS):
            if converged:
                by_hour.setdefault(time_s // HOUR_S, project.nodes(en.PRESSURE))
    return np.array(list(by_hour.values()))


def _mean_power(hourly_m: Floats, exponent: float) -> Floats:
    """Over the hours with pressure, since a model's own controls may let the network run dry."""
    hours = np.count_nonzero(hourly_m > 0, axis=0).astype(np.float64)
    return _ratio((np.maximum(hourly_m, 0) ** exponent).sum(axis=0), hours)


def _ratio(amount: Floats, per: Floats) -> Floats:
    return np.asarray(np.divide(amount, per, out=np.zeros_like(amount), where=per > 0))
