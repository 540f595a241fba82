import re
import subprocess
import zlib

import numpy as np
import pikepdf
import pytest
from pikepdf import Array, Dictionary, Name

from rip_workers.base.errors import InputError
from tests.raster.artwork import (
    CORNER,
    FILL,
    document,
    encoded,
    font,
    form,
    noise,
    pdf_image,
    pdf_of,
    piped,
    saved,
    with_resources,
)
from tests.raster.running import rip

TEXT = "BT /F 18 Tf 2 3 Td (Hi) Tj ET"


def test_the_pixels_are_ghostscripts_own(tmp_path):
    artwork = pdf_of("0.3 g 1 1 m 30 19 35 2 39 9 c f")
    (tmp_path / "a.pdf").write_bytes(artwork)
    command = ["gs", "-q", "-sDEVICE=pgmraw", "-r1200x600", "-o", "-", tmp_path / "a.pdf"]
    expected = subprocess.run(command, capture_output=True, check=True).stdout
    black = rip(artwork, dpi="1200x600").black
    assert black.shape == (167, 667)
    assert (255 - black).tobytes() == expected[-black.size :]


@pytest.mark.parametrize("inks", ["K", "CMYK"])
def test_pixels_depend_on_neither_run_nor_bands_nor_threads(inks):
    content = "/G gs q 300 40 -30 280 40 5 cm /I Do Q 1 0 0 RG 0 0 m 90 400 200 -90 350 350 c S /S sh"
    pdf = document(FILL, content, size=(360, 360))
    ramp = Dictionary(FunctionType=2, Domain=[0, 1], C0=[0], C1=[1], N=1)
    pdf.pages[1].Resources = Dictionary(
        XObject=Dictionary(I=pdf_image(pdf, noise(50, 50, 3), Name.DeviceRGB)),
        ExtGState=Dictionary(G=Dictionary(ca=0.6)),
        Shading=Dictionary(
            S=Dictionary(ShadingType=2, ColorSpace=Name.DeviceGray, Coords=[0, 0, 50, 90], Function=ramp)
        ),
    )
    whole = rip(saved(pdf), dpi=500, inks=inks, rows=999).inks[1]
    assert np.array_equal(whole, rip(saved(pdf), dpi=500, inks=inks, run=[2], threads=3).ink)


