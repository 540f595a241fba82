"""The engine of Stochastic RIP, and the workers that run it."""

__version__ = "1.0.0"
