"""Running Ghostscript, for the readers of PDF and PostScript."""
