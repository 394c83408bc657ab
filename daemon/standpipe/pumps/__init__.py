"""Schedules the pumps."""
