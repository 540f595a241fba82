"""The readers of image files."""
