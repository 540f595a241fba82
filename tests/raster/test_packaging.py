"""PDFs from packaging and design programs: processing steps, Illustrator's notice, and spots under transparency."""

import numpy as np
import pytest
from pikepdf import Dictionary, Name

from rip_workers.base.errors import InputError
from tests.raster.artwork import CORNER, document, font, form, saved, spot, with_resources
from tests.raster.running import rip


def with_step(group, in_form=False):
    """The artwork is the left quarter, and the step draws the right half in the spot Tool."""
    step = "/S cs 1 scn 20 0 20 20 re f"
    pdf = document("0 0 10 20 re f " + ("/X Do" if in_form else f"/OC /L BDC {step} EMC"))
    about = Dictionary(GTS_ProcStepsGroup=Name(f"/{group}"))
    layer = pdf.make_indirect(Dictionary(Type=Name.OCG, Name="Step", GTS_Metadata=about))
    pdf.Root.OCProperties = Dictionary(OCGs=[layer], D=Dictionary(ON=[layer]))
    tool, drawing = spot("Tool", [0, 0, 0, 1]), form(pdf, step, OC=layer)
    return saved(with_resources(pdf, Properties={"L": layer}, ColorSpace={"S": tool}, XObject={"X": drawing}))


def inked_columns(result):
    counts = zip(result.pages[0].channels, result.ink[10].sum(axis=0) // 255, strict=True)
    return {ink: count for ink, count in counts if count or ink not in "CMY"}


@pytest.mark.slow
@pytest.mark.parametrize("in_form", [False, True])
@pytest.mark.parametrize(
    ("group", "keys", "columns"),
    [
        ("Structural", {}, {"K": 10}),
        ("Dimensions", {"inks": "K,all"}, {"K": 10}),
        ("Structural", {"inks": "CMYK"}, {"K": 10}),
        ("Structural", {"show_layers": "Step"}, {"K": 30}),
        ("Structural", {"inks": "K,tool"}, {"K": 10, "tool": 20}),
        ("White", {}, {"K": 10}),
        ("White", {"inks": "K,all"}, {"K": 10, "Tool": 20}),
        ("Varnish", {"inks": "K,Tool", "hide_layers": "Step"}, {"K": 10, "Tool": 0}),
    ],
    ids=str,
)
def test_a_processing_step_prints_only_when_asked_for(group, keys, columns, in_form):
    assert inked_columns(rip(with_step(group, in_form), second_opinion="fail", **keys)) == columns


def test_a_step_that_is_left_out_is_named():
    assert "Step" in rip(with_step("Structural")).warnings


def from_illustrator(text, drawing=""):
    pdf = document(f"{drawing} BT /F 4 Tf 1 9 Td ({text}) Tj ET", size=(400, 20))
    pdf.pages[0].PieceInfo = Dictionary(Illustrator=Dictionary(Private=Dictionary()))
    return saved(with_resources(pdf, Font={"F": font("Helvetica")}))


@pytest.mark.parametrize(
    "text",
    ["A file saved without PDF Content", "Adobe Illustrator: ohne PDF. Bitte in Adobe Illustrator mit PDF speichern"],
)
def test_illustrators_notice_is_refused_but_artwork_with_its_words_prints(text):
    with pytest.raises(InputError, match="Create PDF Compatible File"):
        rip(from_illustrator(text))
    assert rip(from_illustrator(text, CORNER)).black.any()
    assert rip(from_illustrator("Made with Adobe Illustrator"), dpi=200).black.any()


@pytest.mark.slow
@pytest.mark.parametrize("overprint", [False, True])
@pytest.mark.parametrize(("side", "dpi"), [(8, 72), (72, 150), (72, 540), (72, 560), (720, 20), (720, 150)])
def test_spots_survive_transparency_at_every_size(side, dpi, overprint):
    """From the left: the spot alone, the spot over black, a half-transparent black, and paper."""
    commands = "0 0 0 1 k 1 0 1 4 re f q /O gs /S cs 1 scn 0 0 2 4 re f Q /T gs 2 0 1 4 re f"
    pdf = document(*[f"{side / 4} 0 0 {side / 4} 0 0 cm {commands}"] * 2, size=(side, side))
    states = {"O": Dictionary(OP=overprint, op=overprint), "T": Dictionary(ca=0.5)}
    for page in pdf.pages:
        page.Resources = Dictionary(ColorSpace={"/S": spot("Sun", [0, 0, 1, 0])}, ExtGState=Dictionary(**states))
    black, sun = [0, 255 * overprint, 128, 0], [255, 255, 0, 0]
    for inks, wanted in (
        ("CMYK,Sun", [*[[0] * 4] * 3, black, sun]),
        ("CMYK", [[0] * 4, [0] * 4, sun, black]),
        ("K", [[28, 255 if overprint else 28, 128, 0]]),
    ):
        ink = rip(saved(pdf), dpi=dpi, inks=inks, pages="2", second_opinion="fail").ink
        assert np.allclose(ink[len(ink) // 2, np.arange(1, 8, 2) * len(ink) // 8].T, wanted, atol=2), inks
