"""The source of the machine code, in the part of Python that numba compiles.

Nothing here checks a bound, allocates or raises: each loop relies on its wrapper in `rip_workers.kernels`. These
modules import numba, so they are named in a `jit.Native` and never imported from outside this folder.
"""
