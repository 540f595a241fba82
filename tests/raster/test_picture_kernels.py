"""The compiled ways to separate, enlarge and move pixels agree with libvips, Pillow and NumPy, dot for dot."""

import numpy as np
import pytest
import pyvips
from hypothesis import given, settings
from hypothesis import strategies as st

from rip_workers.kernels.colours import separate
from rip_workers.kernels.pixels import copied
from rip_workers.raster import page
from rip_workers.raster.images import colour, resample
from rip_workers.raster.images.colour_grid import grid_of
from tests.raster.artwork import encoded, patchy
from tests.raster.running import rip

SEEDS = st.integers(0, 2**32 - 1)


@settings(max_examples=150)
@given(
    SEEDS,
    st.tuples(st.integers(4, 200), st.integers(1, 60)),
    st.tuples(*[st.sampled_from([1, 2, 2, 4]) | st.floats(1, 6)] * 2),
    st.sampled_from([(1, np.uint8), (4, np.uint8), (4, np.uint8), (5, np.uint8), (1, np.uint16)]),
    st.integers(1, 50),
    st.sampled_from([2_000, 20_000, 2**21]),
)
def test_enlarging_agrees_with_pillow(seed, size, scales, kind, rows, chunk_pixels):
    pixels = patchy(seed, *size[::-1], kind[0]).astype(kind[1])
    target = max(round(size[0] * scales[0]), 64), round(size[1] * scales[1])
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "_CHUNK_PIXELS", chunk_pixels)
        for fewest in (0, np.inf):
            patch.setattr(resample, "_FEWEST_COMPILED", fewest)
            chunks = (pixels[top : top + 7] for top in range(0, len(pixels), 7))
            found.append([*resample.resampled(chunks, size, target, rows=rows)])
    for compiled, plain in zip(*found, strict=True):
        assert np.array_equal(compiled, plain)


@given(SEEDS, st.integers(1, 5), st.integers(1, 40), st.integers(1, 8), st.integers(0, 7), st.booleans(), st.booleans())
def test_moving_pixels_agrees_with_numpy(seed, height, width, channels, more, mirror, is_deep):
    dtype, most = (np.uint16, 4) if is_deep else (np.uint8, 8)
    channels, total = min(channels, most), min(channels + more, most)
    band = np.random.default_rng(seed).integers(0, np.iinfo(dtype).max, (height, width, channels), dtype, endpoint=True)
    wanted = np.pad(band[:, :: -1 if mirror else 1], ((0, 0), (0, 0), (0, total - channels)))
    assert np.array_equal(copied(band, channels=total, mirror=mirror), wanted)


def conversion(profile, intent):
    def convert(pixels):
        image = pyvips.Image.new_from_array(pixels)
        options = {"input_profile": profile, "intent": intent, "depth": 8 * pixels.itemsize}
        return image.icc_transform("cmyk", black_point_compensation=True, **options).numpy()

    return convert


@pytest.mark.parametrize(("profile", "intent"), [("srgb", "relative"), ("p3", "perceptual")])
def test_the_grid_agrees_with_libvips_on_every_colour(profile, intent):
    every = np.arange(2**24, dtype="<u4").view(np.uint8).reshape(4096, 4096, 4)[..., :3].copy()
    convert = conversion(profile, intent)
    assert np.array_equal(separate(every, grid_of(convert)), convert(every))


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_a_conversion_that_works_another_way_has_no_grid(depth):
    convert = conversion("srgb", "relative")
    assert grid_of(lambda pixels: convert(pixels) ^ (pixels[..., :1] % 3 == 1) * (pixels.dtype == depth)) is None


@pytest.mark.parametrize("greys", ["auto", "black"])
@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("profile", [None, "p3"])
def test_a_picture_has_the_same_inks_through_the_grid(monkeypatch, greys, channels, profile):
    tag = {"icc_profile": pyvips.Operation.call("profile_load", profile)} if profile else {}
    picture = encoded(patchy(channels, 150, 200, channels), "PNG", dpi=(72, 72), **tag)
    monkeypatch.setattr(colour, "_grids", {})
    plain = rip(picture, inks="CMYK", dpi=72, image_greys=greys).ink
    assert not colour._grids
    monkeypatch.setattr(colour, "_FEWEST_FOR_GRID", 0)
    assert np.array_equal(rip(picture, inks="CMYK", dpi=72, image_greys=greys).ink, plain)
    assert [grid is not None for grid in colour._grids.values()] == [True]
