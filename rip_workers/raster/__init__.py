"""Documents and images to contone bands."""
