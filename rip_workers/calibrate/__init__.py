"""Calibration targets, and the reading of their scans."""
