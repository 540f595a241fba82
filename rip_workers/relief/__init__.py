"""Images to filament meshes."""
