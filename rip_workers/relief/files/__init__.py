"""One writer for each mesh format."""
