import struct

import numpy as np
import pytest

from rip_workers.base.errors import InputError
from tests.raster.artwork import encoded, noise
from tests.raster.running import rip

FIGURE = b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 100 200 140 220\n%%EndComments\n100 200 10 5 rectfill\n"
SMALL = b"%!\n<< /PageSize [40 20] >> setpagedevice "
EITHER_WAY = pytest.mark.parametrize("inks", ["K", "CMYK"])  # straight into the pipe, and by way of a PDF


def with_preview(program):
    preview = encoded(noise(9, 9), "TIFF")
    header = struct.pack("<4s6IH", b"\xc5\xd0\xd3\xc6", 30, len(program), 0, 0, 30 + len(program), len(preview), 65535)
    return header + program + preview


FIGURES = {
    "no showpage": FIGURE,
    "showpage": FIGURE + b"showpage\n%%EOF\n",
    "no EPSF": FIGURE.replace(b" EPSF-3.0", b""),
    "DOS preview": with_preview(FIGURE),
    "old Mac lines": FIGURE.replace(b"\n", b"\r"),
    "box at the end": FIGURE.replace(b"100 200 140 220", b"(atend)") + b"%%Trailer\n%%BoundingBox: 100 200 140 220\n",
    "fine box": FIGURE.replace(b"100 200 140 220", b"99 199 141 221\n%%HiResBoundingBox: 100.0 200.0 140.0 220.0"),
    "sets paper": FIGURE.replace(b"%%EndComments", b"<< /PageSize [500 500] >> setpagedevice initgraphics"),
    "job language": b"\x1b%-12345X@PJL ENTER LANGUAGE=POSTSCRIPT\r\n"
    + FIGURE
    + b"showpage\n\x04\x1b%-12345X@PJL EOJ\r\n",
    "talks and quits": FIGURE + b"(P5 hello) print flush /#copies 3 def showpage quit",
    "leaves litter": FIGURE + b"1 2 (three) 9 dict begin /showpage {} def",
}


@pytest.mark.slow
@EITHER_WAY
@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_is_cut_to_its_box(name, inks):
    result = rip(FIGURES[name], inks=inks)
    assert len(result.pages) == 1 and result.black.shape == (20, 40)
    assert result.black[15:, :10].min() == 255 and np.count_nonzero(result.black) <= 66


def test_a_figure_is_scaled_and_turned():
    black = rip(FIGURE, rotate=90, width="200pt").black
    assert black.shape == (400, 200) and black[:100, :50].min() == 255 and np.count_nonzero(black) <= 101 * 51


@EITHER_WAY
def test_paper(inks):
    program = b"%!PS\n0 0 9 9 rectfill showpage"
    assert rip(program, inks=inks).black.shape == (842, 595)
    assert rip(program, inks=inks, paper="Letter").black.shape == (792, 612)
    assert rip(program, inks=inks, paper="4 x 6in").black.shape == (432, 288)
    assert rip(SMALL + b"showpage", inks=inks, paper="A3").black.shape == (20, 40)


@EITHER_WAY
def test_pages(inks):
    program = SMALL + (
        b"1 1 5 { dup 255 div 1 exch sub setgray clippath fill showpage "
        b"3 eq { << /PageSize [9 30] >> setpagedevice } if } for"
    )
    result = rip(program, inks=inks, pages="2,4-")
    assert [page.number for page in result.pages] == [int(ink.max()) for ink in result.inks] == [2, 4, 5]
    assert result.inks[1].shape[:2] == (30, 9)
    with pytest.raises(InputError, match="no page 6"):
        rip(program, inks=inks, pages="6")


@EITHER_WAY
def test_no_showpage(inks):
    result = rip(SMALL + b"clippath fill", inks=inks)
    assert result.black.min() == 255 and "showpage" in result.warnings
    with pytest.raises(InputError, match="draws no page"):
        rip(SMALL + b"/only 1 def", inks=inks)


@EITHER_WAY
def test_an_error_is_named(inks):
    program = SMALL + b"clippath fill showpage nonesuch"
    with pytest.raises(InputError, match="undefined in nonesuch"):
        rip(program, inks=inks)
    assert rip(program, inks=inks, allow_damaged=True).black.min() == 255


@EITHER_WAY
@pytest.mark.parametrize("count", [b"3", b"(atend)"])
def test_a_document_that_breaks_off_is_refused(inks, count):
    with pytest.raises(InputError, match="damaged"):
        rip(b"%!PS-Adobe-3.0\n%%Pages: " + count + b"\n%%Page: 1 1\nshowpage\n%%Page: 2 2\n0 0 moveto", inks=inks)


