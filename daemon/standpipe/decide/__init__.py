"""Pareto sorting and ranking."""
