"""Tone curves, ICC profiles and ink separation."""