@EITHER_WAY
def test_fonts(inks):
    assert rip(SMALL + b"/Palatino-Bold 9 selectfont 2 2 moveto (a) show showpage", inks=inks).warnings == ""
    assert "Nonesuch" in rip(SMALL + b"/Nonesuch 9 selectfont 2 2 moveto (a) show showpage", inks=inks).warnings


def test_black_spots_and_overprint():
    program = SMALL + (
        b"0 0 0 setrgbcolor 0 0 10 20 rectfill 1 0 0 0 setcmykcolor 10 0 30 20 rectfill true setoverprint "
        b"[/Separation (Gold) /DeviceCMYK { 0 0 3 -1 roll 0 }] setcolorspace 1 setcolor 20 0 20 20 rectfill showpage"
    )
    assert rip(program, inks="CMYK,Gold").ink[10, 5::20].tolist() == [[0, 0, 0, 255, 0], [255, 0, 0, 0, 255]]
    assert rip(program).black[10, 5::20].tolist() == [255, 105]


@EITHER_WAY
def test_an_image_keeps_its_pixels(inks):
    pixels = noise(20, 40)
    program = SMALL + b"40 20 8 [1 0 0 -1 0 20] <" + pixels.tobytes().hex().encode() + b"> image showpage"
    assert np.abs(rip(program, inks=inks).black.astype(int) - ~pixels).max() <= 1


PACKET = b"currentfile 0 (% the end) /SubFileDecode filter"
METADATA = {
    "asks for the distiller's version": b"/currentdistillerparams where "
    b"{ pop currentdistillerparams /CoreDistVersion get 5000 ge } { false } ifelse "
    b"{ /take { /PUT pdfmark } bind def } { /take { flushfile cleartomark } def } ifelse [ {xmp} %b take",
    "asks for pdfmark": b"/pdfmark where { pop } { userdict /pdfmark /cleartomark load put } ifelse "
    b"[ {xmp} %b /PUT pdfmark",
    "asks systemdict": b"/take systemdict /pdfmark known { { /PUT pdfmark } } { { flushfile cleartomark } } ifelse def "
    b"[ {xmp} %b take",
    "keeps pdfmark globally": b"globaldict /tell /pdfmark load put [ {xmp} %b /PUT tell",
}


@EITHER_WAY
@pytest.mark.parametrize("name", METADATA)
def test_metadata_is_not_run(name, inks):
    packet = METADATA[name] % PACKET + b"\n<?xpacket?><x:xmpmeta>" + b"a (b " * 9000 + b"\n% the end\n"
    black = rip(SMALL + packet + b"count 0 eq { clippath fill } if showpage", inks=inks).black
    assert black.min() == 255


@EITHER_WAY
def test_pdfmark_changes_nothing(inks):
    marks = (
        b"[ /CropBox [0 0 9 9] /Rotate 90 /PAGE pdfmark [ {ThisPage} << /Rotate 90 >> /PUT pdfmark "
        b"[ /Subtype /Square /Rect [0 0 40 20] /IC [0] /C [0] /F 4 /ANN pdfmark showpage"
    )
    assert np.array_equal(rip(SMALL + marks, inks=inks).black, np.zeros((20, 40)))


@EITHER_WAY
@pytest.mark.parametrize(
    "start",
    [b"", b"% Dear printer\r\r", b"\xef\xbb\xbf/a 1 def ", b"\x1b%-12345X@PJL ENTER LANGUAGE=POSTSCRIPT\r\n\x04"],
)
def test_a_program_needs_no_header(start, inks):
    assert rip(start + SMALL[3:] + b"clippath fill showpage", inks=inks).black.tolist() == [[255] * 40] * 20


@pytest.mark.parametrize(
    "text",
    [
        b"Type 0 0 moveto 9 9 lineto stroke showpage to draw a line.",
        b"fill in the form, and show the image",
        b"0,0\n50,61\nmoveto,lineto\n",
        b"scale fill\n0 0\n50 61\n",
        b'["0 0 moveto 9 9 lineto stroke", "showpage"]',
        b"/* C */ int main() { return scale * 2; }",
        b"// def and gsave\n",
        b"def show(image):\n    return scale(image)\n",
    ],
)
def test_other_text_is_not_taken_for_a_program(text):
    with pytest.raises(InputError, match="type is unknown"):
        rip(text)


@EITHER_WAY
@pytest.mark.parametrize("allow_damaged", [False, True])
@pytest.mark.parametrize("body", [b"Adobe_level2_AI5 /initialize get exec", b"%AI5_FileFormat 3\n0 A 1 1 m 9 9 L S"])
def test_an_illustrator_file_without_its_procsets_says_how_to_save_it(body, allow_damaged, inks):
    with pytest.raises(InputError, match="save it as PDF or EPS"):
        rip(b"%!PS-Adobe-3.0\n%%BoundingBox: 0 0 9 9\n" + body, inks=inks, allow_damaged=allow_damaged)
