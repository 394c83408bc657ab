"""Fires, drills and failures, from the alarm to the all-clear."""
