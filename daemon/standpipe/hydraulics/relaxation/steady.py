"""The steady states of a circuit, as variables, exact rows and curves."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from standpipe.hydraulics.relaxation.box import Box
from standpipe.hydraulics.relaxation.circuit import Circuit
from standpipe.hydraulics.relaxation.envelope import Curves, samples
from standpipe.hydraulics.relaxation.program import Rows
from standpipe.model.arrays import Floats, Ints

MOST_FLOW_LPS = 1e5
MOST_LIFT_M = 1e3
"""Assumed of a pump of constant power, and of an inflow at a junction."""
_LOSS_TOLERANCE_M = 1e-4


class SteadyStates:
    """Each attribute named for a quantity holds the numbers of its variables.

    A subclass says what is drawn at the nodes, and adds variables, rows and curves of its own.
    """

    def __init__(
        self,
        circuit: Circuit,
        head_m: tuple[Floats, Floats],
        drawn_lps: tuple[Floats, Floats],
        speeds: Mapping[int, tuple[float, float]],
    ) -> None:
        """Ranges by the circuit's nodes, and by the network's link for pumps that can run."""
        self.circuit, self.box = circuit, Box()
        links = circuit.find_links(speeds)
        self.pumps = links[links >= 0]
        self.speed = self.add(*np.reshape(list(speeds.values()), (-1, 2))[links >= 0].T)
        self.head = self.add(*self._possible_heads_m(*head_m, (drawn_lps[0] < 0)))
        self.drawn = self.add(*np.clip(drawn_lps, -MOST_FLOW_LPS, MOST_FLOW_LPS))
        """All but leaks. At a tank or reservoir it is the net inflow."""
        self.flow = self.add(np.where(circuit.one_way, 0, -MOST_FLOW_LPS), MOST_FLOW_LPS)
        start, end = self.head[circuit.start], self.head[circuit.end]
        low, high = self.box.low, self.box.high
        self.drop = self.add(low[start] - high[end], high[start] - low[end])
        may_shut = circuit.one_way | circuit.holds_forward | circuit.holds_backward
        self.flowing = self.add(~may_shut, 1)
        """In no row: a range that includes 0 lets the link be shut, and 1 lets it be open."""
        nodes = np.arange(len(circuit.nodes))
        highest_lps = circuit.leak_lps(nodes, high[self.head, None])[:, 0]
        self._leaking = np.flatnonzero((highest_lps > 0) & circuit.is_junction)
        self.leak = self.add(0, highest_lps[self._leaking])
        drops = Rows.of((1, start), (-1, end), (-1, self.drop), low=0, high=0)
        self.rows = [self._mass_balance(), drops]

    def add(self, low: ArrayLike, high: ArrayLike) -> Ints:
        """Add variables with these ranges."""
        first, (lows, highs) = len(self.box), np.broadcast_arrays(low, high)
        self.box = Box(np.append(self.box.low, lows), np.append(self.box.high, highs))
        return np.arange(first, len(self.box))

    def rows_in(self, box: Box) -> list[Rows]:
        """The rows that hold throughout a box, besides the envelopes of the curves."""
        return self.rows

    def curves_in(self, box: Box) -> list[Curves]:
        """The first family is head drop against flow, by link."""
        families = [self._link_curves(box)]
        if len(self._leaking):
            head = self.head[self._leaking]
            heads_m = samples(box, head)
            leak_lps = self.circuit.leak_lps(self._leaking, heads_m)
            families.append(Curves.rising(head, self.leak, heads_m, leak_lps))
        return families

    def pump_drops_m(self, box: Box, flow_lps: Floats) -> tuple[Floats, Floats]:
        """The least and greatest drop between neighbouring flows of each running pump.

        At speed s the drop is s² times the drop at full speed and a flow of q / s.
        """
        slow, fast = box.low[self.speed, None], box.high[self.speed, None]
        least_m = self.circuit.loss_m(self.pumps, flow_lps[:, :-1] / fast)
        most_m = self.circuit.loss_m(self.pumps, flow_lps[:, 1:] / slow)
        return (
            least_m * np.where(least_m < 0, fast, slow) ** 2,
            most_m * np.where(most_m < 0, slow, fast) ** 2,
        )

    def _link_curves(self, box: Box) -> Curves:
        circuit, flow_lps = self.circuit, samples(box, self.flow)
        loss_m = circuit.loss_m(np.arange(len(self.flow)), flow_lps)
        least_m, most_m = loss_m[:, :-1].copy(), loss_m[:, 1:].copy()
        least_m[self.pumps], most_m[self.pumps] = self.pump_drops_m(box, flow_lps[self.pumps])
        least_m[circuit.throttles[:, None] & (flow_lps[:, :-1] < 0)] = -np.inf
        most_m[circuit.throttles[:, None] & (flow_lps[:, 1:] > 0)] = np.inf
        least_m[box.high[self.flowing] < 1] = np.inf
        band_m = least_m - _LOSS_TOLERANCE_M, most_m + _LOSS_TOLERANCE_M
        when_open = Curves(self.flow, self.drop, flow_lps[:, :-1], flow_lps[:, 1:], *band_m)
        held_low_m = np.where(circuit.holds_backward | circuit.one_way, -np.inf, 0)
        held_low_m[box.low[self.flowing] > 0] = np.inf
        return when_open.or_upright(held_low_m, np.where(circuit.holds_forward, np.inf, 0))

    def _mass_balance(self) -> Rows:
        """Σ inflows − Σ outflows = drawn + leak, at each node."""
        circuit, zero = self.circuit, np.zeros(len(self.head))
        row = np.concatenate([circuit.end, circuit.start, np.arange(len(zero)), self._leaking])
        variable = np.concatenate([self.flow, self.flow, self.drawn, self.leak])
        return Rows(
            row, variable, np.where(np.arange(len(row)) < len(self.flow), 1.0, -1.0), zero, zero
        )

    def _possible_heads_m(
        self, low_m: Floats, high_m: Floats, may_inject: ArrayLike
    ) -> tuple[Floats, Floats]:
        """Water runs downhill, so only pumps and inflows take a head past those of the sources
        and of the ground, where nothing more can be drawn."""
        circuit, fixed = self.circuit, ~self.circuit.is_junction
        shutoff_m = -circuit.loss_m(self.pumps, np.zeros((len(self.pumps), 1)))[:, 0]
        lift_m = np.minimum(shutoff_m * self.box.high[self.speed] ** 2, MOST_LIFT_M).sum()
        top_m = max(high_m[fixed], default=circuit.elevation_m.max()) + lift_m
        top_m += MOST_LIFT_M * np.any(~fixed & np.asarray(may_inject))
        bottom_m = low_m[fixed].min(initial=circuit.network.nodes.elevation_m.min()) - lift_m
        return np.maximum(low_m, bottom_m), np.minimum(high_m, top_m)
