"""Straight lines that enclose curves.

A curve is given as a chain of small rectangles that cover it. Lines that miss every rectangle
miss the curve, whether it is convex, concave, kinked or in several parts.
"""

from dataclasses import dataclass

import numpy as np

from standpipe.hydraulics.relaxation.box import ROUNDING, Box
from standpipe.model.arrays import Floats, Ints

_FRACTIONS = np.linspace(0, 1, 129)
_HALVINGS = 3
_WORTHWHILE_BULGE = 0.01  # of the curve's height
_NARROWEST = 1e-4


def samples(box: Box, variables: Ints) -> Floats:
    """Evenly spaced values over each variable's range, one row a variable."""
    return box.low[variables, None] + box.width[variables, None] * _FRACTIONS


@dataclass(frozen=True)
class Lines:
    """side · (y − slope · x) ≥ side · intercept, where side is 1 below the curve, −1 above."""

    curve: Ints
    side: Floats
    slope: Floats
    intercept: Floats


@dataclass(frozen=True, eq=False)
class Curves:
    """Variable `y[i]` against variable `x[i]` lies in one of the rectangles of row i.

    A rectangle with a low side above its high side is not there.
    """

    x: Ints
    y: Ints
    x_low: Floats
    x_high: Floats
    y_low: Floats
    y_high: Floats

    @classmethod
    def rising(cls, x: Ints, y: Ints, xs: Floats, ys: Floats) -> "Curves":
        """Curves that never fall, through these points."""
        return cls(x, y, xs[:, :-1], xs[:, 1:], ys[:, :-1], ys[:, 1:])

    @classmethod
    def together(cls, families: list["Curves"]) -> "Curves":
        count = max(family.x_low.shape[1] for family in families)

        def stacked(name: str) -> Floats:
            parts = [getattr(family, name) for family in families]
            return np.vstack([part.take(np.arange(count), 1, mode="clip") for part in parts])

        return cls(
            np.concatenate([family.x for family in families]),
            np.concatenate([family.y for family in families]),
            *map(stacked, ("x_low", "x_high", "y_low", "y_high")),
        )

    def or_upright(self, y_low: Floats, y_high: Floats) -> "Curves":
        """These curves, each with one more part that stands at x = 0."""
        zero = np.zeros(len(self.x))
        old = (self.x_low, self.x_high, self.y_low, self.y_high)
        sides = map(np.column_stack, zip(old, (zero, zero, y_low, y_high), strict=True))
        return Curves(self.x, self.y, *sides)

    def inside(self, box: Box) -> "Curves | None":
        """The parts that lie in the box, or none if a curve misses it."""
        sides = (
            np.maximum(self.x_low - ROUNDING, box.low[self.x, None]),
            np.minimum(self.x_high + ROUNDING, box.high[self.x, None]),
            np.maximum(self.y_low - ROUNDING, box.low[self.y, None]),
            np.minimum(self.y_high + ROUNDING, box.high[self.y, None]),
        )
        there = (sides[0] <= sides[1]) & (sides[2] <= sides[3])
        if not there.any(axis=1).all():
            return None
        first = np.arange(len(there)), there.argmax(axis=1)
        return Curves(self.x, self.y, *(np.where(there, s, s[first][:, None]) for s in sides))

    def narrow(self, box: Box) -> Box:
        """The part of the box that the curves reach."""
        box = box.within(self.x, self.x_low.min(axis=1), self.x_high.max(axis=1))
        return box.within(self.y, self.y_low.min(axis=1), self.y_high.max(axis=1))

    def miss(self, point: Floats) -> Floats:
        """How far each y of a point lies above or below its curve."""
        x, y = point[self.x, None], point[self.y, None]
        beside = np.maximum(np.maximum(self.x_low - x, x - self.x_high), 0)
        off = np.maximum(np.maximum(self.y_low - y, y - self.y_high), 0)
        nearest = beside <= beside.min(axis=1, keepdims=True) + ROUNDING
        return np.asarray(np.where(nearest, off, np.inf).min(axis=1))

    def envelope(self) -> Lines:
        """Lines below and above each curve, close to its convex hull."""
        count = len(self.x)
        xs = np.tile(np.hstack([self.x_low, self.x_high]), (2, 1))
        ys = np.tile(np.vstack([self.y_low, -self.y_high]), (1, 2))
        row, slope, intercept = _lines_below(xs, ys)
        side = np.where(row < count, 1.0, -1.0)
        return Lines(row % count, side, side * slope, side * intercept)


def _lines_below(xs: Floats, ys: Floats) -> tuple[Ints, Floats, Floats]:
    """Lower each row's chord until it is under all the row's points. Where it had far to go, do
    the same with the two chords that meet at the point it came to rest on."""
    worthwhile = _WORTHWHILE_BULGE * np.ptp(ys, axis=1)
    row = np.arange(len(xs))
    left = np.where(xs == xs.min(axis=1, keepdims=True), ys, np.inf).argmin(axis=1)
    right = np.where(xs == xs.max(axis=1, keepdims=True), ys, np.inf).argmin(axis=1)
    found = []
    for _ in range(_HALVINGS):
        wide = xs[row, right] - xs[row, left] > _NARROWEST
        row, left, right = row[wide], left[wide], right[wide]
        slope = (ys[row, right] - ys[row, left]) / (xs[row, right] - xs[row, left])
        heights = ys[row] - slope[:, None] * xs[row]
        rest, each = heights.argmin(axis=1), np.arange(len(row))
        found.append((row, slope, heights[each, rest]))
        far = heights[each, left] - heights[each, rest] > worthwhile[row]
        row = np.tile(row[far], 2)
        left, right = np.append(left[far], rest[far]), np.append(rest[far], right[far])
    rows, slopes, intercepts = map(np.concatenate, zip(*found, strict=True))
    return rows, slopes, intercepts
