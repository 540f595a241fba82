"""Folders whose files become jobs."""
