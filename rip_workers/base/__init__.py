"""Utilities that every other package may use. It knows nothing of tickets or jobs."""
