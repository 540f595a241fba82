"""The vector type and memory access that the loops are written with, and their export as machine code.

Every module but `target` imports numba.
"""
