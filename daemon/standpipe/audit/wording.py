"""Phrases that findings share."""

from collections.abc import Sequence

import numpy as np

from standpipe.formats.text import quoted
from standpipe.model.arrays import Bools

_EXAMPLES = 3


def listed(noun: str, names: Sequence[str]) -> str:
    """Such as `5 nodes ("a", "b", "c" and 2 more)`."""
    if len(names) == 1:
        return f"{noun} {quoted(names[0])}"
    more = f" and {len(names) - _EXAMPLES:,} more" if len(names) > _EXAMPLES else ""
    return f"{len(names):,} {noun}s ({', '.join(map(quoted, names[:_EXAMPLES]))}{more})"


def listed_where(noun: str, ids: Sequence[str], chosen: Bools) -> str:
    return listed(noun, [ids[number] for number in np.flatnonzero(chosen).tolist()])
