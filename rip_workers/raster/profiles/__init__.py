"""Which CMYK profile a file is separated with, and the conversion from one press to another."""
