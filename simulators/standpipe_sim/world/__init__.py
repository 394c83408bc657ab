"""The plant and the people around it, who reach the daemon through its broker alone."""

from standpipe_sim.world.world import World

__all__ = ["World"]
