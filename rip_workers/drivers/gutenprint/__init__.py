"""Gutenprint, which knows each Epson inkjet's weave and commands.

Its library is under the GPL and may crash, so only `program.py` loads it, in a child process of its own.
"""
