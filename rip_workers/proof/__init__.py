"""Previews and print simulation."""
