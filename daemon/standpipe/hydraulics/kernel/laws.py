"""Each link's law of head loss, from its dimensions and its position.

The constants are EPANET's, which are in feet and cubic feet a second.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from standpipe.hydraulics.kernel import losses
from standpipe.hydraulics.kernel.native import Indices, Records
from standpipe.hydraulics.kernel.reduction import Reduction
from standpipe.model.arrays import Floats, Ints
from standpipe.model.instant import Mode
from standpipe.model.network import Curve, HeadLoss, LinkKind, Links, Network, Pump
from standpipe.model.units import FOOT_M

SHUT_RESISTANCE = 1e8
"""In m per L/s. A shut link seeps, which keeps the heads behind it defined."""

_CFS_LPS = 28.317
_VISCOSITY_FT2_S = 1.1e-5
_LIFT_M_LPS_PER_KW = 8.814 * FOOT_M * _CFS_LPS / 0.7457
_OPEN_VALVE_RESISTANCE = 1e-6 * FOOT_M / _CFS_LPS
_LEAST_OPENING = 1e-6
_RELATIVE_STEP = 1e-6
_SHUT_OFF_RISE_M = 1e-3


def lacks(network: Network) -> tuple[str, ...]:
    """What a model has that the kernel cannot solve. Use EPANET unless this is empty."""
    links = network.links
    return tuple(
        f'valve "{links.ids[link]}" has a loss curve that does not rise from zero'
        for link, curve in links.valve_curves.items()
        if links.kind[link] == LinkKind.GPV and not _rises_from_zero(curve)
    )


class Laws:
    """The laws of the original links, and their sums along the runs of a reduction."""

    def __init__(self, network: Network, reduction: Reduction) -> None:
        self._network, self._reduction = network, reduction
        links = network.links
        self.mode, self.setting = np.full(len(links), Mode.OPEN), np.zeros(len(links))
        """The positions, by original link. Call `update` after a change to them."""
        self.table = _friction(network, links)
        self._points = _add_curves(network, self.table)
        self._every_link = np.arange(len(links), dtype=np.uint32)
        self._unit_minor = _minor_resistance(links)
        self.table["minor"] = self._unit_minor * links.minor_loss

        # Powers of one exponent add up. Darcy-Weisbach pipes each need their own term.
        self._live = live = np.flatnonzero(reduction.link_of >= 0)
        is_darcy = network.head_loss == HeadLoss.DARCY_WEISBACH
        group = reduction.link_of[live] * len(links) + is_darcy * live
        _, first, self._term_of = np.unique(group, return_index=True, return_inverse=True)
        self._first_member = live[first]
        self._owner = reduction.link_of[self._first_member].astype(np.uint32)
        self._terms = self.table[self._first_member]
        self._sum_into_terms("resistance")
        self._fixed_bulk = np.bincount(reduction.link_of[live], _bulk(network, self.table)[live])
        self.bulk = self._fixed_bulk
        """By reduced link: roughly its loss over the square of its flow."""

    def update(self, moved: Ints) -> None:
        """Follow the positions of these original links."""
        links, table = self._network.links, self.table
        kind, mode, setting = links.kind[moved], self.mode[moved], self.setting[moved]
        regulating, is_pump = mode == Mode.REGULATING, kind == LinkKind.PUMP
        coefficient = np.where(
            regulating & (kind == LinkKind.TCV), setting, links.minor_loss[moved]
        )
        for index in np.flatnonzero(regulating & (kind == LinkKind.PCV)).tolist():
            coefficient[index] = _throttled(links, moved[index], setting[index])
        table["minor"][moved] = self._unit_minor[moved] * coefficient
        open_linear = _OPEN_VALVE_RESISTANCE * ((kind > LinkKind.PUMP) & (coefficient == 0))
        table["linear"][moved] = np.where(mode == Mode.CLOSED, SHUT_RESISTANCE, open_linear)
        table["speed"][moved] = np.where(is_pump & (setting > 0), setting, 1.0)
        is_breaker = kind == LinkKind.PBV
        table["offset_m"][moved[is_breaker]] = (setting * regulating)[is_breaker]
        table["reach_lps"][moved] = -1
        terms = self._term_of[np.searchsorted(self._live, moved[self._reduction.sign[moved] != 0])]
        for field in ("speed", "offset_m"):
            self._terms[field][terms] = table[field][self._first_member[terms]]
        self._terms["reach_lps"][terms] = -1
        self._sum_into_terms("minor")
        self._sum_into_terms("linear")
        self.bulk = self._fixed_bulk + np.bincount(self._owner, self._terms["minor"])

    def of_runs(self, flow_lps: Floats, out: Floats) -> None:
        """Write the loss, slope and curvature of each reduced link into the rows of `out`."""
        losses.add_losses(self._terms, self._points, self._owner, flow_lps, losses.EXACT_LPS, out)

    def of_some_runs(self, runs: Ints, flow_lps: Floats, smoothing_lps: float) -> Floats:
        first, stop = np.searchsorted(self._owner, [runs, runs + 1])
        owner = np.repeat(np.arange(len(runs), dtype=np.uint32), stop - first)
        terms = np.arange(len(owner)) + (stop - np.cumsum(stop - first))[owner]
        laws = self._terms.take(terms)
        laws["reach_lps"] = -1
        return self._evaluate(laws, owner, flow_lps, max(smoothing_lps, losses.EXACT_LPS))

    def of_links(self, flow_lps: Floats) -> Floats:
        """Rows of loss, slope and curvature by original link."""
        return self._evaluate(self.table, self._every_link, flow_lps)

    def loss_per_roughness(self, flow_lps: Floats) -> Floats:
        links = self._network.links
        step = _RELATIVE_STEP * np.where(links.is_pipe, links.roughness, 1.0)
        below, above = (
            self._evaluate(_friction(self._network, changed), self._every_link, flow_lps)[0]
            for changed in (replace(links, roughness=links.roughness + s) for s in (-step, step))
        )
        return np.asarray((above - below) / (2 * step))

    def loss_per_setting(self, link: int, flow_lps: float, loss_m: float, slope: float) -> float:
        """For a link whose setting changes its law, and not a pressure or a flow that it holds."""
        links, setting = self._network.links, self.setting[link]
        kind, velocity_head_m = links.kind[link], self._unit_minor[link] * flow_lps * abs(flow_lps)
        if kind == LinkKind.PUMP and self.mode[link] == Mode.OPEN:
            return float((2 * loss_m - flow_lps * slope) / setting)
        if self.mode[link] != Mode.REGULATING:
            return 0.0
        if kind == LinkKind.PCV:
            below, above = (_throttled(links, link, setting + s * _RELATIVE_STEP) for s in (-1, 1))
            return float(velocity_head_m * (above - below) / (2 * _RELATIVE_STEP))
        if kind == LinkKind.PBV:
            return float(abs(velocity_head_m) * links.minor_loss[link] <= setting)
        return float(velocity_head_m) if kind == LinkKind.TCV else 0.0

    def _evaluate(
        self, laws: Records, owner: Indices, flow: Floats, smoothing_lps: float = losses.EXACT_LPS
    ) -> Floats:
        out = np.empty((3, len(flow)))
        losses.add_losses(laws, self._points, owner, flow, smoothing_lps, out)
        return out

    def _sum_into_terms(self, field: str) -> None:
        self._terms[field] = np.bincount(self._term_of, self.table[field][self._live])


def _friction(network: Network, links: Links) -> Records:
    """A table of laws with only the friction of pipes filled in."""
    table = np.zeros(len(links), dtype=losses.LAW)
    table["reach_lps"], table["speed"] = -1, 1
    pipes = links.is_pipe
    length_m, roughness = links.length_m[pipes], links.roughness[pipes]
    diameter_ft = links.diameter_mm[pipes] / 1000 / FOOT_M
    area_ft2 = math.pi / 4 * diameter_ft**2
    exponent = 2.0
    if network.head_loss == HeadLoss.HAZEN_WILLIAMS:
        exponent = 1.852
        per_length = 4.727 / roughness**exponent / diameter_ft**4.871
    elif network.head_loss == HeadLoss.CHEZY_MANNING:
        per_length = (roughness / 1.49 / area_ft2) ** 2 * (diameter_ft / 4) ** -1.333
    else:
        per_length = 1 / (2 * 32.2 * diameter_ft * area_ft2**2)
        viscosity_ft2_s = _VISCOSITY_FT2_S * network.relative_viscosity
        table["form"][pipes] = losses.DARCY
        table["relative_roughness"][pipes] = roughness / links.diameter_mm[pipes]
        table["reynolds_per_lps"][pipes] = diameter_ft / area_ft2 / viscosity_ft2_s / _CFS_LPS
    table["exponent"] = exponent
    table["resistance"][pipes] = per_length * length_m / _CFS_LPS**exponent
    return table


def _bulk(network: Network, table: Records) -> Floats:
    """Errs low, since a bulk that is too great would slow Newton's method."""
    factor = np.where(table["form"] == losses.DARCY, 0.02, 0.5)
    bulk: Floats = network.links.is_pipe * factor * table["resistance"]
    for pump in network.pumps:
        if pump.head_curve:
            bulk[pump.link] = 0.1 * pump.head_curve[0][1] / pump.head_curve[-1][0] ** 2
    return bulk


