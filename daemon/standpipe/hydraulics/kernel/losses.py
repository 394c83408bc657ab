"""Head loss against flow, with its first two derivatives, for every form of link."""

import math
from typing import Any

import numpy as np

from standpipe.hydraulics.kernel.native import Indices, Records, compiled
from standpipe.model.arrays import Floats

POWER, DARCY, CURVE, MIRRORED_CURVE, CONSTANT_POWER, BREAKER = range(6)

LAW = np.dtype(
    [
        # The last exact evaluation. Within `reach_lps` of it, its Taylor series serves.
        ("at_lps", float),
        ("reach_lps", float),
        ("loss_m", float),
        ("slope", float),
        ("curvature", float),
        # The loss is offset + linear·q + minor·q|q| + the part that `form` names.
        ("offset_m", float),
        ("linear", float),
        ("minor", float),
        ("resistance", float),
        ("exponent", float),
        ("relative_roughness", float),
        ("reynolds_per_lps", float),
        ("speed", float),
        ("form", np.int32),
        ("first_point", np.int32),
        ("last_point", np.int32),
    ],
    align=True,
)
EXACT_LPS = 1e-9
"""A smoothing too slight to matter, which keeps powers of a zero flow finite."""

_TAYLOR_REACH = 0.05  # of the flow; the series is then good to five parts in a million
_LAMINAR_REYNOLDS = 2000.0
_MOST_LIFT_M = 2000.0  # a pump of constant power follows its tangent above this
_Triple = tuple[float, float, float]


@compiled
def add_losses(
    laws: Records, points: Floats, terms: Indices, flow: Floats, smoothing_lps: float, out: Floats
) -> None:
    """Sum into the rows of `out` each link's loss, slope and curvature at its flow.

    The two rows of `terms` pair laws with the links that they add to.
    """
    for index in range(out.shape[1]):
        out[0, index] = out[1, index] = out[2, index] = 0.0
    for index in range(terms.shape[1]):
        law, link = laws[terms[0, index]], terms[1, index]
        change = flow[link] - law.at_lps
        if not abs(change) <= law.reach_lps:
            _evaluate(law, points, flow[link], smoothing_lps)
            change = 0.0
        out[0, link] += law.loss_m + change * (law.slope + 0.5 * change * law.curvature)
        out[1, link] += law.slope + change * law.curvature
        out[2, link] += law.curvature


@compiled
def _evaluate(law: Any, points: Floats, flow: float, smoothing_lps: float) -> None:
    """A pump's speed s scales its law by the affinity rule: loss(q) = s²·loss₁(q/s)."""
    speed = law.speed
    q = flow / speed
    loss = slope = curvature = 0.0
    reach = _TAYLOR_REACH * abs(flow)
    if law.form == DARCY:
        loss, slope, curvature = _darcy_weisbach(law, q)
        reach *= 0.2  # its curvature jumps where the flow's regime changes
    elif law.form == CURVE or law.form == MIRRORED_CURVE:
        side = -1.0 if law.form == MIRRORED_CURVE and q < 0 else 1.0
        point = law.first_point
        while point + 1 < law.last_point and points[point + 1, 0] < side * q:
            point += 1
        slope = (points[point + 1, 1] - points[point, 1]) / (
            points[point + 1, 0] - points[point, 0]
        )
        loss, reach = side * (points[point, 1] + slope * (side * q - points[point, 0])), 0.0
    elif law.form == CONSTANT_POWER:
        at = max(q, law.resistance / _MOST_LIFT_M)
        slope, reach = law.resistance / (at * at), 0.0
        loss, curvature = slope * (q - 2 * at), -2 * slope / at * (q == at)
    elif law.resistance > 0:
        # r·q·(q² + ε²)^m, which is r·q·|q|ⁿ⁻¹ as ε goes to zero
        square, m = q * q + smoothing_lps * smoothing_lps, 0.5 * (law.exponent - 1)
        secant, sharp = law.resistance * square**m, q * q / square
        loss, slope = secant * q, secant * (1 + 2 * m * sharp)
        curvature = 2 * m * secant * q / square * (3 + 2 * (m - 1) * sharp)
    minor = law.minor * abs(q)
    loss += law.offset_m + (law.linear + minor) * q
    slope += law.linear + 2 * minor
    curvature += math.copysign(2 * law.minor, q)
    if law.form == BREAKER:  # loses its setting, or its minor loss if that is more
        reach = 0.0
        if minor * abs(q) > law.offset_m:
            loss -= law.offset_m
        else:
            loss, slope, curvature = loss - minor * q, law.linear, 0.0
    law.at_lps, law.reach_lps = flow, reach
    law.loss_m, law.slope, law.curvature = speed * speed * loss, speed * slope, curvature


@compiled
def _darcy_weisbach(law: Any, q: float) -> _Triple:
    """Laminar below Re 2000, Swamee and Jain's above 4000, and a cubic that joins them smoothly."""
    reynolds = abs(q) * law.reynolds_per_lps
    if reynolds <= _LAMINAR_REYNOLDS:
        slope = 64 * law.resistance / law.reynolds_per_lps
        return slope * q, slope, 0.0
    viscous = 5.74 * max(reynolds, 2 * _LAMINAR_REYNOLDS) ** -0.9
    total = law.relative_roughness / 3.7 + viscous
    log, log_1 = math.log(total), -0.9 * viscous / total
    # The friction factor f, then Re·f′ and Re²·f″.
    f = (0.5 * math.log(10.0) / log) ** 2
    f_1 = -2 * f * log_1 / log
    f_2 = (-3 * f_1 + 2 * f * (0.9 + log_1)) * log_1 / log - f_1
    if reynolds < 2 * _LAMINAR_REYNOLDS:
        ratio, laminar = reynolds / _LAMINAR_REYNOLDS, 64 / _LAMINAR_REYNOLDS
        t, square, cube = ratio - 1, 3 * f - laminar - f_1 / 2, laminar - 2 * f + f_1 / 2
        f = laminar * (1 - t) + t * t * (square + t * cube)
        f_1 = ratio * (t * (2 * square + 3 * t * cube) - laminar)
        f_2 = ratio * ratio * (2 * square + 6 * t * cube)
    r, size = law.resistance, abs(q)
    return r * f * q * size, r * size * (2 * f + f_1), r * (2 * f + 4 * f_1 + f_2) * q / size
