"""EPANET in memory, and the fast steady-state kernel with its derivatives."""
