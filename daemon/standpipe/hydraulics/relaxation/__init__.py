"""Linear programs that hold every steady state of a network, and so bound what it can do."""
