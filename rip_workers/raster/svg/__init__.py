"""The reader of SVG. All but `reader` and `strips` runs in a confined child."""
