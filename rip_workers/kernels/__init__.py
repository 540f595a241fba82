"""The hot loops that every job runs, as machine code behind checked Python functions.

Call the wrappers in this folder: `wavefront`, `rows`, `search`, `lines`, `sharing`, `mixing`, `tables`, `packbits` and
`counting`; and for pictures and white, `colours`, `enlarging`, `pixels`, `extremes` and `coating`; and for labels and
spots, `pictures` and `interleaving`. Each checks its arguments, makes the scratch buffers, and runs the module of the
same name in `loops`, which checks nothing.

`compiler` turns the loops into machine code, and `jit` caches and loads that code. `sizes`
defines the fixed-point units.

The wrappers do not import numba. It is loaded only when no cached code fits.
"""
