"""A water network that obeys setpoints, and is not quite what its model says."""

from standpipe_sim.plant.mismatch import EXACT, Mismatch
from standpipe_sim.plant.plant import Plant
from standpipe_sim.plant.sensors import Fault

__all__ = ["EXACT", "Fault", "Mismatch", "Plant"]
