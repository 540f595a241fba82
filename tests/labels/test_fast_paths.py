"""The quicker ways to read and to measure a label give what the plain ways give."""

import numpy as np
import pytest
import zxingcpp
from PIL import Image, ImageDraw, ImageOps

from rip_workers.color import morphology
from rip_workers.kernels import pictures
from rip_workers.raster.labels.barcodes import read_probed, read_whole
from rip_workers.raster.labels.matrix_probe import matrix_families

KINDS = [
    "QRCode",
    "MicroQRCode",
    "RMQRCode",
    "DataMatrix",
    "PDF417",
    "MicroPDF417",
    "Aztec",
    "MaxiCode",
    "Code128",
    "ITF",
]


def symbol(kind, random):
    """Returns a code at any size, a little smoothed, and turned by right angles or now and then askew."""
    code = zxingcpp.create_barcode(str(random.integers(10**7, 10**8)), getattr(zxingcpp.BarcodeFormat, kind))
    picture = Image.fromarray(np.array(zxingcpp.write_barcode_to_image(code, scale=1)))
    scale = min(random.choice([3, 4, 6, 10, 30]) * random.uniform(1, 1.3), 520 / max(picture.size))
    picture = picture.resize([round(3 * scale * side) for side in picture.size], Image.Resampling.NEAREST).reduce(3)
    angle = 90 * random.integers(4) + random.choice([0, 0, 0, 2, 20])
    return picture.rotate(angle, Image.Resampling.BILINEAR, expand=True, fillcolor=255)


def page(seed):
    """Returns a picture with a frame, text, and up to three codes. Its first kind of code goes by the seed."""
    random = np.random.default_rng(seed)
    sheet = Image.new("L", tuple(random.integers(1750, 1850, 2)), 255)
    places = [(100 + 850 * (place % 2), 100 + 850 * (place // 2)) for place in random.permutation(4)]
    if seed % 7:
        draw = ImageDraw.Draw(sheet)
        draw.rectangle((40, 40, 1700, 1700), outline=0, width=4)
        draw.text(places.pop(), "Ship to: A. Person\n1 Sample Street\nAnytown 12345", fill=0, font_size=40)
    kinds = [KINDS[seed % len(KINDS)], *random.choice(KINDS, random.integers(3) if seed % 7 else 0)]
    for kind, place in zip(kinds, places, strict=False):
        code = symbol(kind, random)
        sheet.paste(ImageOps.invert(code) if seed % 11 == 5 else code, tuple(place + random.integers(0, 60, 2)))
    return np.array(sheet)


def described(codes):
    return [(code.format.name, code.text, str(code.position)) for code in codes]


def test_a_probed_picture_reads_as_it_does_whole():
    formats = []
    for seed in range(40):
        picture = page(seed)
        whole = described(read_whole(picture))
        assert sorted(described(read_probed(picture))) == sorted(whole), seed
        formats += [name for name, *_ in whole]
    assert len(formats) > 50 and len(set(formats)) >= 9


def test_the_probe_names_the_families_that_are_there_or_all_for_a_full_picture():
    sheet = Image.new("L", (1500, 1500), 255)
    sheet.paste(symbol("DataMatrix", np.random.default_rng(3)), (100, 100))
    assert matrix_families(np.array(sheet)) == (zxingcpp.BarcodeFormat.DataMatrix,)
    assert len(matrix_families(np.random.default_rng(0).integers(250, 256, (900, 900), np.uint8))) == 5


@pytest.mark.parametrize("name", ["greatest", "smallest"])
def test_the_compiled_extremes_are_the_plain_ones(name):
    random = np.random.default_rng(1)
    for _ in range(300):
        tones = random.integers(0, 256, random.integers(1, 90, 2), np.uint8)
        values = (tones, tones.T, tones[::2, 1:], tones > 250, (tones > 4).T)[random.integers(5)]
        reach = random.choice([0, 1, 2, 3, 4, 7, 8, 12, 24, 100], 2).tolist()
        found = getattr(pictures, name)(values, *reach)
        assert found.dtype == values.dtype and np.array_equal(found, getattr(morphology, name)(values, *reach))


def test_corner_tiles_and_thirds_are_the_plain_ones():
    random = np.random.default_rng(2)
    for _ in range(100):
        picture = np.zeros(random.integers(2, 150, 2), np.uint8)
        for top, left, bottom, right in random.integers(0, 150, (6, 4)):
            picture[top:bottom, left:right] = random.integers(256)
        corners = np.pad(np.diff(np.diff(picture, axis=0), axis=1) != 0, ((1, 0), (0, 1)))
        for axis in (0, 1):
            corners = np.logical_or.reduceat(corners, range(0, picture.shape[axis], 8), axis)
        assert np.array_equal(pictures.corner_tiles(picture, 8), corners)
        rows, columns = (length // 3 for length in picture.shape)
        sums = picture[: 3 * rows, : 3 * columns].reshape(rows, 3, columns, 3).sum(axis=(1, 3))
        assert np.array_equal(pictures.third_size(picture), (sums + 4) // 9)
