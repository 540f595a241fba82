"""The languages of printers and lasers: each file has one's options, media, limits, writer and words for the page.

Every ticket loads these files, so NumPy is imported only inside their writers. No file name or other text of a user
goes into any language.
"""
