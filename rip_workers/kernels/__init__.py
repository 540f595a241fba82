"""The hot loops. All but `layout` import numba, so only `jit.Native` reaches them, when no cached code fits."""
