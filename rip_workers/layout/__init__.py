"""Copies, gangs, tiles, marks and cut paths.

Each piece is drawn by its own file's reader, at its final size and rotation, and placed on whole dots of the sheet. So
it is never resampled, and keeps its spots, overprint and profile. A piece is drawn once for all its copies.
"""
