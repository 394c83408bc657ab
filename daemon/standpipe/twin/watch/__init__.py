"""Watchers that turn estimates into events, each raised once."""
