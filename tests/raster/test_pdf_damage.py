"""Flaws that do no harm print, and lost content is refused, whatever Ghostscript says of them."""

import re
import zlib

import numpy as np
import pikepdf
import pytest
from pikepdf import Array, Dictionary, Name

from rip_workers.base.errors import InputError
from rip_workers.raster.ghostscript.process import ghostscript_version
from tests.raster.artwork import (
    CORNER,
    FILL,
    TEXT,
    document,
    encoded,
    fax_data,
    font,
    form,
    noise,
    pdf_image,
    pdf_of,
    saved,
    with_resources,
)
from tests.raster.running import replace_ghostscript, rip


@pytest.mark.parametrize("junk", [b"\r\n", b"From: a mailer\n" * 300])
def test_the_signature_need_not_come_first(junk):
    assert rip(junk + pdf_of(FILL)).black.min() == 255


@pytest.mark.parametrize(
    "harm",
    [
        lambda data: re.sub(rb"startxref\n\d+", b"startxref\n7", data),
        lambda data: data.replace(b"\n1 0 obj", b"\n%padding\n1 0 obj"),
        lambda data: data[: data.rindex(b"startxref")],
        lambda data: re.sub(rb"/Length \d\d", b"/Length 11", data),
    ],
)
def test_harmless_damage_is_repaired_with_a_warning(harm):
    result = rip(harm(pdf_of(FILL)))
    assert result.black.min() == 255 and "repaired" in result.warnings


def test_a_file_that_only_ghostscript_cannot_open_is_copied_first():
    pdf = document(FILL)
    pdf.trailer.Info = pdf.Root.Pages
    result = rip(saved(pdf))
    assert result.black.min() == 255
    assert "repaired" in result.warnings or ghostscript_version().startswith("9.")  # those open it as it is


def test_sloppy_drawing_commands_print():
    assert rip(pdf_of(f"Q Q q BT BT ET 1 unknown {FILL}")).black.min() == 255


def flawed(flaw):
    pdf = document(f"/G gs /X Do {TEXT}")
    with_resources(pdf, Font={"F": font("Helvetica")}, ExtGState={"G": Dictionary()}, XObject={"X": form(pdf, CORNER)})
    flaw(pdf.pages[0].obj)
    return saved(pdf)


FLAWS = {
    "font without a type": lambda page: page.Resources.Font.F.__delitem__("/Type"),
    "default transfer": lambda page: page.Resources.ExtGState.G.__setitem__("/TR", Name.Default),
    "unknown blend mode": lambda page: page.Resources.ExtGState.G.__setitem__("/BM", Name.Nonesuch),
    "dangling annotation": lambda page: page.__setitem__("/Annots", Array([None])),
    "annotation without a place": lambda page: page.__setitem__("/Annots", Array([Dictionary(Subtype=Name.Link)])),
    "form without a box": lambda page: page.Resources.XObject.X.__delitem__("/BBox"),
    "unused dangling resource": lambda page: page.Resources.XObject.__setitem__("/Y", 7),
}


@pytest.mark.slow
@pytest.mark.parametrize("inks", ["K", "CMYK"])
@pytest.mark.parametrize("flaw", FLAWS)
def test_a_harmless_flaw_changes_no_dot(flaw, inks):
    result = rip(flawed(FLAWS[flaw]), inks=inks, second_opinion="fail")
    assert result.black.any() and np.array_equal(result.ink, rip(flawed(lambda page: None), inks=inks).ink)


def with_image(data, name):
    pdf = document(f"{CORNER} 20 0 0 20 20 0 cm /I Do")
    image = pdf_image(pdf, noise(64, 64), Name.DeviceGray, data, Filter=name)
    return saved(with_resources(pdf, XObject={"I": image}), compress_streams=False)


def with_cut_commands():
    pdf = document("")
    packer = zlib.compressobj()
    pdf.pages[0].Contents.write(
        packer.compress(f"{CORNER}\n".encode()) + packer.flush(zlib.Z_SYNC_FLUSH) + b"\x1b\x07\x11",
        filter=Name.FlateDecode,
    )
    return saved(pdf, compress_streams=False)


def without_second_stream():
    pdf = document("")
    pdf.pages[0].Contents = Array([pdf.make_stream(CORNER.encode()), pdf.make_stream(b"LOST")])
    data = saved(pdf, compress_streams=False)
    start = data.rindex(b"endobj", 0, data.index(b"LOST")) + 7
    return data[:start] + data[data.index(b"endobj", start) + 7 :]


def without_second_page():
    return re.sub(rb"(/Kids \[ \d 0 R )\d", rb"\g<1>9", pdf_of(CORNER, CORNER))


