import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rip_workers.base.packing import pack
from rip_workers.proof.counter import CellSize, DropCounter


@given(st.sampled_from([1, 2, 4, 8]), *[st.integers(1, 60)] * 3, st.sampled_from([1, 2, 4, 8, 24]), st.integers(1, 9))
def test_the_tally_equals_plain_counting(bits, width, height, band_rows, across, down):
    levels = np.random.default_rng(width).integers(0, 2**bits, (height, width), np.uint8)
    densities = np.linspace(0, 1, 2**bits) ** 2
    counter = DropCounter(width, height, bits, densities, CellSize(across, down))
    for top in range(0, height, band_rows):
        counter.add(pack(levels[top : top + band_rows], bits))
    ink = densities[levels]
    cells = [
        [ink[y : y + down, x : x + across].mean() for x in range(0, width, across)] for y in range(0, height, down)
    ]
    assert counter.drops() == np.bincount(levels.ravel(), minlength=2**bits).tolist()
    assert np.allclose(counter.cells(), cells, atol=1e-3)
