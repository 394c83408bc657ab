"""The outside world: the broker, the clock, metrics and logs."""
