"""The hot loops. They import numba, so they are reached only through `jit.Native`, when no cached code fits."""
