"""Shrink a network without changing its solution.

A branch with no outflow carries nothing, so it goes. Links in series with no outflow between them
carry the same flow, so they become one run. Neither depends on which links are open.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array

from standpipe.hydraulics.kernel.factor import elimination_order
from standpipe.hydraulics.kernel.native import Indices, compiled
from standpipe.model.arrays import Bools, Floats, Ints
from standpipe.model.network import LinkKind, Network

_JOINABLE = (LinkKind.PIPE, LinkKind.TCV, LinkKind.PCV)
_Neighbours = list[dict[int, int]]
"""For each node, the node at the other end of each of its links."""


@dataclass(frozen=True, eq=False)
class Reduction:
    nodes: Ints
    """The original of each reduced node: junctions in elimination order, then the sources."""
    junction_count: int
    node_of: Ints
    """By original node: its reduced node, or -1."""
    start: Ints
    end: Ints
    link_of: Ints
    """By original link: its reduced link, or -1 on a branch that carries nothing."""
    sign: Floats
    """By original link: 1 if it points along its reduced link, -1 if against, otherwise 0."""
    descent: Indices
    """A row for each removed node: it, a node known before it, the link between them, and 1 if
    that link points to the removed node."""

    def link_flows(self, flow: Floats) -> Floats:
        """Flows by original link, from flows by reduced link."""
        return flow.take(self.link_of) * self.sign

    def node_heads(self, head: Floats, along: Floats, slope: Floats) -> Floats:
        """Heads by original node from reduced heads, with a column for each case.

        Each original link loses its `slope` times its row of `along`.
        """
        full = head.take(self.node_of, axis=0)
        _descend(self.descent, full, along, slope)
        return full

    def paths_up(self, nodes: Sequence[int] | Ints) -> tuple[Ints, Ints, Ints, Floats]:
        """The reduced node that each of these descends from. Then, for each link on the way: the
        place of its node in `nodes`, the link, and 1 if it points up the way or else -1."""
        kept, steps = [], []
        for place, node in enumerate(map(int, nodes)):
            while step := self._step_to.get(node):
                node, link, points_down = step
                steps.append((place, link, 1 - 2 * points_down))
            kept.append(node)
        places, links, upward = np.array(steps, dtype=np.int64).reshape(-1, 3).T
        return self.node_of[kept], places, links, upward.astype(float)

    def head_weights(self, slope: Floats) -> csr_array:
        """Each original node's head as a mean of its run's ends, given the links' slopes."""
        run_slope, link_slope = np.bincount(self.link_of + 1, slope)[1:].tolist(), slope.tolist()
        link_of, end = self.link_of.tolist(), self.end.tolist()
        near, far, share = self.node_of.tolist(), self.node_of.tolist(), [0.0] * len(self.node_of)
        for node, before, link, _ in self.descent.tolist():
            near[node], far[node], share[node] = near[before], far[before], share[before]
            if (run := link_of[link]) >= 0:
                far[node], share[node] = end[run], share[node] + link_slope[link] / run_slope[run]
        rows, weights = np.tile(np.arange(len(near)), 2), np.append(np.subtract(1, share), share)
        matrix = csr_array((weights, (rows, near + far)), (len(near), len(self.nodes)))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _step_to(self) -> dict[int, list[int]]:
        return {step[0]: step[1:] for step in self.descent.tolist()}


def reduce_network(network: Network, keep_nodes: Iterable[int]) -> Reduction:
    nodes, links, demands = network.nodes, network.links, network.demands
    kept = ~nodes.is_junction | (nodes.emitter > 0)
    kept[list(keep_nodes)] = True
    kept[demands.node[demands.base_lps != 0]] = True
    leaking = (links.leak_area > 0) | (links.leak_expansion > 0)
    apart = ~np.isin(links.kind, _JOINABLE) | at_tank(network) | leaking
    kept[links.start[apart]] = kept[links.end[apart]] = True
    return reduce_graph(links.start, links.end, kept, int(nodes.is_junction.sum()))


