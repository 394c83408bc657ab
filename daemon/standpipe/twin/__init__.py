"""Estimates the network's state from its readings."""
