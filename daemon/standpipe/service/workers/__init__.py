"""Warm processes that do all the computing, so that a crash or a hang costs only one of them."""
