"""The pictures that the inspection of a PDF lists, with their places and resolutions."""

import numpy as np
import pikepdf
import pytest
import zxingcpp
from pikepdf import Dictionary, Name
from PIL import Image, ImageDraw, ImageFilter

from rip_workers.base.limits import Limits
from rip_workers.raster.geometry import Crop
from rip_workers.raster.pdf import reader
from rip_workers.raster.pdf.objects import detail, prepare
from rip_workers.raster.source import Source
from rip_workers.ticket.model import Ticket
from tests.raster.artwork import FILL, document, encoded, fax_data, form, noise, pdf_image, spot, with_resources
from tests.raster.running import rip

PLACED = "72 0 0 36 36 72 cm /I Do"
BOX = (12.7, 12.7, 38.1, 25.4)


def page_with(commands, pixels=None, **keys):
    pdf = document(commands, size=(216, 144), **keys)
    pixels = noise(20, 30) if pixels is None else np.asarray(pixels)
    return with_resources(pdf, XObject={"I": pdf_image(pdf, pixels, Name.DeviceGray)})


def logo(size=40):
    picture = Image.new("L", (size, size), 255)
    ImageDraw.Draw(picture).ellipse((size // 4, size // 4, size * 3 // 4, size * 3 // 4), 0)
    return picture


@pytest.fixture
def source_of(tmp_path):
    def make(pdf, **keys):
        pdf.save(tmp_path / "input")
        return Source.of(tmp_path / "input", Ticket(**keys), Limits(), tmp_path, print)

    return make


@pytest.fixture
def listed(source_of):
    return lambda pdf, **keys: prepare.inspect(source_of(pdf, **keys)).contents.pictures.get(1, [])


def test_the_confined_child_gives_the_place_and_the_coarser_axis(source_of):
    assert reader.measure(source_of(page_with(PLACED), width="1m")).pictures == {1: [(BOX, 30)]}
    assert reader.measure(source_of(page_with(FILL))).pictures == {}


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
@pytest.mark.parametrize(
    "commands",
    [
        PLACED,
        "0 72 -36 0 100 20 cm /I Do",
        f"q 9 0 0 9 0 0 cm Q 50 0 20 200 re W n {PLACED}",
        f"50 80 m 70 80 l 70 90 l 50 90 l W* n {'0 0 m n ' * 3000} {PLACED}",
        "72 0 0 36 -30 120 cm /I Do",
        f"{PLACED} /Span <</Alt [(John Doe)]>> BDC EMC",
    ],
    ids=["plain", "turned", "clipped", "clipped in a long drawing", "over the edge", "before a string with Do"],
)
def test_the_box_is_where_ghostscript_puts_ink(commands, turn, listed, tmp_path):
    pdf = page_with(commands, noise(20, 30) // 2, Rotate=turn, CropBox=[10, 10, 200, 140])
    (picture,) = listed(pdf)
    rows, columns = rip((tmp_path / "input").read_bytes()).black.nonzero()
    inked = np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]) * 25.4 / 72
    assert picture.box == pytest.approx(inked, abs=0.4) and picture.ppi == 30


def test_crops_and_user_units(source_of, listed):
    source = source_of(page_with(PLACED)).with_crops({1: Crop(1 / 3, 0, 1, 0.5, 0)})
    assert prepare.inspect(source).contents.pictures == {1: [((0, 12.7, 12.7, 25.4), 30)]}
    assert listed(page_with(PLACED, UserUnit=2)) == [((25.4, 25.4, 76.2, 50.8), 15)]


def test_forms_stamps_and_inline_images(listed):
    pdf = page_with("1 0 0 1 36 72 cm /F Do")
    inner = form(pdf, "36 0 0 18 0 0 cm /I Do", box=(0, 0, 18, 18), Matrix=[2, 0, 0, 2, 0, 0])
    pdf.pages[0].Resources.XObject.F = inner
    assert listed(pdf) == [((12.7, 12.7, 25.4, 25.4), 30)]
    pdf.pages[0].Contents = pdf.make_stream(b"")
    for flags, expected in ((4, [(BOX, 15)]), (0, [])):
        pdf.pages[0].Annots = [Dictionary(Subtype=Name.Stamp, F=flags, Rect=[36, 72, 108, 108], AP={"/N": inner})]
        assert listed(pdf) == expected
    for pixels, expected in ((noise(20, 30), [(BOX, 30)]), (noise(20, 30) * 0, [])):
        inline = f"BI /W 30 /H 20 /BPC 8 /CS /G /F /AHx ID {pixels.tobytes().hex()}> EI"
        assert listed(page_with(PLACED.replace("/I Do", inline))) == expected


def test_pictures_that_do_not_print_are_left_out(listed):
    assert listed(page_with("72 0 0 36 300 0 cm /I Do")) == listed(page_with("0 0 0 0 9 9 cm /I Do")) == []
    pdf = page_with(f"/Clear gs {PLACED}")
    pdf.pages[0].Resources.ExtGState = {"/Clear": {"/ca": 0}}
    assert listed(pdf) == []
    for commands in (f"/OC /L BDC /Span BMC {PLACED} EMC EMC", PLACED):
        pdf = page_with(commands)
        layer = pdf.make_indirect(Dictionary(Type=Name.OCG, Name="Sketch"))
        pdf.Root.OCProperties = Dictionary(OCGs=[layer], D=Dictionary(OFF=[layer]))
        pdf.pages[0].Resources.Properties = {"/L": layer}
        if commands == PLACED:
            pdf.pages[0].Resources.XObject.I.OC = layer
        assert listed(pdf) == [] and listed(pdf, show_layers="Sketch") == [(BOX, 30)]


def test_a_pattern_tile_is_left_out(listed):
    pdf = page_with(f"/Pattern cs /P scn {FILL}")
    tile = form(pdf, "40 0 0 20 0 0 cm /I Do", PatternType=1, PaintType=1, TilingType=1, XStep=40, YStep=20)
    pdf.pages[0].Resources.Pattern = {"/P": tile}
    assert listed(pdf) == []


def code(kind, scale=1):
    barcode = zxingcpp.create_barcode("https://example.com/parcel/0123456789", getattr(zxingcpp.BarcodeFormat, kind))
    return np.array(zxingcpp.write_barcode_to_image(barcode, scale=scale))


STRETCHED = {
    "rule": lambda: noise(2, 90),
    "chart": lambda: noise(12, 12),
    "flat": lambda: np.full((30, 30), 90, np.uint8),
    "gradient": lambda: np.add.outer(np.arange(20) * 6, np.arange(20) * 6).astype(np.uint8),
    "shadow": lambda: logo().filter(ImageFilter.GaussianBlur(2)),
    **{kind: lambda kind=kind: code(kind) for kind in ("QRCode", "DataMatrix", "Aztec", "PDF417", "Code128")},
    "QR code of larger modules": lambda: code("QRCode", 3),
}


@pytest.mark.parametrize("kind", STRETCHED)
def test_what_is_stretched_on_purpose_is_left_out(kind, listed):
    assert listed(page_with(PLACED, STRETCHED[kind]()), width="2m") == []


@pytest.mark.parametrize("coding", ["jpeg", "fax", "stencil", "indexed", "spot", "16 bits", "soft mask"])
def test_a_logo_is_listed_and_a_flat_tone_is_not_in_each_coding(coding, listed):
    for pixels, expected in ((np.asarray(logo()), [(BOX, 40)]), (np.full((40, 40), 255, np.uint8), [])):
        pdf = page_with(PLACED, pixels)
        image = pdf.pages[0].Resources.XObject.I
        if coding == "jpeg":
            image.write(encoded(pixels, "JPEG"), filter=Name.DCTDecode)
        elif coding == "fax":
            options = Dictionary(K=-1, Columns=40, Rows=40)
            image.write(fax_data(pixels > 0), filter=Name.CCITTFaxDecode, decode_parms=options)
            image.BitsPerComponent = 1
        elif coding == "stencil":
            image.write(np.packbits(pixels > 0, axis=1).tobytes())
            image.ImageMask = True
            del image.ColorSpace, image.BitsPerComponent
        elif coding == "indexed":
            image.write((pixels // 255).tobytes())
            image.ColorSpace = [Name.Indexed, Name.DeviceRGB, 1, pikepdf.String(b"\xff\0\0\0\0\xff")]
        elif coding == "spot":
            image.ColorSpace = spot("Gold", [0, 0, 1, 0])
        elif coding == "16 bits":
            image.write(pixels.repeat(2).tobytes())
            image.BitsPerComponent = 16
        else:
            pdf.pages[0].Resources.XObject.I = pdf_image(pdf, noise(1, 1), Name.DeviceGray, SMask=image)
        assert listed(pdf) == expected


def test_lettering_of_two_tones_is_no_barcode(listed):
    picture = Image.new("1", (80, 20), 1)
    ImageDraw.Draw(picture).text((2, 2), "ACME Shipping", 0)
    assert listed(page_with(PLACED, picture.convert("L"))) == [(BOX, 40)]


def test_only_the_five_coarsest_are_kept_and_specks_do_not_displace_them(listed):
    large = "".join(f"q {side} 0 0 {side} 0 0 cm /I Do Q " for side in range(40, 130, 10))
    pdf = page_with(large + "".join(f"q 9 0 0 200 {left} 0 cm /I Do Q " for left in range(9)), noise(20, 20))
    assert [picture.ppi for picture in listed(pdf)] == pytest.approx([12, 13.09, 14.4, 16, 18])


def test_a_fine_picture_is_listed_without_being_decoded(listed, monkeypatch):
    monkeypatch.setattr(detail, "has_detail", None)
    assert listed(page_with(PLACED, noise(150, 300))) == [(BOX, 300)]


def test_forms_that_multiply_or_draw_themselves_end(listed):
    pdf = page_with("/F Do")
    inner = form(pdf, f"/F Do {PLACED}", box=(0, 0, 216, 144))
    for _ in range(20):
        inner = form(pdf, "/G Do /G Do", box=(0, 0, 216, 144), Resources={"/XObject": {"/G": inner}})
    pdf.pages[0].Resources.XObject.F = inner
    assert listed(pdf) == [(BOX, 30)]