def reduce_graph(start: Ints, end: Ints, kept: Bools, junction_count: int) -> Reduction:
    """Nodes from `junction_count` on are sources, and must be kept."""
    return _reduce(start.tobytes(), end.tobytes(), kept.tobytes(), junction_count)


def at_tank(network: Network) -> Bools:
    tanks = [tank.node for tank in network.tanks]
    return np.isin(network.links.start, tanks) | np.isin(network.links.end, tanks)


@lru_cache(maxsize=6)
def _reduce(starts: bytes, ends: bytes, keep: bytes, junction_count: int) -> Reduction:
    """Takes arrays as bytes, so that networks of one shape share the result."""
    start, end = np.frombuffer(starts, np.int64), np.frombuffer(ends, np.int64)
    neighbours: _Neighbours = [{} for _ in keep]
    for link, (first, second) in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        neighbours[first][link], neighbours[second][link] = second, first
    pruned = _prune(neighbours, keep)
    kept = [bool(asked) or len(near) > 2 for asked, near in zip(keep, neighbours, strict=True)]
    runs = _Runs(neighbours, kept, start.tolist())

    descent = np.array(runs.inner + pruned[::-1], dtype=np.int64).reshape(-1, 3)
    is_left = np.ones(len(keep), dtype=bool)
    is_left[descent[:, 0]] = False
    left = np.flatnonzero(is_left)
    left_junctions = int((left < junction_count).sum())
    run_ends = np.array(runs.ends, dtype=np.int64).reshape(-1, 2)
    order = elimination_order(left_junctions, *np.searchsorted(left, run_ends).T)
    nodes = np.concatenate([left[order], left[left_junctions:]])
    node_of = np.full(len(keep), -1)
    node_of[nodes] = np.arange(len(nodes))
    points_down = end[descent[:, 2]] == descent[:, 0]
    return Reduction(
        nodes=nodes,
        junction_count=left_junctions,
        node_of=node_of,
        start=node_of[run_ends[:, 0]],
        end=node_of[run_ends[:, 1]],
        link_of=np.array(runs.link_of),
        sign=np.array(runs.sign),
        descent=np.column_stack([descent, points_down]).astype(np.uint32),
    )


def _prune(neighbours: _Neighbours, keep: bytes) -> list[tuple[int, int, int]]:
    """Take off leaves until none is left, and list each with its parent and link."""
    pruned = []
    for leaf in range(len(neighbours)):
        node = leaf
        while len(neighbours[node]) == 1 and not keep[node]:
            link, parent = neighbours[node].popitem()
            del neighbours[parent][link]
            pruned.append((node, parent, link))
            node = parent
    return pruned


class _Runs:
    """The paths from one kept node to the next."""

    def __init__(self, neighbours: _Neighbours, kept: list[bool], start: list[int]) -> None:
        self._neighbours, self._kept, self._start = neighbours, kept, start
        self.link_of, self.sign = [-1] * len(start), [0.0] * len(start)
        self.ends: list[tuple[int, int]] = []
        self.inner: list[tuple[int, int, int]] = []
        for link, node in enumerate(start):
            if kept[node] and link in neighbours[node]:
                self._follow(node, link)
        # The rest point into a kept node, or lie on a ring that has none.
        for node in sorted(range(len(kept)), key=kept.__getitem__, reverse=True):
            for link in neighbours[node]:
                self._follow(node, link)

    def _follow(self, first: int, link: int) -> None:
        node = first
        while self.link_of[link] < 0:
            self.link_of[link] = len(self.ends)
            self.sign[link] = 1.0 if self._start[link] == node else -1.0
            before, node = node, self._neighbours[node][link]
            if self._kept[node] or node == first:
                self.ends.append((first, node))
                return
            self.inner.append((node, before, link))
            link = sum(self._neighbours[node]) - link  # the other of its two


@compiled
def _descend(descent: Indices, head: Floats, along: Floats, slope: Floats) -> None:
    for step in range(len(descent)):
        node, before, link = descent[step, 0], descent[step, 1], descent[step, 2]
        fall = slope[link] if descent[step, 3] else -slope[link]
        for case in range(head.shape[1]):
            head[node, case] = head[before, case] - fall * along[link, case]
