"""Packs pieces by their outlines."""
