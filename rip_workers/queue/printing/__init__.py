"""A server's printers, and what an operator can do to a delivery."""
