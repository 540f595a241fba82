"""Named users, with their passwords and tokens."""
