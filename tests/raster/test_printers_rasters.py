"""PWG Raster and Apple Raster as artwork. Ghostscript writes them, and libcups says what they hold."""

import struct
import subprocess

import numpy as np
import pytest
import tifffile

from rip_api.hotfolder.completeness import Completeness, inspect_file
from rip_workers import InputError, Ticket, run
from tests.labels import artwork as labels
from tests.support.artwork import write_pdf
from tests.support.cups_raster import read_raster
from tests.support.languages import read_zpl
from tests.support.readers import read_grey

TONES = {"bits": 8, "screen": "threshold", "preview": False, "compression": "none"}


def raster_of(pdf, device, space, bits, dpi=100):
    command = ["gs", "-q", f"-sDEVICE={device}", f"-r{dpi}", f"-dcupsColorSpace={space}", f"-dcupsBitsPerColor={bits}"]
    return subprocess.run([*command, "-o-", "-"], input=pdf, capture_output=True, check=True).stdout


def plates(tmp_path, data, **keys):
    (tmp_path / "a").write_bytes(data)
    report = run(tmp_path / "a", tmp_path / "out", Ticket(**{"dpi": 100} | TONES | keys))
    files = [[tmp_path / "out" / plate["file"] for plate in page["inks"]] for page in report["pages"]]
    return [np.dstack([tifffile.imread(file) for file in page]).astype(int) for page in files], report


@pytest.mark.parametrize(
    ("device", "space", "bits"),
    [
        ("pwgraster", 3, 1),
        ("pwgraster", 18, 1),
        ("pwgraster", 3, 8),
        ("pwgraster", 18, 8),
        ("pwgraster", 6, 8),
        ("appleraster", 18, 8),
    ],
)
def test_each_page_has_the_tones_that_cups_reads(tmp_path, pdf, device, space, bits):
    data = raster_of(pdf.read_bytes(), device, space, bits)
    found, report = plates(tmp_path, data, inks="CMYK" if space == 6 else "K")
    assert len(found) == 3 and not report["warnings"]
    for plate, page in zip(found, read_raster(data), strict=True):
        tones = np.atleast_3d(page.pixels).astype(int) * (255 if bits == 1 else 1)
        assert plate.any() and np.array_equal(plate, 255 - tones if space == 18 else tones)


@pytest.mark.parametrize(
    ("device", "space", "bits"), [("pwgraster", 19, 8), ("pwgraster", 19, 16), ("appleraster", 19, 8)]
)
def test_colour_is_separated_as_a_picture_s_is(tmp_path, device, space, bits):
    pdf = labels.pdf("1 0.2 0.2 rg 0 0 40 72 re f 0.2 0.4 1 rg 40 0 32 30 re f", size=(72, 72))
    png = subprocess.run(["gs", "-q", "-sDEVICE=png16m", "-r100", "-o-", "-"], input=pdf, capture_output=True).stdout
    ((found,), _), ((wanted,), _) = (
        plates(tmp_path, data, inks="CMYK") for data in (raster_of(pdf, device, space, bits), png)
    )
    assert np.abs(found - wanted).mean() < 1 and len(np.unique(wanted.reshape(-1, 4), axis=0)) >= 3


def noise(width, height, edges=(0, 0, 0, 0)):
    """A page of random dots at 203 dpi, as a PDF."""
    left, top, right, bottom = edges
    dots = np.zeros((height, width), bool)
    dots[top : height - bottom, left : width - right] = (
        np.random.default_rng(1).random((height, width))[top + bottom :, left + right :] < 0.4
    )
    size = width * 72 / 203, height * 72 / 203
    image = f"BI /W {width} /H {height} /IM true /F /AHx ID {np.packbits(~dots, axis=1).tobytes().hex()}> EI"
    return dots, labels.pdf(f"{size[0]} 0 0 {size[1]} 0 0 cm {image}", size=size)


@pytest.mark.parametrize("kind", [("pwgraster", 3, 1), ("pwgraster", 18, 8), ("appleraster", 18, 8)], ids=str)
@pytest.mark.parametrize(
    "keys", [{}, {"crop": "label"}, {"unprintable": "1mm, 2mm, 4mm, 5mm"}, {"margin": "1mm", "crop": "label"}], ids=str
)
def test_a_raster_on_the_printer_s_grid_keeps_its_dots(tmp_path, kind, keys):
    dots, pdf = noise(406, 203, (9, 17, 33, 41))
    (tmp_path / "a").write_bytes(raster_of(pdf, *kind, dpi=203))
    assert np.array_equal(read_raster((tmp_path / "a").read_bytes())[0].inked, dots)
    run(tmp_path / "a", tmp_path, Ticket(preset="zebra-203", media="2x1in", **keys))
    (label,) = read_zpl((tmp_path / "a.zpl").read_bytes())
    assert np.array_equal(label[:, :406] == 0, dots)


@pytest.mark.parametrize("back", ["flipped", "rotated"])
def test_the_backs_of_sheets_are_turned_upright(tmp_path, back):
    source, keys = write_pdf(tmp_path / "two.pdf", [(72, 90)] * 2), {"dpi": 100, "preview": False}
    run(source, tmp_path, Ticket(format="pwg", sides="two-sided-long-edge", sheet_back=back, **keys))
    for folder, path in (("direct", source), ("again", tmp_path / "two.pwg")):
        run(path, tmp_path / folder, Ticket(**keys))
    assert np.array_equal(*(read_grey(tmp_path / folder / "two_p0002_K.tif") for folder in ("direct", "again")))


@pytest.mark.parametrize("device", ["pwgraster", "appleraster"])
def test_a_raster_that_is_cut_short_is_refused_or_on_request_printed(tmp_path, pdf, device):
    data = raster_of(pdf.read_bytes(), device, 18, 8)
    whole, _ = plates(tmp_path, data)
    assert inspect_file(tmp_path / "a").completeness is not Completeness.CUT_SHORT
    with pytest.raises(InputError, match="page 3 is cut short"):
        plates(tmp_path, data[:-40])
    assert inspect_file(tmp_path / "a").completeness is Completeness.CUT_SHORT
    found, report = plates(tmp_path, data[:-40], allow_damaged=True)
    assert np.array_equal(found[2][:100], whole[2][:100]) and report["notices"][0]["code"] == "damaged"


def test_a_header_cannot_ask_for_more_than_the_limits(tmp_path):
    def apple(pages, pixel_bits, space, side):
        return (
            b"UNIRAST\0"
            + struct.pack(">IBBB9xIII8x", pages, pixel_bits, space, 1, side, side, 100)
            + b"\xff\x80" * -(-side // 256)
        )

    assert not plates(tmp_path, apple(1, 8, 0, 300))[0][0].any()
    for data, cause in (
        (apple(1, 8, 0, 10**6), "too large"),
        (apple(2, 8, 0, 9), "are lost"),
        (apple(1, 24, 2, 9), "not grey"),
    ):
        with pytest.raises(InputError, match=cause):
            plates(tmp_path, data)
