"""Have the compiled code ready before it is needed."""

from standpipe.hydraulics.describe import describe
from standpipe.hydraulics.kernel.solver import Kernel
from standpipe.hydraulics.normal_day import model_instant

_SMALLEST_MODEL = """
[RESERVOIRS]
source 50
[JUNCTIONS]
street 0 1
[PIPES]
main source street 100 100 100
[OPTIONS]
Units LPS
"""


def warm_up() -> None:
    """Load the kernel's native code, compiling it if this is the first time since installing."""
    network = describe("warm-up", _SMALLEST_MODEL)
    Kernel(network).solve(model_instant(network, 0)[0])
