"""The nearest main to a place on the map."""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from standpipe.formats.model_lines import model_lines
from standpipe.model.arrays import Bools, Floats
from standpipe.model.network import Network

MIN_MAIN_MM = 70  # an assumption: narrower pipes are service lines
MAX_COORDINATE = 1e12

_PIECES_PER_PIPE = 20
_NEIGHBOURS = 32


class Attachment(NamedTuple):
    node: int
    distance: float
    """To the main, in map units."""


def is_main(network: Network) -> Bools:
    """The pipes that can carry a hydrant. If none is wide enough, all can."""
    links = network.links
    wide = links.is_pipe & (links.diameter_mm >= MIN_MAIN_MM)
    return wide if wide.any() else links.is_pipe


class Mains:
    """The mains as drawn, bends included, in short pieces that a tree can search."""

    def __init__(self, network: Network) -> None:
        from scipy.spatial import KDTree  # slow to import, and most sites never need it

        self._network = network
        links, starts, ends = self._segments()
        lengths = np.hypot(*(ends - starts).T)
        piece = max(lengths.sum() / (_PIECES_PER_PIPE * max(len(set(links)), 1)), 1e-9)
        counts = np.maximum(np.ceil(lengths / piece), 1).astype(np.int64)
        self._segment = np.repeat(np.arange(len(links)), counts)
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        share = ((within + 0.5) / counts[self._segment])[:, None]
        self._links, self._starts, self._spans = links, starts, ends - starts
        self._tree = KDTree(starts[self._segment] + share * self._spans[self._segment])

    def nearest(self, xy: tuple[float, float]) -> Attachment | None:
        """The nearer junction of the nearest main. None if no main is on the map."""
        if not self._links:
            return None
        pieces = self._tree.query(xy, k=range(1, min(_NEIGHBOURS, len(self._segment)) + 1))[1]
        segments = self._segment[pieces]
        offsets, spans = xy - self._starts[segments], self._spans[segments]
        along = (offsets * spans).sum(axis=1) / np.maximum((spans**2).sum(axis=1), 1e-18)
        distances = np.hypot(*(offsets - np.clip(along, 0, 1)[:, None] * spans).T)
        link = self._links[segments[distances.argmin()]]
        nodes, links = self._network.nodes, self._network.links
        ends = [int(end) for end in (links.start[link], links.end[link]) if nodes.is_junction[end]]
        node = min(ends, key=lambda end: float(np.hypot(*(nodes.xy[end] - xy))))
        return Attachment(node, float(distances.min()))

    def _segments(self) -> tuple[list[int], Floats, Floats]:
        nodes, links = self._network.nodes, self._network.links
        bends: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for line in model_lines(self._network.inp, "[VERTICES]"):
            with suppress(ValueError, IndexError):  # EPANET too lets a faulty drawing pass
                bends[line.words[0]].append((float(line.words[1]), float(line.words[2])))
        has_junction = nodes.is_junction[links.start] | nodes.is_junction[links.end]
        owners, paths = [], [np.empty((0, 2, 2))]
        for link in np.flatnonzero(is_main(self._network) & has_junction).tolist():
            start, end = nodes.xy[links.start[link]], nodes.xy[links.end[link]]
            path = np.array([start, *bends[links.ids[link]], end])
            if (np.abs(path) <= MAX_COORDINATE).all():
                owners += [link] * (len(path) - 1)
                paths.append(np.stack([path[:-1], path[1:]], axis=1))
        segments = np.concatenate(paths)
        return owners, segments[:, 0], segments[:, 1]
