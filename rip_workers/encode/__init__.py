"""Plates to TIFF and BMP files."""
