"""The reader of SVG. `reader` runs in the job's process, and all that touches the file in a confined child."""
