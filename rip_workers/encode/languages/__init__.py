"""The languages of printers and lasers. No file name or other text of a user goes into any of them."""
