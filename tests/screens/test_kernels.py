"""The kernels against their twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rip_workers.screens.families import place_inks
from rip_workers.screens.level_map import level_map_for
from rip_workers.screens.matrices import named_matrix
from rip_workers.screens.screener import Screener
from rip_workers.ticket.model import Ticket
from tests.screens import twins
from tests.screens.helpers import CMYK, black, patchwork, plates

DEPTHS = st.sampled_from([1, 2, 4, 8])
SAMPLES = st.sampled_from([np.uint8, np.uint16])
SEEDS = st.integers(0, 2**32 - 1)
NOISE = st.sampled_from([0, 0, 20, 100])
SHAPES = st.tuples(st.integers(1, 140), st.integers(1, 20)) | st.tuples(st.integers(1, 9), st.integers(1, 300))
SMALL_SHAPES = st.tuples(st.integers(2, 12), st.integers(1, 90))
WAVEFRONTS = ["stochastic", "floyd-steinberg", "jarvis", "stucki", "atkinson"]


def black_ink(**keys):
    return place_inks(Ticket(**keys), 1, ("K",), 1)[0]


@pytest.mark.parametrize("screen", WAVEFRONTS)
@settings(max_examples=30)
@given(shape=SHAPES, bits=DEPTHS, dtype=SAMPLES, noise=NOISE, seed=SEEDS, band_rows=st.integers(1, 140))
def test_the_wavefront_equals_its_twin(screen, shape, bits, dtype, noise, seed, band_rows):
    plane = patchwork(seed, *shape, dtype=dtype)[:, :, 0]
    keys = {"screen": screen, "bits": bits, "noise": noise, "seed": seed}
    assert np.array_equal(
        black(plane, band_rows, **keys), twins.raster_order(plane, screen, black_ink(**keys), bits, noise)
    )


@pytest.mark.parametrize(("screen", "bits"), [("stochastic", 1), ("floyd-steinberg", 2), ("jarvis", 1)])
def test_wide_pages_with_blank_tiles_equal_the_twin(screen, bits):
    plane = np.zeros((70, 1500), np.uint8)
    plane[:, :90] = plane[:8, 300:1400] = plane[63, 600:1200] = 77
    plane[30:, 1290:] = 140
    plane[66:] = 100
    expected = twins.raster_order(plane, screen, black_ink(), bits, 0)
    for band_rows in (None, 8, 9, 3):
        assert np.array_equal(black(plane, band_rows, screen=screen, bits=bits), expected)


@pytest.mark.parametrize("screen", ["stochastic", "floyd-steinberg"])
@pytest.mark.parametrize(("dtype", "bits"), [(np.uint8, 2), (np.uint16, 1)])
def test_interleaved_inks_each_equal_the_twin(screen, dtype, bits):
    contone = patchwork(5, 66, 140, 5, dtype)
    keys = {"screen": screen, "bits": bits, "inks": "CMYK,Varnish"}
    drops = plates(contone, **keys)
    for channel, ink in enumerate(place_inks(Ticket(**keys), 1, (*CMYK, "Varnish"), 4)):
        assert np.array_equal(drops[ink.name], twins.raster_order(contone[:, :, channel], screen, ink, bits, 0))


@pytest.mark.parametrize("keys", [{}, {"bits": 2, "drop_densities": "typical", "noise": 20}])
def test_curves_within_the_wavefront_equal_a_pass_of_their_own(keys):
    """16-bit samples take that pass. The curves are noise, so that no entry is like the next."""
    contone = np.concatenate([patchwork(5, 66, 256, 4), np.indices((9, 256, 4), np.uint8)[1]])
    curves = {ink: np.random.default_rng(ord(ink)).integers(0, 2**16, 2**16, np.uint16) for ink in CMYK}
    screener = Screener(Ticket(inks="CMYK", gamma=1.2, **keys), page=1, width=256, channels=CMYK, curves=curves)
    (within, carry), (apart, same) = (screener.screen(band, 0, None) for band in (contone, contone * np.uint16(257)))
    assert carry == same and all(np.array_equal(within[ink], apart[ink]) for ink in CMYK)


@pytest.mark.parametrize("screen", WAVEFRONTS[1:])
@settings(max_examples=15)
@given(shape=SHAPES, bits=DEPTHS, dtype=SAMPLES, noise=NOISE, seed=SEEDS, band_rows=st.integers(1, 9))
def test_serpentine_order_equals_its_twin(screen, shape, bits, dtype, noise, seed, band_rows):
    plane = patchwork(seed, *shape, dtype=dtype)[:, :, 0]
    keys = {"screen": screen, "bits": bits, "noise": noise, "seed": seed, "serpentine": True}
    expected = twins.classic_by_rows(
        plane, screen, black_ink(**keys), bits, noise=noise, serpentine=True, random_weights=0
    )
    assert np.array_equal(black(plane, band_rows, **keys), expected)


@pytest.mark.parametrize("screen", WAVEFRONTS[1:])
@settings(max_examples=25)
@given(
    shape=SMALL_SHAPES,
    bits=DEPTHS,
    dtype=SAMPLES,
    seed=SEEDS,
    band_rows=st.integers(1, 9),
    offset=st.sampled_from([[0, 0], [7, 300]]),
    options=st.fixed_dictionaries(
        {"noise": NOISE, "serpentine": st.booleans(), "random_weights": st.sampled_from([40, 1, 100])}
    ),
)
def test_random_weights_equal_their_twin(screen, shape, bits, dtype, seed, band_rows, offset, options):
    plane = patchwork(seed, *shape, dtype=dtype)[:, :, 0]
    keys = {"screen": screen, "bits": bits, "seed": seed, "screen_offset": offset, **options}
    expected = twins.classic_by_rows(plane, screen, black_ink(**keys), bits, **options)
    assert np.array_equal(black(plane, band_rows, **keys), expected)


@pytest.mark.parametrize(("matrix", "size_matrix"), [("combined", "magic5"), ("magic5", "blue-noise")])
@given(
    shape=SMALL_SHAPES,
    bits=DEPTHS,
    dtype=SAMPLES,
    seed=SEEDS,
    band_rows=st.integers(1, 9),
    paler_by=st.sampled_from([1, 40]),
    options=st.fixed_dictionaries(
        {
            "noise": NOISE,
            "ink_spread": st.sampled_from([14, 10, 13, 15, 19]),
            "randomizer": st.sampled_from([4, 0, 1, 16]),
            "random_weights": st.sampled_from([0, 40, 100]),
        }
    ),
)
def test_hybrid_equals_its_twin(matrix, size_matrix, shape, bits, dtype, seed, band_rows, paler_by, options):
    plane = patchwork(seed, *shape, dtype=dtype)[:, :, 0] // paler_by  # only pale tones reach far sideways
    keys = {"screen": "hybrid", "matrix": matrix, "bits": bits, "seed": seed, **options}
    tiles, ink = named_matrix(matrix), black_ink(**keys)
    if bits == 1:
        expected = twins.hybrid(plane, tiles, ink, bits, **options)
    else:  # diffusion decides whether a dot prints, and a second matrix, transposed, decides its size
        level_map, amounts = level_map_for(Ticket(**keys).drops("K"), bits), plane[:, :, None]
        whether = twins.hybrid(level_map.coverages(amounts)[:, :, 0], tiles, ink, 1, **options)
        expected = whether * twins.matrix(
            level_map.sizes(amounts)[:, :, 0], named_matrix(size_matrix).tile.T, ink, bits
        )
    assert np.array_equal(black(plane, band_rows, **keys), expected)


@given(
    shape=SHAPES,
    bits=DEPTHS,
    dtype=SAMPLES,
    name=st.sampled_from(["bayer2", "magic5", "sheared", "blue-noise"]),
    offset=st.tuples(st.integers(0, 600), st.integers(0, 600)),
)
def test_matrices_equal_their_twin(shape, bits, dtype, name, offset):
    plane = patchwork(1, *shape, dtype=dtype)[:, :, 0]
    keys = {"screen": "ordered", "matrix": name, "bits": bits, "screen_offset": list(offset)}
    assert np.array_equal(
        black(plane, 5, **keys), twins.matrix(plane, named_matrix(name).tile, black_ink(**keys), bits)
    )


def test_floyd_steinberg_on_a_case_worked_by_hand():
    # 100 gives no dot, and passes 43.75 on, which does; the row below then gets 31.25 - 20.86, 6.25 - 34.77 and so on.
    assert black(np.full((2, 3), 100, np.uint8), screen="floyd-steinberg").tolist() == [[0, 1, 0], [0, 1, 0]]
