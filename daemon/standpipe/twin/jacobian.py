"""The kernel's sensitivities, gathered into a derivative to each unknown."""

import numpy as np

from standpipe.hydraulics.kernel import Sensitivities
from standpipe.model.arrays import Floats, Ints
from standpipe.twin.unknowns import LOSS_SCALE, SHUT_BELOW, Point, Unknowns

_GRAVITY = 9.80665
_NO_EFFECT = 1e-9


def by_unknown(unknowns: Unknowns, point: Point, rows: Sensitivities, metered: Ints) -> Floats:
    """The first rows are heads at the PRVs' outlets; the last are flows in the `metered` links."""
    layout, links, solution = unknowns.layout, unknowns.layout.site.network.links, point.solution
    jacobian = np.zeros((len(rows.demand_lps), unknowns.size))
    jacobian[:, unknowns.demands] = (unknowns.shares @ rows.demand_lps.T).T
    jacobian[:, unknowns.heads] = rows.fixed_head_m[:, layout.sources]
    jacobian[:, unknowns.draws] = rows.demand_lps[:, unknowns.hydrant_nodes]
    ends = unknowns.burst_nodes
    jacobian[:, unknowns.bursts] = rows.outflow_lps[:, ends] * np.sqrt(
        solution.pressure_m[ends].clip(min=0)
    )

    def by_bypass(link: int) -> Floats:
        """Per L/s let past a link that is shut."""
        column: Floats = rows.demand_lps[:, links.start[link]] - rows.demand_lps[:, links.end[link]]
        column[len(column) - len(metered) :] += metered == link
        return column

    # Whichever way a PRV starts to act, its setting moves its outlet metre for metre.
    for outlet in np.flatnonzero(unknowns.is_set).tolist():
        link, unknown = layout.prvs[outlet], unknowns.settings.start + outlet
        column = rows.setting[:, link]
        if point.way[unknown]:
            column = by_bypass(link) if point.way[unknown] > 0 else rows.head_loss_m[:, link]
        if abs(column[outlet]) > _NO_EFFECT:
            jacobian[:, unknown] = column / column[outlet]

    for unknown, link in enumerate(layout.throttles.tolist(), unknowns.openings.start):
        area_m2 = np.pi / 4 * (links.diameter_mm[link] / 1e3) ** 2
        lps_per_root_m = 1e3 * area_m2 * np.sqrt(2 * _GRAVITY / LOSS_SCALE)
        opening, ends = point.values[unknown], [links.start[link], links.end[link]]
        if opening >= SHUT_BELOW:
            root_m = solution.flow_lps[link] / lps_per_root_m
            jacobian[:, unknown] = (
                rows.head_loss_m[:, link] * -2 * root_m * abs(root_m) / opening**3
            )
        elif solution.connected[ends].all():
            drop_m = np.subtract(*solution.head_m[ends])
            jacobian[:, unknown] = (
                by_bypass(link) * lps_per_root_m * np.sign(drop_m) * abs(drop_m) ** 0.5
            )
    return jacobian
