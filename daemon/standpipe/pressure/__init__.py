"""Chooses PRV settings for the lowest pressure that still serves every customer."""
