"""Plates that follow the artwork's opacity: white, its highlight, and varnish."""
