"""Ranges for a program's variables."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from standpipe.model.arrays import Floats, Ints

ROUNDING = 1e-6
"""Left around every range that is worked out, so that rounding cuts nothing off."""


@dataclass(frozen=True, eq=False)
class Box:
    low: Floats = field(default_factory=lambda: np.empty(0))
    high: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.low)

    @property
    def width(self) -> Floats:
        return self.high - self.low

    @property
    def is_empty(self) -> bool:
        return bool((self.low > self.high).any())

    def within(self, variables: Ints | int, low: ArrayLike, high: ArrayLike) -> "Box":
        """The part of this box in which some variables keep to these ranges too."""
        lows, highs = self.low.copy(), self.high.copy()
        np.maximum.at(lows, variables, np.asarray(low))
        np.minimum.at(highs, variables, np.asarray(high))
        return Box(lows, highs)

    def least(self, cost: Floats) -> float:
        """The least of a linear function over the box."""
        return float(np.minimum(cost * self.low, cost * self.high).sum())
