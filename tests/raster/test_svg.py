import base64
import gzip

import numpy as np
import pytest

from rip_workers.base.errors import InputError
from rip_workers.raster.svg import reader
from tests.raster.artwork import encoded
from tests.raster.running import rip

CORNER = '<rect width="10" height="5"/>'


def drawing(body=CORNER, size='width="40pt" height="20pt" viewBox="0 0 40 20"'):
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>'.encode()


EXPECTED = np.pad(np.full((5, 10), 255), ((0, 15), (0, 30)))
FORMS = {
    "plain": drawing(),
    "compressed": gzip.compress(drawing()),
    "UTF-16": drawing().decode().encode("utf-16"),
    "no namespace": drawing().replace(b'xmlns="http://www.w3.org/2000/svg"', b""),
    "entities": b'\xef\xbb\xbf<?xml version="1.0"?><!-- a --><!DOCTYPE svg [<!ENTITY w "10">]>'
    + drawing('<rect width="&w;" height="5"/>'),
    "units inside": drawing('<rect width="10pt" height="5pt"/>', 'width="40pt" height="20pt"'),
    "percentages": drawing('<rect width="25%" height="25%"/>', 'width="40pt" viewBox="0 0 2 1"'),
    "box off the origin": drawing('<rect x="-9" y="-9" width="14" height="14"/>', 'height="20pt" viewBox="-5 0 40 20"'),
    "style sheet": drawing("<style>svg > rect { fill: #000 }</style>" + CORNER.replace("/>", ' fill="red"/>')),
}


@pytest.mark.parametrize("name", FORMS)
def test_forms_of_one_drawing(name):
    assert np.array_equal(rip(FORMS[name]).black, EXPECTED)


def test_size_and_turns():
    assert rip(drawing(size='viewBox="0 0 96 48"'), dpi="200x100").black.shape == (50, 200)
    assert rip(drawing(size='width="25.4mm" height="2in"'), width="2in").black.shape == (288, 144)
    for turn in (90, 180, 270):
        assert np.array_equal(
            rip(drawing(), rotate=turn, dpi="144x72").black, np.rot90(EXPECTED, -turn // 90).repeat(2, 1)
        )


def test_a_drawing_with_no_size_takes_that_of_its_content():
    result = rip(drawing(size=""), dpi=96)
    assert result.black.shape == (5, 10) and result.black.min() == 255


def test_black_is_k_alone():
    ink = rip(drawing(), inks="CMYK").ink
    assert np.array_equal(ink[..., 3], EXPECTED) and not ink[..., :3].any()


def test_tiles_leave_no_seam(monkeypatch):
    artwork = drawing(
        '<filter id="f"><feGaussianBlur stdDeviation="1"/></filter><circle cx="20" cy="10" r="8" filter="url(#f)"/>'
    )
    whole = rip(artwork, dpi=200).black
    monkeypatch.setattr(reader, "TILE_SIDE", 70)
    monkeypatch.setattr(reader, "_FILTER_MARGIN", 20)
    assert np.abs(rip(artwork, dpi=200).black.astype(int) - whole).max() <= 2


def test_only_embedded_images_are_read(tmp_path):
    black = encoded(np.zeros((4, 8), np.uint8), "PNG")
    (tmp_path / "black.png").write_bytes(black)
    image = '<image width="40" height="20" href="{}"/>'.format
    assert rip(drawing(image(f"data:image/png;base64,{base64.b64encode(black).decode()}"))).black[10, 20] == 255
    for target in (tmp_path / "black.png", (tmp_path / "black.png").as_uri()):
        result = rip(drawing(image(target)))
        assert not result.black.any() and "is not read" in result.warnings


def test_an_outside_entity_is_not_read(tmp_path):
    (tmp_path / "part").write_text(CORNER)
    with pytest.raises(InputError, match="SVG is damaged"):
        rip(f'<!DOCTYPE svg [<!ENTITY part SYSTEM "{tmp_path / "part"}">]>'.encode() + drawing("&part;"))


def test_a_missing_font_is_named():
    result = rip(drawing("<text y='15' style=\"font-family:'Nonesuch Sans',serif\">Hi</text>"))
    assert result.black.any() and "Nonesuch Sans" in result.warnings