def test_page_ranges_and_mixed_sizes():
    pdf = document(*(f"0 0 {number} 1 re f" for number in range(1, 7)))
    pdf.pages[3].MediaBox = [0, 0, 10, 30]
    result = rip(saved(pdf), pages="6,1,3-4")
    assert [page.number for page in result.pages] == [ink[-1].sum() // 255 for ink in result.inks] == [1, 3, 4, 6]
    assert result.inks[2].shape == (30, 10, 1)
    assert [ink.shape[:2] for ink in rip(saved(pdf), pages="3-4", width="1in").inks] == [(36, 72), (216, 72)]
    with pytest.raises(InputError, match="no page 7"):
        rip(saved(pdf), pages="7")


@pytest.mark.parametrize(
    ("box", "shape"), [("media", (20, 40)), ("crop", (18, 36)), ("bleed", (16, 32)), ("trim", (10, 20))]
)
def test_page_boxes_are_inked_to_their_edges(box, shape):
    artwork = pdf_of(FILL, CropBox=[2, 1, 38, 19], BleedBox=[4, 2, 36, 18], TrimBox=[30, 15, 10, 5])
    black = rip(artwork, page_box=box).black
    assert black.shape == shape and black.min() == 255


def test_odd_boxes():
    assert "no trim box" in rip(pdf_of(FILL), page_box="trim").warnings
    assert rip(pdf_of(FILL, CropBox=[-50, -50, 30, 99])).black.shape == (20, 30)
    assert np.array_equal(rip(pdf_of(CORNER, MediaBox=[40, 20, 0, 0])).black, rip(pdf_of(CORNER)).black)
    assert rip(pdf_of(FILL, size=(4, 0.1))).black.shape == (1, 4)


def assert_same_shape(found, expected):
    """Ghostscript inks every pixel that a shape touches, so an edge may move by one."""
    assert found.shape == expected.shape
    assert np.mean(found != expected) < 0.01


@pytest.mark.parametrize("own", [0, 90, -90, 540])
@pytest.mark.parametrize("rotate", [0, 90, 270])
def test_rotation_is_clockwise_and_adds_to_the_pages_own(own, rotate):
    upright = rip(pdf_of(CORNER), dpi=360).black
    assert_same_shape(
        rip(pdf_of(CORNER, Rotate=own), dpi=360, rotate=rotate).black, np.rot90(upright, -(own + rotate) // 90)
    )


def test_scale_mirror_and_negative():
    plain = rip(pdf_of(CORNER), dpi=360).black
    assert np.array_equal(rip(pdf_of(CORNER), dpi=360, mirror=True, negative=True).black, 255 - plain[:, ::-1])
    assert_same_shape(rip(pdf_of(CORNER, UserUnit=5)).black, plain)
    assert_same_shape(rip(pdf_of(CORNER, UserUnit=2, CropBox=[0, 0, 99, 99]), width="200pt").black, plain)
    assert_same_shape(rip(pdf_of(CORNER), width="100pt", rotate=90).black, np.rot90(plain, -1))
    assert rip(pdf_of(CORNER), dpi="200x100", height="2in", rotate=90).black.shape == (200, 200)
    both = rip(pdf_of(CORNER), width="1in", height="1in")
    assert both.black.shape == (72, 72) and "distort" in both.warnings


def layered():
    pdf = document("/OC /A BDC 0 0 10 20 re f EMC /OC /B BDC 10 0 10 20 re f EMC /C Do /OC /D BDC 30 0 10 20 re f EMC")
    art, cut, notes, mark = (
        pdf.make_indirect(Dictionary(Type=Name.OCG, Name=name)) for name in ("Art", "Cut", "Notes", "Mark")
    )
    notes.Usage, mark.Usage = (Dictionary(Print=Dictionary(PrintState=state)) for state in (Name.OFF, Name.ON))
    pdf.Root.OCProperties = Dictionary(OCGs=[art, cut, notes, mark], D=Dictionary(OFF=[cut, mark]))
    return saved(
        with_resources(
            pdf, Properties={"A": art, "B": cut, "D": mark}, XObject={"C": form(pdf, "20 0 10 20 re f", OC=notes)}
        )
    )


@pytest.mark.parametrize(
    ("keys", "printed"),
    [
        ({}, [1, 0, 0, 1]),
        ({"show_layers": "cut, Notes"}, [1, 1, 1, 1]),
        ({"hide_layers": "Art"}, [0, 0, 0, 1]),
        ({"hide_layers": "*", "show_layers": ["Cut"], "inks": "CMYK"}, [0, 1, 0, 0]),
    ],
)
def test_layers(keys, printed):
    assert list(rip(layered(), **keys).black[10, 5::10] // 255) == printed


def test_an_unknown_layer_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="Art, Cut"):
        rip(layered(), show_layers="Kut")


@pytest.mark.parametrize(("flags", "ink"), [(4, 255), (0, 0), (6, 0), (36, 255)])
def test_only_printable_annotations_print(flags, ink):
    pdf = document("")
    note = Dictionary(
        Type=Name.Annot, Subtype=Name.Stamp, Rect=[0, 0, 40, 20], F=flags, AP=Dictionary(N=form(pdf, FILL))
    )
    pdf.pages[0].Annots = [pdf.make_indirect(note)]
    assert rip(saved(pdf)).black[10, 20] == ink


@pytest.mark.parametrize("stale", [False, True])
@pytest.mark.parametrize("value", ["Filled", "Müller €", "Łódź"])
def test_a_filled_form_prints_its_values(stale, value):
    pdf = document("", size=(80, 20))
    field = pdf.make_indirect(
        Dictionary(
            Type=Name.Annot,
            Subtype=Name.Widget,
            FT=Name.Tx,
            T="name",
            V=value,
            F=4,
            Rect=[0, 0, 80, 20],
            DA="/Helv 14 Tf 0 g",
        )
    )
    pdf.pages[0].Annots = [field]
    pdf.Root.AcroForm = Dictionary(Fields=[field], DR=Dictionary(Font=Dictionary(Helv=font("Helvetica"))))
    if stale:
        field.AP, pdf.Root.AcroForm.NeedAppearances = Dictionary(N=form(pdf, "/Tx BMC EMC", (0, 0, 80, 20))), True
    result = rip(saved(pdf), allow_damaged=True)
    assert 30 < np.count_nonzero(result.black) < 600
    assert ("form field" in result.warnings) == (value == "Łódź")


@pytest.mark.parametrize("revision", [4, 6])
def test_passwords(revision):
    def locked(user):
        return saved(document(FILL), encryption=pikepdf.Encryption(user=user, owner="boss", R=revision))

    assert rip(locked("")).black.min() == rip(locked(""), password="another file's").black.min() == 255
    assert rip(locked("sésame"), password="sésame").black.min() == 255
    with pytest.raises(InputError, match="needs a password"):
        rip(locked("sésame"))
    with pytest.raises(InputError, match="password does not open") as refusal:
        rip(locked("sésame"), password="barley")
    assert "barley" not in str(refusal.value)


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
    assert result.black.min() == 255 and "repaired" in result.warnings


def test_sloppy_drawing_commands_print():
    assert rip(pdf_of(f"Q Q q BT BT ET 1 unknown {FILL}")).black.min() == 255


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


LOSSES = {
    "object": lambda: pdf_of(f"{CORNER} /Gone Do"),
    "flate image": lambda: with_image(zlib.compress(noise(64, 64).tobytes())[:900], Name.FlateDecode),
    "jpeg": lambda: with_image(encoded(noise(64, 64), "JPEG")[:900], Name.DCTDecode),
    "jpeg 2000": lambda: with_image(b"junk" * 99, Name.JPXDecode),
    "commands": with_cut_commands,
    "stream": without_second_stream,
    "page": without_second_page,
}


@pytest.mark.parametrize("inks", ["K", "CMYK"])
@pytest.mark.parametrize("loss", LOSSES)
def test_lost_content_fails_unless_allowed(loss, inks):
    with pytest.raises(InputError, match="--allow-damaged"):
        rip(LOSSES[loss](), inks=inks)
    result = rip(LOSSES[loss](), inks=inks, allow_damaged=True)
    assert result.black[-1, 0] == 255 and "may be missing" in result.warnings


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


def test_a_substituted_font_is_named():
    def using(name):
        return saved(with_resources(document(TEXT), Font={"F": font(name)}))

    assert rip(using("Times-BoldItalic"), strict_fonts=True).warnings == ""
    assert "Nonesuch Sans" in rip(using("Nonesuch Sans")).warnings
    with pytest.raises(InputError, match="Nonesuch"):
        rip(using("Nonesuch"), strict_fonts=True)


def test_a_missing_cid_font_is_named():
    system = Dictionary(Registry="Adobe", Ordering="Identity", Supplement=0)
    described = Dictionary(Type=Name.FontDescriptor, FontName=Name.Nonesuch, Flags=4)
    glyphs = Dictionary(
        Type=Name.Font,
        Subtype=Name.CIDFontType2,
        BaseFont=Name.Nonesuch,
        CIDSystemInfo=system,
        FontDescriptor=described,
    )
    composite = Dictionary(
        Type=Name.Font,
        Subtype=Name.Type0,
        BaseFont=Name.Nonesuch,
        Encoding=Name("/Identity-H"),
        DescendantFonts=[glyphs],
    )
    with pytest.raises(InputError, match="Nonesuch"):
        rip(saved(with_resources(document(TEXT), Font={"F": composite})), strict_fonts=True)


def test_an_embedded_font_is_no_substitute_unless_it_is_broken():
    program = b"%!\n/Palatino-Roman 99 selectfont 9 9 moveto (Hi) show showpage"
    artwork = piped(program, "gs", "-q", "-sDEVICE=pdfwrite", "-o", "-", "-")
    assert rip(artwork, strict_fonts=True).warnings == ""
    pdf = document(TEXT)
    broken = font("Broken")
    broken.FontDescriptor = Dictionary(
        Type=Name.FontDescriptor, FontName=Name.Broken, Flags=32, FontFile=pdf.make_stream(b"junk" * 50)
    )
    with pytest.raises(InputError, match="Broken"):
        rip(saved(with_resources(pdf, Font={"F": broken})), strict_fonts=True)
