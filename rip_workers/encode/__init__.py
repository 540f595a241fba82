"""Drops to files: one writer for each format of plates."""
