"""The languages of printers and lasers. Each has a file with its options, media, limits, writer and web page labels.

Every ticket loads these files, so NumPy is imported only inside their writers. No file name or other text of a user
goes into any language.
"""
