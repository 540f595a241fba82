"""Choosing a stack for each cell of a picture."""
