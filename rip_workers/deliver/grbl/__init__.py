"""Lasers that run GRBL: what they answer, how they are fed, and the checks before a page."""
