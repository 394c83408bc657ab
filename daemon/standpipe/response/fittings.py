"""What a model needs added to it for a failure: a hole in a pipe, and tankers."""

from collections.abc import Collection
from itertools import count

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.operations import burst_coefficient, burst_exponent, junction_ends
from standpipe.hydraulics.project import Project
from standpipe.model.network import LinkKind
from standpipe.model.site import TankerPoint, ValvePlace
from standpipe.response.scene import Scene

_LEAST_PRESSURE_M = 5.0
_PUMP_SHAPE = ((0.0, 1.0), (0.5, 1 - 0.5**4), (0.9, 1 - 0.9**4))
"""Shares of the greatest flow and pressure: nearly level until the pump runs out."""


class Fittings:
    """Adds them to a project, and says where everything then is in it."""

    def __init__(self, project: Project, scene: Scene, tankers: Collection[str]) -> None:
        self._project, self._scene = project, scene
        links, nodes = scene.network.links, scene.network.nodes
        self._names = (
            name
            for number in count()
            if (name := f"standpipe-{number}") not in nodes.index and name not in links.index
        )
        # A check valve cannot be told to close, but a plain half of its pipe can.
        to_split = set(np.flatnonzero(links.kind == LinkKind.CHECK_VALVE).tolist())
        if scene.failure.kind == "burst" and links.is_pipe[scene.link]:
            to_split.add(scene.link)
        self.second_half = {link: self._split(link) for link in sorted(to_split)}
        self.row_of_node = np.arange(len(nodes)) + len(to_split) * ~nodes.is_junction
        """New junctions go before the tanks and reservoirs."""
        self.pump_of = {name: self._add_tanker(scene.tanker_point(name)) for name in tankers}
        project.recount()
        self.hole = self._hole_node()
        self.hole_coefficient = self._size_hole()

    def link_at(self, place: ValvePlace) -> int:
        """The link to close for a valve."""
        links = self._scene.network.links
        is_second = (
            place.node == links.end[place.link] or links.kind[place.link] == LinkKind.CHECK_VALVE
        )
        return self.second_half.get(place.link, place.link) if is_second else place.link

    def _split(self, link: int) -> int:
        project, handle, links = self._project, self._project.handle, self._scene.network.links
        name, nodes = next(self._names), self._scene.network.nodes
        middle = en.addnode(handle, name, en.JUNCTION)
        project.set_node(middle - 1, en.ELEVATION, self._ground_m(link))
        half = en.addlink(handle, name, en.PIPE, name, nodes.ids[links.end[link]]) - 1
        en.setlinknodes(handle, link + 1, en.getlinknodes(handle, link + 1)[0], middle)
        for quantity in (en.DIAMETER, en.ROUGHNESS, en.LEAK_AREA, en.LEAK_EXPAN):
            project.set_link(half, quantity, project.link(link, quantity))
        for each in (link, half):
            project.set_link(each, en.LENGTH, links.length_m[link] / 2)
        return int(half)

    def _add_tanker(self, point: TankerPoint) -> int:
        """A pump from a reservoir at ground level. It holds the lowest normal pressure there."""
        project, handle, nodes = self._project, self._project.handle, self._scene.network.nodes
        normal_m = max(
            float(self._scene.normal.pressures_m[:, point.node].min()), _LEAST_PRESSURE_M
        )
        pressure_m = point.pressure_m or normal_m
        flow_lps = point.flow_lps or self._scene.rules.tanker_lps
        name = next(self._names)
        reservoir = en.addnode(handle, name, en.RESERVOIR) - 1
        project.set_node(reservoir, en.ELEVATION, nodes.elevation_m[point.node])
        pump = en.addlink(handle, name, en.PUMP, name, nodes.ids[point.node]) - 1
        curve = project.add_curve((q * flow_lps, h * pressure_m) for q, h in _PUMP_SHAPE)
        project.set_link(pump, en.PUMP_HCURVE, curve)
        project.set_link(pump, en.INITSTATUS, 0)
        return int(pump)

    def _hole_node(self) -> int:
        """The middle of a pipe, or a junction beside a valve or pump."""
        link = self._scene.link
        if link in self.second_half:
            return int(en.getlinknodes(self._project.handle, link + 1)[1]) - 1
        return int(self.row_of_node[self._junction_ends(link)[-1 if self._is_pump(link) else 0]])

    def _size_hole(self) -> float:
        """The emitter's coefficient."""
        scene, network = self._scene, self._scene.network
        exponent = burst_exponent(network)
        if exponent != network.emitter_exponent:
            en.setoption(self._project.handle, en.EMITEXPON, exponent)
        en.setoption(self._project.handle, en.EMITBACKFLOW, 0)
        return burst_coefficient(
            scene.site, scene.failure, scene.normal.pressure_m(scene.model_offset_s)
        )

    def _ground_m(self, link: int) -> float:
        return float(self._scene.network.nodes.elevation_m[self._junction_ends(link)].mean())

    def _junction_ends(self, link: int) -> list[int]:
        return junction_ends(self._scene.network, link)

    def _is_pump(self, link: int) -> bool:
        return bool(self._scene.network.links.kind[link] == LinkKind.PUMP)
