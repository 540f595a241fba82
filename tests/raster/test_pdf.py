import subprocess

import numpy as np
import pikepdf
import pytest
from pikepdf import Dictionary, Name

from rip_workers import Ticket, run
from rip_workers.base.errors import InputError
from tests.raster.artwork import (
    CORNER,
    FILL,
    document,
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


@pytest.mark.slow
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


def layered(cut_name="Cut"):
    pdf = document("/OC /A BDC 0 0 10 20 re f EMC /OC /B BDC 10 0 10 20 re f EMC /C Do /OC /D BDC 30 0 10 20 re f EMC")
    art, cut, notes, mark = (
        pdf.make_indirect(Dictionary(Type=Name.OCG, Name=name)) for name in ("Art", cut_name, "Notes", "Mark")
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


@pytest.mark.parametrize("pages", ["3", "4-5", "1,5", "2,3,6"])
@pytest.mark.parametrize("keys", [{"rotate": 90}, {"inks": "CMYK", "page_box": "media"}, {"crop": "content"}], ids=str)
def test_later_pages_print_from_an_edited_copy(pages, keys):
    artwork = saved(document(*(f"{0.7 - number / 10:.1f} g 0 0 40 20 re f" for number in range(1, 7)), Rotate=360))
    result = rip(artwork, pages=pages, **keys)
    assert [round(int(ink.max()) / 25.5) - 3 for ink in result.inks] == [page.number for page in result.pages]
    assert len(result.pages) == len(pages.replace("-", ",").split(",")) and not result.warnings


def test_the_page_list_for_ghostscript_9_56_picks_the_same_pages(monkeypatch):
    artwork = saved(document(*(f"{number / 10} g 0 0 40 20 re f" for number in range(1, 7))))
    usual = rip(artwork, pages="2,3,6").inks
    monkeypatch.setattr("rip_workers.raster.pdf.page_plan.ghostscript_version", lambda: "9.56.1")
    assert len(usual) == 3 and np.array_equal(rip(artwork, pages="2,3,6").inks, usual)


def test_a_layer_with_a_comma_is_named_in_quotes():
    assert list(rip(layered("Cut, outer"), show_layers='"cut, outer",Notes').black[10, 5::10] // 255) == [1, 1, 1, 1]
    with pytest.raises(InputError, match=r'Art, "Cut, outer", .* double quotes'):
        rip(layered("Cut, outer"), show_layers="Cut, outer")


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


def test_the_report_names_the_ghostscript_that_drew(tmp_path):
    (tmp_path / "page.pdf").write_bytes(pdf_of(FILL))
    report = run(tmp_path / "page.pdf", tmp_path / "out", Ticket(dpi=72))
    assert report["ghostscript"] == piped(b"", "gs", "--version").decode().strip()
