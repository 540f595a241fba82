"""A fax image that is cut short is refused, and a whole one prints, with or without its end mark."""

import re
import zlib

import numpy as np
import pytest
from pikepdf import Array, Dictionary, Name

from rip_workers.base.errors import InputError
from tests.raster.artwork import document, fax_data, noise, pdf_image, saved, with_resources
from tests.raster.running import replace_ghostscript, rip

# What libtiff calls each coding, and what a PDF does.
CODINGS = {
    "group 4": ({"compression": "group4"}, {"K": -1}),
    "group 3": ({"compression": "group3"}, {"K": 0, "EndOfLine": True}),
    "group 3 in two dimensions": ({"compression": "group3", "tiffinfo": {292: 1}}, {"K": 2, "EndOfLine": True}),
    "whole bytes to a row": ({"compression": "tiff_ccitt"}, {"K": 0, "EncodedByteAlign": True}),
}
PICTURES = {
    "noise": noise(80, 157) > 127,
    "a bar at the foot": np.pad(np.ones((6, 100), bool), ((74, 0), (20, 37))),
    "a bar at the head": np.pad(np.ones((6, 100), bool), ((0, 74), (20, 37))),
}


def without_end_mark(data):
    bits = re.sub("(0{11}11?){2,}0*$", "", "".join(f"{byte:08b}" for byte in data))
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8)


def page_with(bits, data, coding, *, deflated=False):
    pdf = document("40 0 0 20 0 0 cm /I Do")
    options = Dictionary(Columns=bits.shape[1], Rows=len(bits), EndOfBlock=False, **CODINGS[coding][1])
    image = pdf_image(pdf, bits, Name.DeviceGray, zlib.compress(data) if deflated else data)
    image.Filter = Array([Name.FlateDecode, Name.CCITTFaxDecode]) if deflated else Name.CCITTFaxDecode
    image.DecodeParms, image.BitsPerComponent = Array([None, options]) if deflated else options, 1
    return saved(with_resources(pdf, XObject={"I": image}), compress_streams=False)


@pytest.mark.parametrize(
    "picture", [pytest.param(name, marks=[pytest.mark.slow] * (name != "noise")) for name in PICTURES]
)
@pytest.mark.parametrize("coding", CODINGS)
def test_the_file_alone_shows_whether_it_is_whole(coding, picture, tmp_path, monkeypatch):
    replace_ghostscript(tmp_path, monkeypatch, '"$@" 2>/dev/null')
    bits, deflated = PICTURES[picture], picture != "noise"
    bare = without_end_mark(data := fax_data(bits, **CODINGS[coding][0]))
    whole, unmarked = (rip(page_with(bits, each, coding, deflated=deflated)) for each in (data, bare))
    assert whole.black.any() and not whole.black.all() and np.array_equal(whole.ink, unmarked.ink)
    assert not whole.warnings and not unmarked.warnings
    for share in (0.05, 0.3, 0.85):
        with pytest.raises(InputError, match=r"an image is truncated.*--allow-damaged"):
            rip(page_with(bits, bare[: int(len(bare) * share)], coding, deflated=deflated), second_opinion="off")
