"""Look a site over: what is doubtful in it, and what a new one could start with."""
