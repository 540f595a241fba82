"""How each kind of step fetches its input, calls its stage and stores the result."""