def with_cut(kind, used=True):
    """A page with a resource whose stream is truncated."""
    commands = {
        "form": "/R Do",
        "mask": "20 0 0 20 20 0 cm /R Do",
        "pattern": "/Pattern cs /R scn 20 0 20 20 re f",
        "font": "BT /R 18 Tf 22 3 Td (Hi) Tj ET",
        "soft mask": "/R gs 20 0 20 20 re f",
    }
    pdf = document(f"{CORNER} {commands[kind] * used}")
    packed = zlib.compress("".join(f"{x % 20 + 20} {x // 20} 1 1 re f\n" for x in noise(900)).encode())
    cut = {"data": packed[: len(packed) // 2], "Filter": Name.FlateDecode}
    drawing = pdf.make_stream(**cut, Subtype=Name.Form, BBox=[0, 0, 40, 20], Group=Dictionary(S=Name.Transparency))
    tile = {"PatternType": 1, "PaintType": 1, "TilingType": 1, "XStep": 40, "YStep": 20, "BBox": [0, 0, 40, 20]}
    mask = pdf_image(pdf, noise(200, 200), Name.DeviceGray, **cut)
    typeface = font("Cut")
    typeface.FontDescriptor = Dictionary(FontName=Name.Cut, Flags=32, FontFile=pdf.make_stream(**cut))
    group, item = {
        "form": ("XObject", drawing),
        "mask": ("XObject", pdf_image(pdf, noise(8, 8), Name.DeviceGray, SMask=mask)),
        "pattern": ("Pattern", pdf.make_stream(**cut, **tile, Resources=Dictionary())),
        "font": ("Font", typeface),
        "soft mask": ("ExtGState", Dictionary(SMask=Dictionary(S=Name.Alpha, G=drawing))),
    }[kind]
    return saved(with_resources(pdf, **{group: {"R": item}}), compress_streams=False)


def with_fax(share):
    pdf, data = document(f"{CORNER} 20 0 0 20 20 0 cm /I Do"), fax_data(bits := noise(64, 64) > 127)
    options = Dictionary(K=-1, Columns=64, Rows=64)
    image = pdf_image(pdf, bits, Name.DeviceGray, data[: int(len(data) * share)], DecodeParms=options)
    image.Filter, image.BitsPerComponent = Name.CCITTFaxDecode, 1
    return saved(with_resources(pdf, XObject={"I": image}), compress_streams=False)


CUT = ("form", "mask", "pattern", "font", "soft mask")
LOSSES = {
    **{f"cut {kind}": lambda kind=kind: with_cut(kind) for kind in CUT},
    "font": lambda: pdf_of(f"{CORNER} BT /Gone 18 Tf 22 3 Td (Hi) Tj ET"),
    "gradient": lambda: pdf_of(f"{CORNER} /Gone sh"),
    "pattern": lambda: pdf_of(f"{CORNER} /Pattern cs /Gone scn 20 0 20 20 re f"),
    "colour space": lambda: pdf_of(f"{CORNER} /Gone cs 1 scn 20 0 20 20 re f"),
    "short image": lambda: with_image(zlib.compress(noise(30, 64).tobytes()), Name.FlateDecode),
    "fax": lambda: with_fax(0.4),
    "jbig2": lambda: with_image(b"\0\0\0\0\x30\0\1\0\0\0\x13short", Name.JBIG2Decode),
    "object": lambda: pdf_of(f"{CORNER} /Gone Do"),
    "flate image": lambda: with_image(zlib.compress(noise(64, 64).tobytes())[:900], Name.FlateDecode),
    "jpeg": lambda: with_image(encoded(noise(64, 64), "JPEG")[:900], Name.DCTDecode),
    "jpeg 2000": lambda: with_image(b"junk" * 99, Name.JPXDecode),
    "commands": with_cut_commands,
    "stream": without_second_stream,
    "page": without_second_page,
}


@pytest.mark.slow
@pytest.mark.parametrize("inks", ["K", "CMYK"])
@pytest.mark.parametrize("loss", LOSSES)
def test_lost_content_is_refused(loss, inks):
    with pytest.raises(InputError, match="--allow-damaged"):
        rip(LOSSES[loss](), inks=inks)


@pytest.mark.slow
@pytest.mark.parametrize("inks", ["K", "CMYK"])
@pytest.mark.parametrize("loss", LOSSES)
def test_what_is_left_prints_if_damage_is_allowed(loss, inks):
    result = rip(LOSSES[loss](), inks=inks, allow_damaged=True)
    assert result.black[-1, 0] == 255 and "may be missing" in result.warnings


@pytest.mark.parametrize("loss", LOSSES)
def test_lost_content_is_found_without_a_word_from_either_renderer(loss, tmp_path, monkeypatch):
    replace_ghostscript(tmp_path, monkeypatch, '"$@" 2>/dev/null')
    with pytest.raises(InputError, match="--allow-damaged"):
        rip(LOSSES[loss](), second_opinion="off")


@pytest.mark.parametrize("kind", CUT)
def test_a_broken_resource_that_is_never_drawn_does_no_harm(kind):
    assert np.array_equal(rip(with_cut(kind, used=False), second_opinion="fail").ink, rip(pdf_of(CORNER)).ink)


def test_a_whole_fax_image_prints():
    result = rip(with_fax(1))
    assert result.black[:, 20:].any() and not result.warnings


@pytest.mark.parametrize("nested", ["forms", "arrays"])
def test_deep_nesting_is_refused(nested):
    pdf = document("/X Do")
    inner = form(pdf, CORNER)
    for _ in range(3000 if nested == "forms" else 1):
        inner = form(pdf, "/X Do", Resources=Dictionary(XObject=Dictionary(X=inner)))
    data = saved(with_resources(pdf, XObject={"X": inner}))
    if nested == "arrays":
        data = data.replace(b"/BBox", b"/Deep " + b"[" * 100_000 + b"]" * 100_000 + b" /BBox")
    with pytest.raises(InputError, match=r"nest|damaged"):
        rip(data)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"linearize": True}, {"object_stream_mode": pikepdf.ObjectStreamMode.generate}]
)
def test_a_truncated_file_is_refused_or_whole(options):
    pdf = document(CORNER, "20 0 0 20 0 0 cm /I Do", FILL)
    pdf.pages[1].Resources = Dictionary(XObject=Dictionary(I=pdf_image(pdf, noise(20, 20), Name.DeviceGray)))
    data = saved(pdf, **options)
    whole = rip(data).inks
    for length in range(20, len(data), len(data) // 25):
        try:
            found = rip(data[:length]).inks
        except InputError:
            continue
        assert np.array_equal(found, whole), length
