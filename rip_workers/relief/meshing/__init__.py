"""Closed surfaces from cells or outlines."""
