"""The compiled ways to choke and paint coats agree with the plain ones, dot for dot."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rip_workers.color import morphology
from rip_workers.raster import bands
from rip_workers.raster.images import resample
from rip_workers.raster.white import painting
from rip_workers.raster.white.painting import Layer, Painter
from tests.raster.artwork import encoded, patchy
from tests.raster.running import rip

SEEDS = st.integers(0, 2**32 - 1)


@settings(max_examples=100)
@given(SEEDS, st.integers(1, 260), st.integers(1, 900), st.floats(0.3, 40), st.floats(0.3, 12))
def test_shrinking_and_growing_agree_with_numpy(seed, height, width, across, down):
    plane, radius = patchy(seed, height, width, 1)[..., 0], (across, down)
    works = morphology.shrunk, morphology.grown, morphology.grown_square
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(morphology, "_FEWEST_COMPILED", np.inf)
        plain = [work(plane, radius) for work in works]
        patch.setattr(morphology, "_FEWEST_COMPILED", 0)
        compiled = [work(plane, radius) for work in works]
    assert np.array_equal(compiled, plain)
    assert np.array_equal(plain[2], morphology.greatest(plane, int(down), int(across)))


@settings(max_examples=100)
@given(
    SEEDS, st.integers(1, 300), st.integers(1, 2), st.booleans(), st.just(100) | st.floats(0, 100), st.integers(0, 99)
)
def test_painting_agrees_with_numpy(seed, width, coats, has_dots, amount, top):
    random = np.random.default_rng(seed)
    rows, cover = (
        patchy(seed, 20, width, 4 + coats) >> random.integers(6, dtype=np.uint8),
        patchy(seed + 1, 20, width, 1),
    )
    places = random.permutation(4 + coats).tolist()
    layers = []
    for place in places[:coats]:
        whole = patchy(seed + 1 + place % 2, 20, width, 1)[..., 0]
        layers.append(Layer(place, whole, np.minimum(whole, patchy(seed + 3, 20, width, 1)[..., 0]), amount))
    tile = random.uniform(0.04, 0.96, (7, 11)).astype(np.float32) if has_dots else None
    painter, compiled = Painter(places[coats:], tile, dots=cover.size), rows.copy()
    painter.paint_plainly(rows, cover[..., 0], layers, top)
    painter.paint_by_kernels(compiled, cover[..., 0], layers, top)
    assert np.array_equal(compiled, rows)


@pytest.mark.parametrize("keys", [{"alpha_dots": 20}, {"highlight": True, "white_amount": 70}])
def test_a_transfer_is_the_same_with_kernels_threads_and_other_bands(monkeypatch, keys):
    picture = encoded(patchy(8, 150, 200, 4), "PNG", dpi=(100, 100))
    keys = keys | {"inks": "CMYK", "white": "alpha", "choke": "0.4mm", "mirror": True, "dpi": 200}
    plain = rip(picture, **keys).ink
    for module in (morphology, painting, resample, bands):
        monkeypatch.setattr(module, "_FEWEST_COMPILED", 1)
    assert np.array_equal(rip(picture, rows=64, threads=2, **keys).ink, plain)
