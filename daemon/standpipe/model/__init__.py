"""Frozen values: the network, its site, states, requests, plans and setpoints."""
