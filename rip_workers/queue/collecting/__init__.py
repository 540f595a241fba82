"""Printers that collect jobs, and lay them out together."""
