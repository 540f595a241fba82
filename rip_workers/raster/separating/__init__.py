"""Separating a page for its own inks, mixing its named colours, and trapping."""
