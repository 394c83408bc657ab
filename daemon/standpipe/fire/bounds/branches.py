"""Fold dead-end branches into the nodes that they hang from, which halves the relaxation."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from standpipe.hydraulics.relaxation.circuit import Circuit
from standpipe.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Folded:
    """Each array has an entry for each customer."""

    circuit: Circuit
    node: Ints
    """In the folded circuit."""
    demand_lps: Floats
    elevation_m: Floats
    most_loss_m: Floats
    """From that node to the customer: the loss when everyone on the branch is fully supplied."""


def fold_branches(circuit: Circuit, demand_lps: Floats, keep_nodes: Collection[int]) -> Folded:
    """Only plain pipes fold, and only where nothing but customers draws on them."""
    size = len(circuit.nodes)
    demand_lps = demand_lps[circuit.nodes]
    leaks = circuit.leak_lps(np.arange(size), circuit.elevation_m[:, None] + 1)[:, 0] > 0
    foldable = (
        circuit.is_junction & ~leaks & (demand_lps >= 0) & ~np.isin(circuit.nodes, list(keep_nodes))
    )
    plain = ~(circuit.one_way | circuit.holds_forward | circuit.holds_backward)
    left = np.ones(len(plain), dtype=bool)
    hangs_from, loss_m, carried_lps = np.arange(size), np.zeros(size), demand_lps.copy()
    while True:
        degree = np.bincount(np.append(circuit.start[left], circuit.end[left]), minlength=size)
        is_tip = foldable & (degree == 1)
        tip_at_end = is_tip[circuit.end] & (degree[circuit.start] > 1)
        tip_at_start = is_tip[circuit.start] & (degree[circuit.end] > 1)
        links = np.flatnonzero(left & plain & (tip_at_end | tip_at_start))
        if not len(links):
            break
        tips = np.where(tip_at_end, circuit.end, circuit.start)[links]
        stems = np.where(tip_at_end, circuit.start, circuit.end)[links]
        stem_of, lost_m = np.arange(size), np.zeros(size)
        stem_of[tips], lost_m[tips] = stems, circuit.loss_m(links, carried_lps[tips, None])[:, 0]
        np.add.at(carried_lps, stems, carried_lps[tips])
        hangs_from, loss_m = stem_of[hangs_from], loss_m + lost_m[hangs_from]
        left[links] = False
    folded = circuit.only(left)
    node = folded.find_nodes(circuit.nodes[hangs_from].tolist())
    kept = (demand_lps > 0) & (node >= 0)
    return Folded(folded, node[kept], demand_lps[kept], circuit.elevation_m[kept], loss_m[kept])
