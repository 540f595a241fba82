"""The runner behind `rip run`: a whole job in one process, with no server."""
