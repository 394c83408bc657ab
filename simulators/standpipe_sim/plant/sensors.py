"""The instruments, with their noise and their faults."""

from datetime import datetime
from typing import Literal

from epanet import toolkit as en
from numpy.random import Generator

from standpipe.hydraulics.project import Project
from standpipe.model.arrays import Bools
from standpipe.model.reading import Reading
from standpipe.model.site import NODE_TAG_KINDS, Site, Tag

Fault = Literal["silent", "flat", "offset", "spikes", "flagged"]

# One standard deviation, as a part in the units used inside and a share of the value. Assumptions.
_NOISE = {
    "pressure": (0.05, 0.0),
    "level": (0.005, 0.0),
    "flow": (0.0, 0.005),
    "power": (0.0, 0.01),
}
_GROSS_ERROR = {"pressure": (8.0, 0.0), "level": (1.0, 0.0)}
_OTHER_GROSS_ERROR = (0.0, 0.5)
_VACUUM_M = -10.0
_SPIKE_CHANCE = 0.1
_SPIKE_SIZE = 3.0
_LINK_QUANTITY = {"flow": en.FLOW, "power": en.ENERGY, "speed": en.SETTING, "setting": en.SETTING}


class Sensors:
    def __init__(self, site: Site, noise: float, random: Generator) -> None:
        self._tags, self._links = site.tags, site.network.links
        self._noise, self._random = noise, random
        self._last: dict[str, float] = {}
        self.faults: dict[str, Fault] = {}

    def read(self, project: Project, is_wet: Bools, time: datetime) -> list[Reading]:
        # Drawn for every tag, so that one instrument's fault changes no other's readings.
        errors = (self._noise * self._random.normal(size=len(self._tags))).tolist()
        spikes = (self._random.random(len(self._tags)) < _SPIKE_CHANCE).tolist()
        readings = []
        for tag, error, spike in zip(self._tags.values(), errors, spikes, strict=True):
            value = 0.0 if self._is_dry(tag, is_wet) else _true_value(project, tag)
            value += error * _size(_NOISE.get(tag.kind, (0.0, 0.0)), value)
            fault = self.faults.get(tag.name)
            self._last[tag.name] = value = self._spoil(tag, value, fault, spike)
            if fault != "silent":
                shown = round(tag.unit.from_internal(value), 6)
                readings.append(Reading(tag.name, shown, time, good=fault != "flagged"))
        return readings

    def _is_dry(self, tag: Tag, is_wet: Bools) -> bool:
        if tag.kind == "flow":
            return not is_wet[[self._links.start[tag.element], self._links.end[tag.element]]].all()
        return tag.kind == "pressure" and not is_wet[tag.element]

    def _spoil(self, tag: Tag, value: float, fault: Fault | None, spike: bool) -> float:
        if fault == "flat":
            return self._last.get(tag.name, value)
        if fault == "offset" or (fault == "spikes" and spike):
            error = _size(_GROSS_ERROR.get(tag.kind, _OTHER_GROSS_ERROR), value)
            return value + error * (_SPIKE_SIZE if fault == "spikes" else 1)
        return value


def _size(fixed_and_share: tuple[float, float], value: float) -> float:
    return fixed_and_share[0] + fixed_and_share[1] * abs(value)


def _true_value(project: Project, tag: Tag) -> float:
    if tag.kind in NODE_TAG_KINDS:
        return max(project.node(tag.element, en.HEAD) - tag.elevation_m, _VACUUM_M)
    if tag.kind == "status":
        return float(project.link(tag.element, en.STATUS) > 0)
    if tag.kind == "speed" and not project.link(tag.element, en.STATUS):
        return 0.0
    return project.link(tag.element, _LINK_QUANTITY[tag.kind])
