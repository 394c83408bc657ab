"""Read a `Network` out of EPANET, so that a model means here just what it means there."""

import math

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.project import Project
from standpipe.model.arrays import Floats
from standpipe.model.network import (
    NO_PATTERN,
    Curve,
    Demands,
    HeadLoss,
    LinkKind,
    Links,
    Network,
    NodeKind,
    Nodes,
    Pump,
    Tank,
    Times,
)
from standpipe.model.units import FLOW_UNITS, LENGTH_UNITS, PRESSURE_UNITS, DisplayUnits

_FLOW_SYMBOLS = {
    en.CFS: "cfs",
    en.GPM: "gpm",
    en.MGD: "MGD",
    en.IMGD: "IMGD",
    en.AFD: "AFD",
    en.LPS: "L/s",
    en.LPM: "L/min",
    en.MLD: "ML/d",
    en.CMH: "m³/h",
    en.CMD: "m³/d",
    en.CMS: "m³/s",
}
_PRESSURE_SYMBOLS = {en.PSI: "psi", en.KPA: "kPa", en.METERS: "m", en.BAR: "bar", en.FEET: "ft"}


def describe(name: str, inp: str) -> Network:
    """The network of an EPANET file's text. Raises `EpanetError` if EPANET cannot run it."""
    with Project(inp) as project:
        project.restart()
        handle = project.handle
        nodes, links = _nodes(project), _links(project)
        parameters = (en.DURATION, en.HYDSTEP, en.PATTERNSTEP, en.PATTERNSTART, en.STARTTIME)
        return Network(
            name=name,
            inp=inp,
            nodes=nodes,
            links=links,
            tanks=tuple(
                _tank(project, node)
                for node in np.flatnonzero(nodes.kind == NodeKind.TANK).tolist()
            ),
            pumps=tuple(
                _pump(project, link)
                for link in np.flatnonzero(links.kind == LinkKind.PUMP).tolist()
            ),
            demands=_demands(project, int(nodes.is_junction.sum())),
            patterns=_patterns(project),
            times=Times(*(en.gettimeparam(handle, parameter) for parameter in parameters)),
            head_loss=HeadLoss(int(en.getoption(handle, en.HEADLOSSFORM))),
            relative_viscosity=en.getoption(handle, en.SP_VISCOS),
            specific_gravity=en.getoption(handle, en.SP_GRAVITY),
            emitter_exponent=en.getoption(handle, en.EMITEXPON),
            units=DisplayUnits(
                flow=FLOW_UNITS[_FLOW_SYMBOLS[project.written_flow_unit]],
                pressure=PRESSURE_UNITS[_PRESSURE_SYMBOLS[project.written_pressure_unit]],
                length=LENGTH_UNITS["ft" if project.written_flow_unit < en.LPS else "m"],
            ),
        )


def head_curve(project: Project, link: int) -> Curve:
    return _curve(project, project.link(link, en.PUMP_HCURVE))


def _nodes(project: Project) -> Nodes:
    numbers = range(1, project.node_count + 1)
    kind = np.array([en.getnodetype(project.handle, n) for n in numbers], dtype=np.int64)
    pattern = project.nodes(en.PATTERN).astype(np.int64)
    return Nodes(
        ids=tuple(en.getnodeid(project.handle, n) for n in numbers),
        kind=kind,
        elevation_m=project.nodes(en.ELEVATION),
        head_pattern=np.where(kind == NodeKind.RESERVOIR, pattern, NO_PATTERN),
        emitter=project.nodes(en.EMITTER),
        xy=np.array([_position(project, n) for n in numbers]),
    )


def _position(project: Project, number: int) -> list[float]:
    try:
        return list(en.getcoord(project.handle, number))
    except Exception:  # the toolkit's only way to say that there is none
        return [math.nan, math.nan]


def _links(project: Project) -> Links:
    numbers = range(1, project.link_count + 1)
    kind = np.array([en.getlinktype(project.handle, n) for n in numbers], dtype=np.int64)
    ends = np.array([en.getlinknodes(project.handle, n) for n in numbers], dtype=np.int64) - 1
    curve_numbers = project.links(en.GPV_CURVE) + project.links(en.PCV_CURVE)
    return Links(
        ids=tuple(en.getlinkid(project.handle, n) for n in numbers),
        kind=kind,
        start=ends[:, 0].copy(),
        end=ends[:, 1].copy(),
        length_m=project.links(en.LENGTH),
        diameter_mm=project.links(en.DIAMETER),
        roughness=project.links(en.ROUGHNESS),
        minor_loss=project.links(en.MINORLOSS),
        leak_area=project.links(en.LEAK_AREA),
        leak_expansion=project.links(en.LEAK_EXPAN),
        valve_curves={
            link: _curve(project, curve_numbers[link])
            for link in np.flatnonzero(curve_numbers).tolist()
        },
    )


def _tank(project: Project, node: int) -> Tank:
    return Tank(
        node=node,
        initial_level_m=project.node(node, en.TANKLEVEL),
        min_level_m=project.node(node, en.MINLEVEL),
        max_level_m=project.node(node, en.MAXLEVEL),
        diameter_m=project.node(node, en.TANKDIAM),
        volume_curve=_curve(project, project.node(node, en.VOLCURVE)),
        can_overflow=bool(project.node(node, en.CANOVERFLOW)),
    )


def _pump(project: Project, link: int) -> Pump:
    def own_or_global(own: int, option: int) -> float:
        return project.link(link, own) or float(en.getoption(project.handle, option))

    flat_efficiency = ((0.0, en.getoption(project.handle, en.GLOBALEFFIC)),)
    return Pump(
        link=link,
        head_curve=head_curve(project, link),
        power_kw=project.link(link, en.PUMP_POWER),
        efficiency_curve=_curve(project, project.link(link, en.PUMP_ECURVE)) or flat_efficiency,
        price_per_kwh=own_or_global(en.PUMP_ECOST, en.GLOBALPRICE),
        price_pattern=int(own_or_global(en.PUMP_EPAT, en.GLOBALPATTERN)),
    )


def _demands(project: Project, junction_count: int) -> Demands:
    """In the toolkit's order: by junction, then by category."""
    handle = project.handle
    default_pattern = int(en.getoption(handle, en.DEMANDPATTERN))
    categories = [
        (number, category)
        for number in range(1, junction_count + 1)
        for category in range(1, en.getnumdemands(handle, number) + 1)
    ]
    base_lps = np.array([en.getbasedemand(handle, *entry) for entry in categories])
    patterns = [en.getdemandpattern(handle, *entry) or default_pattern for entry in categories]
    return Demands(
        node=np.array([number - 1 for number, _ in categories], dtype=np.int64),
        base_lps=base_lps * en.getoption(handle, en.DEMANDMULT),
        pattern=np.array(patterns, dtype=np.int64),
    )


def _patterns(project: Project) -> tuple[Floats, ...]:
    handle = project.handle
    patterns = [np.ones(1)]
    for number in range(1, en.getcount(handle, en.PATCOUNT) + 1):
        periods = range(1, en.getpatternlen(handle, number) + 1)
        patterns.append(np.array([en.getpatternvalue(handle, number, n) for n in periods] or [1.0]))
    return tuple(patterns)


def _curve(project: Project, number: float) -> Curve:
    if not number:
        return ()
    points = range(1, en.getcurvelen(project.handle, int(number)) + 1)
    return tuple(tuple(en.getcurvevalue(project.handle, int(number), n)) for n in points)
