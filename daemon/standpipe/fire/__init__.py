"""Chooses hydrants and valve settings for a fire."""
