"""How good any plan for a fire could be: a staircase under the front."""

from standpipe.fire.bounds.method import bound_front

__all__ = ["bound_front"]
