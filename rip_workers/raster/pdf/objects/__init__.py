"""Checking and editing a PDF's objects with pikepdf. All of it runs in a confined child, entered through `prepare`."""
