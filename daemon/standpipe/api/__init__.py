"""One function for each command. `standpipe` exports them."""