def _minor_resistance(links: Links) -> Floats:
    """The loss in m at 1 L/s for a coefficient of 1."""
    diameter_ft = np.where(links.kind == LinkKind.PUMP, np.inf, links.diameter_mm / 1000 / FOOT_M)
    return np.asarray(0.02517 * FOOT_M / _CFS_LPS**2 / diameter_ft**4)


def _add_curves(network: Network, table: Records) -> Floats:
    """Fill in the laws of pumps and special valves, and return the points that they refer to."""
    links, points = network.links, [(0.0, 0.0)]

    def follow(link: int, form: int, curve: Curve) -> None:
        table[["form", "first_point"]][link] = form, len(points)
        points.extend(curve)
        table["last_point"][link] = len(points) - 1

    table["form"][links.kind == LinkKind.PBV] = losses.BREAKER
    for link in np.flatnonzero(links.kind == LinkKind.GPV).tolist():
        follow(link, losses.MIRRORED_CURVE, links.valve_curves[link])
    for pump in network.pumps:
        if not pump.head_curve:
            lift_m_lps = pump.power_kw * _LIFT_M_LPS_PER_KW
            table[["form", "resistance"]][pump.link] = losses.CONSTANT_POWER, lift_m_lps
        elif fit := _power_curve(pump):
            table[["offset_m", "resistance", "exponent"]][pump.link] = fit
        else:
            # No pump lifts above its curve's first point, so the curve is level up to there.
            first_lps, first_m = pump.head_curve[0]
            level = ((0.0, first_m + _SHUT_OFF_RISE_M),) if first_lps > 0 else ()
            follow(pump.link, losses.CURVE, tuple((q, -h) for q, h in level + pump.head_curve))
    return np.array(points, dtype=float)


