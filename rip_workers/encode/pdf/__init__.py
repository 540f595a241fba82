"""Plates as a PDF. `parts` compresses each page band by band, and `document` makes the file of those parts."""
