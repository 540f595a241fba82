"""Reliefs for one extruder, in which each layer is one filament and height alone makes the picture."""
