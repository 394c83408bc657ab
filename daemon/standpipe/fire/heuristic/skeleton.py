"""A coarser network for IPOPT, whose time goes on factorising.

The kernel's exact reduction must keep every customer. Here most of them go too: each moves to a
nearby node that stays, and keeps the difference of head from it that it has at a solved instant.
The skeleton is exact at that instant, and each solve of the relaxation takes a new one.
"""

from collections.abc import Iterable

import numpy as np

from standpipe.hydraulics.kernel import Kernel
from standpipe.hydraulics.kernel.reduction import Reduction, reduce_graph
from standpipe.model.arrays import Ints
from standpipe.model.network import LinkKind

_THINNING = 4  # along a main, one node in this many stays


def skeleton_of(kernel: Kernel, hydrant_nodes: Iterable[int]) -> Reduction:
    """A reduction of the kernel's reduced network."""
    fine, links = kernel.reduction, kernel.network.links
    size = fine.junction_count
    kept = np.zeros(len(fine.nodes), dtype=bool)
    kept[size:] = kept[fine.node_of[list(hydrant_nodes)]] = True
    apart = (fine.start >= size) | (fine.end >= size)
    apart[fine.link_of[~np.isin(links.kind, (LinkKind.PIPE, LinkKind.TCV, LinkKind.PCV))]] = True
    kept[fine.start[apart]] = kept[fine.end[apart]] = True
    bare = reduce_graph(fine.start, fine.end, kept, size)
    along_mains = bare.descent[bare.link_of[bare.descent[:, 2]] >= 0, 0]
    kept[along_mains[::_THINNING]] = True
    return reduce_graph(fine.start, fine.end, kept, size)


def anchors(kernel: Kernel, skeleton: Reduction) -> tuple[Ints, Ints]:
    """The skeleton's node nearest in resistance to each reduced node, and to each original one."""
    slope = kernel.head_loss(np.ones(len(kernel.reduction.start)))[1]
    of_reduced = skeleton.head_weights(slope).argmax(axis=1)
    return of_reduced, of_reduced[kernel.head_weights().argmax(axis=1)]
