"""Contone to drops, one module per family of screens."""