def _power_curve(pump: Pump) -> tuple[float, float, float] | None:
    """The offset, resistance and exponent through one point, or three from zero flow."""
    curve = pump.head_curve
    if len(curve) == 1:
        flow_lps, head_m = curve[0]
        curve = ((0.0, 1.33334 * head_m), curve[0], (2 * flow_lps, 0.0))
    if len(curve) != 3 or curve[0][0] != 0:
        return None
    (_, shut_off_m), (low_lps, low_m), (high_lps, high_m) = curve
    exponent = math.log((shut_off_m - high_m) / (shut_off_m - low_m), high_lps / low_lps)
    return -shut_off_m, (shut_off_m - low_m) / low_lps**exponent, exponent


def _throttled(links: Links, link: int, per_cent_open: float) -> float:
    """The loss coefficient of a positional control valve."""
    inner = [point for point in links.valve_curves.get(link, ()) if 0 < point[0] < 100]
    openings, capacities = zip((0.0, 0.0), *inner, (100.0, 100.0), strict=True)
    capacity = np.clip(np.interp(per_cent_open, openings, capacities) / 100, _LEAST_OPENING, 1)
    return float((links.minor_loss[link] or per_cent_open <= 0) / capacity**2)


def _rises_from_zero(curve: Curve) -> bool:
    if len(curve) < 2 or any(later[1] < earlier[1] for earlier, later in pairwise(curve)):
        return False
    (first_lps, first_m), (second_lps, second_m) = curve[:2]
    return math.isclose(first_m * second_lps, second_m * first_lps, abs_tol=1e-6)
