"""Keeping the shapes of an SVG as vectors."""
