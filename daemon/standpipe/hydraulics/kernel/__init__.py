"""A fast steady-state solver with derivatives, for searches and estimation.

It solves the equations that EPANET does. `docs/methods/kernel.md` has the method.
"""

from standpipe.hydraulics.kernel.coefficients import lacks
from standpipe.hydraulics.kernel.derivatives import Derivatives
from standpipe.hydraulics.kernel.outlets import supply_share
from standpipe.hydraulics.kernel.reduction import Reduction
from standpipe.hydraulics.kernel.sensitivities import Sensitivities
from standpipe.hydraulics.kernel.solver import Kernel
from standpipe.hydraulics.kernel.warm_up import warm_up

__all__ = [
    "Derivatives",
    "Kernel",
    "Reduction",
    "Sensitivities",
    "lacks",
    "supply_share",
    "warm_up",
]
