"""Reading a printed target from its scan."""
