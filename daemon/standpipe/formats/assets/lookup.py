"""Find the parts of a model by the ids that people write."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from standpipe.formats.text import quoted
from standpipe.model.network import LinkKind, Network, NodeKind
from standpipe.model.problems import InputError, Problem, did_you_mean

_MAX_SUGGESTIONS = 20  # each one searches all the ids


class Lookup:
    """The ids of one kind of part, such as nodes or pumps."""

    def __init__(self, kind: str, owner: str, index: Mapping[str, int]) -> None:
        self.kind, self.owner, self.index = kind, owner, index
        self._misses = 0

    def find(self, name: str) -> int | None:
        """Allows for a spreadsheet's `12.0`, and for another case if only one id fits."""
        spellings = (name, name.removesuffix(".0"), self._by_folded.get(name.casefold()))
        return next((self.index[s] for s in spellings if s is not None and s in self.index), None)

    def require(self, name: str, where: str, subject: str) -> int:
        number = self.find(name)
        if number is None:
            raise InputError(self.missing(name, where, subject))
        return number

    def missing(self, name: str, where: str, subject: str) -> Problem:
        """`subject` leads up to the part, as in `hydrant "H1" is on`."""
        self._misses += 1
        remedy = f"Use the id of a {self.kind}."
        if not name:
            return Problem(where, f"{subject} no {self.kind}", remedy)
        if self._misses <= _MAX_SUGGESTIONS:
            padded = [known for known in self.index if known.lstrip("0") == name.lstrip("0")]
            remedy = (
                f'Did you mean "{padded[0]}"?' if padded else did_you_mean(name, self.index, remedy)
            )
        what = f"{subject} {self.kind} {quoted(name)}, which {self.owner} does not have"
        return Problem(where, what, remedy)

    @cached_property
    def _by_folded(self) -> dict[str, str]:
        counts = Counter(name.casefold() for name in self.index)
        return {name.casefold(): name for name in self.index if counts[name.casefold()] == 1}


def lookups(network: Network) -> dict[str, Lookup]:
    nodes, links = network.nodes, network.links
    members = {
        "node": (nodes.ids, np.ones(len(nodes), dtype=bool)),
        "junction": (nodes.ids, nodes.is_junction),
        "tank": (nodes.ids, nodes.kind == NodeKind.TANK),
        "tank or reservoir": (nodes.ids, ~nodes.is_junction),
        "link": (links.ids, np.ones(len(links), dtype=bool)),
        "pump": (links.ids, links.kind == LinkKind.PUMP),
        "valve": (links.ids, links.is_valve),
    }
    return {
        kind: Lookup(kind, network.name, {ids[n]: n for n in np.flatnonzero(chosen).tolist()})
        for kind, (ids, chosen) in members.items()
    }
