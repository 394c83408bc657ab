"""Bursts and outages, and the valves that crews have turned by hand.

The daemon has its own account of these. The plant judges its plans, so shares none of that code.
"""

import math

import numpy as np

from standpipe.hydraulics.normal_day import highest_heads_m
from standpipe.model.instant import Position
from standpipe.model.network import LinkKind
from standpipe.model.response import Failure
from standpipe.model.segments import find_valve
from standpipe.model.site import Site, ValvePlace

# Q = Cd A √(2 g h), through a sharp-edged orifice.
_LPS_PER_M2_PER_SQRT_M = 1e3 * 0.6 * math.sqrt(2 * 9.81)
_LEAST_NORMAL_M = 5.0


class Failures:
    def __init__(self, site: Site) -> None:
        self._site, self._links = site, site.network.links
        self._open: dict[str, tuple[int, Failure]] = {}
        self._turned: dict[ValvePlace, Position] = {}

    def add(self, failure: Failure) -> None:
        if failure.link not in self._links.index:
            raise ValueError(f'the plant has no link "{failure.link}"')
        self._open[failure.id] = self._links.index[failure.link], failure

    def remove(self, failure_id: str) -> None:
        self._open.pop(failure_id, None)

    def turn(self, valve_id: str, position: Position) -> None:
        place = self._place(valve_id)
        is_whole_valve = place.node is None and self._links.is_valve[place.link]
        fits = is_whole_valve and not isinstance(position, str) and 0 <= position < math.inf
        if position not in ("open", "closed") and not fits:
            raise ValueError(f'valve "{valve_id}" cannot be set to {position}')
        if position == "open" and place.node is not None:  # as a valve on a pipe usually is
            self.restore(valve_id)
        else:
            self._turned[place] = position

    def restore(self, valve_id: str) -> None:
        self._turned.pop(self._place(valve_id), None)

    def positions(self) -> dict[int, Position]:
        """By link. Whatever shuts a link outranks whatever opens it."""
        shut = [place.link for place, to in self._turned.items() if to == "closed"]
        shut += [link for link, failure in self._open.values() if failure.kind == "outage"]
        turned = {place.link: to for place, to in self._turned.items()}
        return turned | dict.fromkeys(shut, "closed")

    def holes(self) -> list[tuple[int, float]]:
        """Junctions, each with L/s per √m. A hole is shared among the ends that can feed it."""
        is_junction, holes = self._site.network.nodes.is_junction, []
        for link, failure in self._open.values():
            if failure.kind != "burst":
                continue
            ends = [int(self._links.start[link]), int(self._links.end[link])]
            ends = feeding = [end for end in ends if is_junction[end]]
            if not self._links.is_pipe[link]:  # a casing bursts on its side of higher pressure
                feeding = ends[-1:] if self._links.kind[link] == LinkKind.PUMP else ends[:1]
            feeding = [end for end in feeding if ValvePlace(link, end) not in self._turned]
            holes += [(end, self._size(link, ends, failure) / len(feeding)) for end in feeding]
        return holes

    def _size(self, link: int, ends: list[int], burst: Failure) -> float:
        """From the normal pressure, so that it does not depend on what else is going on."""
        network, links = self._site.network, self._links
        if burst.flow_lps is not None:
            normal_m = np.mean(highest_heads_m(network)[ends] - network.nodes.elevation_m[ends])
            return burst.flow_lps / math.sqrt(max(float(normal_m), _LEAST_NORMAL_M))
        bore_mm = links.diameter_mm[link]
        if links.kind[link] == LinkKind.PUMP:  # the model gives it none
            bore_mm = links.diameter_mm[np.isin(links.start, ends) | np.isin(links.end, ends)].max()
        hole_m2 = self._site.settings.response.burst_area_share * math.pi * (bore_mm / 2e3) ** 2
        return float(_LPS_PER_M2_PER_SQRT_M * hole_m2)

    def _place(self, valve_id: str) -> ValvePlace:
        if (place := find_valve(self._site, valve_id)) is None:
            raise ValueError(f'the plant has no valve "{valve_id}"')
        return place
