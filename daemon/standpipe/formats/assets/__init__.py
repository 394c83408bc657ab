"""What a model leaves out: hydrants, instruments, pipe records and the valves that can be moved."""
