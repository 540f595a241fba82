"""Ghostscript is made to draw wrongly by giving it another file than PDFium gets."""

import re

import pytest
from pikepdf import Array, Dictionary, Name

from rip_workers.base.errors import InputError
from tests.raster.artwork import document, font, form, noise, pdf_image, pdf_of, saved, shading, spot
from tests.raster.running import replace_ghostscript, rgba, rip

SIZE = (288, 432)  # a label of 4 by 6 inches
PARTS = {
    "block": "q 0 0.5 1 0.5 k 144 288 72 72 re f Q",
    "line of text": "BT /F 10 Tf 20 200 Td (Best before the end of March) Tj ET",
    "bar code": "".join(f"{20 + 3 * bar} 120 1 30 re f " for bar in range(40)),
    "picture": "q 100 0 0 60 20 20 cm /I Do Q",
}


def label(*pages):
    pdf = document(*(" ".join(["q Q", *parts]) for parts in pages), size=SIZE)
    image = pdf_image(pdf, noise(8, 8), Name.DeviceGray)
    for page in pdf.pages:
        page.Resources = Dictionary(Font=Dictionary(F=font("Helvetica")), XObject=Dictionary(I=image))
    return saved(pdf)


WHOLE = label(PARTS.values())


@pytest.fixture
def ghostscript_draws(tmp_path, monkeypatch):
    def arrange(artwork, says=""):
        (tmp_path / "other.pdf").write_bytes(artwork)
        replace_ghostscript(tmp_path, monkeypatch, '"$@"', f"ln -sf '{tmp_path}/other.pdf' input; echo '{says}' >&2")

    return arrange


@pytest.mark.slow
@pytest.mark.parametrize(("inks", "dpi"), [("K", 203), ("CMYK", 72), ("K", 600)])
@pytest.mark.parametrize("lost", PARTS)
def test_a_part_that_is_not_drawn_is_noticed(ghostscript_draws, lost, inks, dpi):
    assert rip(WHOLE, inks=inks, dpi=dpi).warnings == ""
    ghostscript_draws(label([commands for part, commands in PARTS.items() if part != lost]))
    assert "page 1 is in doubt: it has much less ink" in rip(WHOLE, inks=inks, dpi=dpi).warnings


@pytest.mark.parametrize(("keys", "left"), [({}, 50.8), ({"mirror": True}, 25.4), ({"negative": True}, 50.8)])
def test_the_warning_says_which_page_and_where(ghostscript_draws, keys, left):
    ghostscript_draws(label([], [PARTS["block"]], []))
    (warning,) = rip(label([], [], []), dpi=150, **keys).warnings.splitlines()
    found = re.search(
        r"page 2 .* more ink .* (\d+) to (\d+) mm from the left and (\d+) to (\d+) mm from the top", warning
    )
    assert [int(number) for number in found.groups()] == pytest.approx([left, left + 25.4, 25.4, 50.8], abs=3)


@pytest.mark.parametrize("bar", ["{} 100 0.5 200 re f ", "0.3 w {0} 100 m {0} 300 l S "])
def test_fine_bars_are_not_in_doubt(bar):
    bars = "".join(bar.format(20 + 1.5 * number) for number in range(150))
    assert rip(label([bars]), dpi=600).warnings == ""


def test_the_ticket_makes_doubt_an_error_or_turns_the_check_off(ghostscript_draws):
    ghostscript_draws(label([]))
    with pytest.raises(InputError, match=r"page 1 is in doubt.*--second-opinion warn"):
        rip(WHOLE, second_opinion="fail")
    with pytest.raises(InputError, match="page 1 is in doubt"):
        rgba(WHOLE, lambda *_: (200, 300), second_opinion="fail")
    assert rip(WHOLE, second_opinion="off").warnings == ""


