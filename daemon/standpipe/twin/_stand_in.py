"""Temporary: the kernel's interface on EPANET."""

from types import SimpleNamespace

import numpy as np
from scipy.sparse import bmat, coo_array, diags_array
from scipy.sparse.linalg import splu

from standpipe.hydraulics.snapshot import Snapshot

Sensitivities = SimpleNamespace


class Kernel:
    def __init__(self, network, keep_nodes=()):
        self.n, self.snap = network, Snapshot(network)

    def solve(self, c):
        self.c, self.s = c, self.snap.solve(c, warm=True)
        return self.s

    def sensitivities(self, nodes, links):
        n, c, s = self.n, self.c, self.s
        L, nn, nl = n.links, len(n.nodes), len(n.links)
        dh, q = s.head_m[L.start] - s.head_m[L.end], np.maximum(abs(s.flow_lps), 1e-2)
        slope = np.maximum(np.where(L.is_pipe, 1.852, 2) * abs(dh) / q, 1e-6)
        for p in n.pumps:
            slope[p.link] = 0.7 * abs(dh[p.link]) / q[p.link] + 1e-6
        act = (
            (L.kind == 3)
            & (c.mode == 2)
            & s.is_open
            & (abs(s.pressure_m[L.end] - c.setting) < 0.01)
        )
        slope = np.where(act, 0, np.where(s.is_open, slope, 1e9))
        r = np.arange(nl)
        a = coo_array(
            (np.r_[1.0 * ~act, -np.ones(nl)], (np.r_[r, r], np.r_[L.start, L.end])), (nl, nn)
        )
        j = n.nodes.is_junction
        b = coo_array(
            (np.r_[-1.0 * j[L.start], 1.0 * j[L.end]], (np.r_[L.start, L.end], np.r_[r, r])),
            (nn, nl),
        )
        d = np.where(j, -0.5 * s.leak_lps / np.maximum(s.pressure_m, 1), 1)
        lu = splu(bmat([[diags_array(-slope), a], [b, diags_array(d)]]).T.tocsc())
        e = np.zeros((nl + nn, len(nodes) + len(links)), order="F")
        e[np.r_[nl + nodes, links], np.arange(e.shape[1])] = 1
        x = lu.solve(e).T
        return SimpleNamespace(
            demand_lps=x[:, nl:] * j,
            fixed_head_m=x[:, nl:],
            setting=-x[:, :nl],
            head_loss_m=x[:, :nl] * ~act,
        )
