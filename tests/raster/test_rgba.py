import numpy as np
import pytest

from tests.raster.artwork import encoded, noise, pdf_of
from tests.raster.running import rgba

CORNER = np.pad(np.full((5, 10, 4), (255, 0, 0, 255), np.uint8), ((15, 0), (0, 30), (0, 0)))
SOURCES = {
    "pdf": pdf_of("1 0 0 rg 0 0 10 5 re f"),
    "eps": b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 40 20\n1 0 0 setrgbcolor 0 0 10 5 rectfill",
    "svg": b'<svg width="40pt" height="20pt" viewBox="0 0 40 20"><path d="M0 15h10v5H0" fill="red"/></svg>',
    "png": encoded(CORNER, "PNG", dpi=(72, 72)),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_source_gives_the_same_picture(kind):
    asked = []
    picture = rgba(SOURCES[kind], lambda *facts: asked.append(facts) or (40, 80), rotate=90, mirror=True, negative=True)
    assert asked[0][:2] == pytest.approx((20 * 25.4 / 72, 40 * 25.4 / 72))
    assert asked[0][2] == ((20, 40) if kind == "png" else None)
    assert picture.shape == (80, 40, 4) and picture.dtype == np.uint8
    assert (picture[1:19, 31:39] == (0, 255, 255, 255)).all()
    assert not picture[22:, :, 3].any() and not picture[:, :28, 3].any()


def test_an_image_keeps_its_pixels_and_is_96_dpi_by_default():
    pixels, asked = noise(24, 96, 3), []
    picture = rgba(encoded(pixels, "PNG"), lambda *facts: asked.append(facts) or facts[2])
    assert asked[0][:2] == pytest.approx((25.4, 6.35))
    assert np.array_equal(picture[..., :3], pixels) and picture[..., 3].min() == 255


def test_hidden_colour_does_not_bleed():
    picture = rgba(SOURCES["png"], lambda *_: (27, 13))
    assert (picture[picture[..., 3] > 8][:, :3] == (255, 0, 0)).all()