def test_it_settles_a_message_that_nobody_knows(ghostscript_draws):
    ghostscript_draws(WHOLE, says="Error: the gizmo is unwell")
    assert rip(WHOLE, second_opinion="fail").warnings == "a fault in the file was repaired: the gizmo is unwell"
    assert "in doubt" in rip(WHOLE, second_opinion="off").warnings
    with pytest.raises(InputError, match=r"not drawn right.*gizmo.*--allow-damaged"):
        rip(label([*PARTS.values(), "20 300 100 100 re f"]))


def on_purpose():
    """Pages that we rightly draw otherwise than a viewer, or than any other renderer."""
    fill, gold = "0 0 288 432 re f", spot("Gold", [0, 0.2, 0.9, 0.2])
    settings = {"O": Dictionary(OP=True, op=True, OPM=1), "T": Dictionary(ca=0.5, BM=Name.Multiply)}
    pdf = document(
        f"0 0 0 1 k {fill} /O gs 0 0 0.3 0 k 20 20 200 200 re f",
        f"1 1 0 0 k {fill} /O gs /S cs 0.2 scn 20 20 200 200 re f",
        "/S cs 1 scn 20 20 200 200 re f /T gs 0 1 1 0 k 99 99 150 300 re f",
        "q 7.2 0 0 1 0 0 cm /G sh Q",
        f"/OC /Screen BDC {fill} EMC /OC /Print BDC 20 20 99 99 re f EMC",
        "0 w " + "".join(f"0 {y} m 288 {y} l S " for y in range(0, 432, 9)),
        "".join(f"BT /F 3 Tf 9 {y} Td ({'small print ' * 17}) Tj ET " for y in range(9, 420, 4)),
        f"0.03 0 0 0 k {fill} 1 1 1 1 k 20 20 99 99 re f 0 0 1 0 k 150 20 99 99 re f",
        "q Q",
        size=SIZE,
    )
    layers = {
        name: pdf.make_indirect(
            Dictionary(Type=Name.OCG, Name=name, Usage=Dictionary(Print=Dictionary(PrintState=state)))
        )
        for name, state in (("Screen", Name.OFF), ("Print", Name.ON))
    }
    pdf.Root.OCProperties = Dictionary(OCGs=list(layers.values()), D=Dictionary(OFF=[layers["Print"]]))
    kinds = {"ColorSpace": {"S": gold}, "Font": {"F": font("Times-Roman")}, "Shading": {"G": shading(gold, [0], [1])}}
    for number, page in enumerate(pdf.pages):
        states = {name: settings[name] for name in ("O" if number < 2 else "T" if number == 2 else "")}
        listed = kinds | {"Properties": layers, "ExtGState": states}
        page.Resources = Dictionary(**{kind: Dictionary(**items) for kind, items in listed.items()})
    look = Dictionary(N=form(pdf, fill))
    pdf.pages[-1].Annots = Array(
        Dictionary(Subtype=Name.Stamp, Rect=[20, 100 * row, 200, 100 * row + 80], F=flags, AP=look)
        for row, flags in enumerate((0, 4, 6, 36))
    )
    return saved(pdf)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"dpi": 300},
        {"dpi": 36},
        {"inks": "CMYK", "dpi": 150},
        {"inks": "CMYK,all", "dpi": 100},
        {"inks": "K,Gold", "rotate": 90, "width": "40mm", "dpi": 203},
        {"show_layers": "*", "negative": True, "mirror": True, "stretch": True},
    ],
    ids=str,
)
def test_what_we_draw_differently_on_purpose_raises_no_doubt(keys):
    assert len(rip(on_purpose(), second_opinion="fail", **keys).pages) == 9


@pytest.mark.parametrize("size", [(1, 1), (3, 14000), (14000, 5000)])
def test_any_shape_of_page_can_be_compared(size):
    artwork = pdf_of(f"0 0 {size[0] / 2} {size[1] / 2} re f", size=size)
    assert rip(artwork, dpi=72 if size[0] < 9 else 10, second_opinion="fail").black.any()
