"""Keeps areas that are shut off from every source out of EPANET's way.

Their heads mean nothing, yet EPANET takes some 25 iterations a step to drain them, and with nothing
to hold those heads its matrix can be singular. So their demands are withdrawn, and the lowest node
of each is given an inflow that leaves through an emitter there, which fixes its head. A link
that shuts by itself would leave one side without that anchor, so areas end at such links, and
those are held shut.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from epanet import toolkit as en

from standpipe.hydraulics.project import Project
from standpipe.model.instant import Position
from standpipe.model.network import LinkKind
from standpipe.model.segments import segments
from standpipe.model.site import ValvePlace
from standpipe.response.isolation import cut_off, shut_places
from standpipe.response.scene import Scene

_ANCHOR_LPS = 1.0
_SELF_ACTING = (LinkKind.CHECK_VALVE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)


class DryAreas:
    def __init__(self, project: Project, scene: Scene) -> None:
        self._project, self._scene = project, scene
        self._steady = en.getpatternid(project.handle, project.add_pattern([1.0]))
        self_acting = np.flatnonzero(np.isin(scene.network.links.kind, _SELF_ACTING)).tolist()
        self._borders = [ValvePlace(link) for link in {*self_acting, *scene.normal.controlled}]
        self.to_shut: list[ValvePlace] = []
        """The borders within the areas, but for those that the model's controls move."""
        self.nodes: set[int] = set()
        self._withdrawn: dict[int, list[float]] = {}
        """By the toolkit's number for a junction, the base demand of each category."""
        self._anchors: set[int] = set()

    def move_to(self, positions: Mapping[ValvePlace, Position], tankers: Iterable[str]) -> None:
        handle, scene = self._project.handle, self._scene
        nodes, links = scene.network.nodes, scene.network.links
        for node in self._anchors:
            en.deletedemand(handle, node + 1, en.getnumdemands(handle, node + 1))
            self._project.set_node(node, en.EMITTER, nodes.emitter[node])
        dry = cut_off(scene, positions, tankers).nodes
        self.nodes = set(dry.tolist())
        self._withdraw({node + 1 for node in np.intersect1d(dry, scene.census.nodes).tolist()})
        area = segments(scene.network, [*shut_places(scene, positions), *self._borders]).of_node
        is_dry = np.isin(links.start, dry) & np.isin(links.end, dry)
        is_dry[list(scene.normal.controlled)] = False
        self.to_shut = [place for place in self._borders if is_dry[place.link]]
        dry = dry[np.argsort(nodes.elevation_m[dry], kind="stable")]
        self._anchors = set(dry[np.unique(area[dry], return_index=True)[1]].tolist())
        for node in self._anchors:
            en.adddemand(handle, node + 1, -_ANCHOR_LPS, self._steady, "")
            self._project.set_node(node, en.EMITTER, _ANCHOR_LPS)

    def _withdraw(self, numbers: set[int]) -> None:
        handle = self._project.handle
        for number in self._withdrawn.keys() - numbers:
            for category, base in enumerate(self._withdrawn.pop(number), start=1):
                en.setbasedemand(handle, number, category, base)
        for number in numbers - self._withdrawn.keys():
            categories = range(1, en.getnumdemands(handle, number) + 1)
            self._withdrawn[number] = [
                en.getbasedemand(handle, number, each) for each in categories
            ]
            for category in categories:
                en.setbasedemand(handle, number, category, 0)
