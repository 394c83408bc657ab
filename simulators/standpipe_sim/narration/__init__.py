"""What passes on a site's topics, told in plain words."""

from standpipe_sim.narration.narrator import Narrator

__all__ = ["Narrator"]
