"""Nerantzis and Stoianov's heuristic for hydrants and valves.

`docs/methods/fire-heuristic.md` has the method.
"""

from standpipe.fire.heuristic.algorithm import algorithm_1

__all__ = ["algorithm_1"]
