"""The reader of PostScript and EPS."""
