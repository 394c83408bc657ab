"""The choices that Menke, Abraham, Parpas and Stoianov compare."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Formulation:
    steps: int = 24
    """Pumps switch only between these equal parts of the day."""
    pipe_pieces: int = 3
    """Straight pieces of each pipe's head loss."""
    pump_curve: Literal["convex", "fixed_head"] = "convex"
    pump_pieces: int = 7
    """Sides of the convex set under each pump's curve."""
    grouped: bool = True
    """Of identical pumps side by side, one runs only if those before it do."""
    power: Literal["fixed", "linear"] = "linear"
    switch_penalty: float = 0.0
    """For each start and each stop, in the currency of the prices."""
    gap: float = 0.01
    """HiGHS stops when it has proved that it is within this share of the MILP's optimum."""

    def __post_init__(self) -> None:
        if min(self.steps, self.pipe_pieces, self.pump_pieces) < 1:
            raise ValueError("there must be at least one step, and one piece to a curve")
        if min(self.switch_penalty, self.gap) < 0:
            raise ValueError("the switch penalty and the gap cannot be negative")
