"""Sizes that depend on an SVG's maker, and styles that a renderer would get wrong in silence."""

import numpy as np
import pytest

from rip_workers.raster.svg import font_matching
from rip_workers.raster.svg.installed_fonts import Face
from tests.raster.running import rip
from tests.raster.test_svg import ILLUSTRATOR, drawing

INKSCAPE = 'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" inkscape:version="{}" '.format
SODIPODI = 'xmlns:sodipodi="http://sodipodi.sourceforge.net/DTD/sodipodi-0.dtd" sodipodi:version="0.32" '
PIXELS = 'width="720" height="360"'
PASTED = '<!-- Created with Inkscape --><!-- xmlns:i="http://ns.adobe.com/AdobeIllustrator/10.0/" -->'


@pytest.mark.parametrize(
    ("head", "root", "inch", "warns"),
    [
        ("", INKSCAPE("0.48.4 r9939") + PIXELS, 90, True),
        ("", INKSCAPE("0.91 r13725") + 'viewBox="0 0 720 360"', 90, True),
        ("", SODIPODI + PIXELS, 90, True),
        ("", 'width="744.09448" height="1052.3622"', 90, True),
        ("", INKSCAPE("0.48") + 'width="8in" height="4in"', 90, False),
        ("", INKSCAPE("0.91") + 'width="9in" height="4.5in" viewBox="0 0 720 360"', 80, False),
        ("", INKSCAPE("0.92.4") + SODIPODI + PIXELS, 96, False),
        ("", INKSCAPE("1.3") + 'width="8in" height="4in"', 96, False),
        (PASTED, INKSCAPE("1.3") + PIXELS, 96, False),
        (ILLUSTRATOR, INKSCAPE("1.3") + PIXELS, 72, True),
        (ILLUSTRATOR, INKSCAPE("0.48") + PIXELS, 72, True),
        ("", INKSCAPE("0.48") + PIXELS + ' enable-background="new 0 0 720 360"', 72, True),
    ],
)
def test_the_maker_decides_how_many_px_make_an_inch(head, root, inch, warns):
    result = rip(head.encode() + drawing('<rect width="480" height="50"/>', root), dpi=60)
    assert (result.black[2] > 127).sum() == 480 * 60 / inch
    assert f"{inch} of its px" in result.warnings if warns else not result.warnings


def text(attributes, content="HEL", place='x="20" y="10"'):
    return f'<text {place} font-size="4" {attributes}>{content}</text>'


def ink_box(body):
    """The left, top, right and bottom of the ink, in the drawing's units."""
    result = rip(drawing(f'<g font-family="sans-serif">{body}</g>'), dpi=720)
    assert not result.warnings
    ys, xs = np.nonzero(result.black > 127)
    return np.array([xs.min(), ys.min(), xs.max() + 1, ys.max() + 1]) / 10


@pytest.mark.parametrize(
    ("body", "same"),
    [
        (text('writing-mode="vertical-lr"'), text('writing-mode="tb"')),
        ('<g style="writing-mode:tb-lr">' + text("") + "</g>", text('writing-mode="tb"')),
        (text('writing-mode="sideways-lr"'), text('transform="rotate(-90 20 10)"')),
        (text('writing-mode="sideways-rl"'), text('transform="rotate(90 20 10)"')),
        (text('alignment-baseline="central"'), text('dominant-baseline="central"')),
        (text("", '<tspan style="alignment-baseline:middle">HEL</tspan>'), text('dominant-baseline="middle"')),
        (text('dominant-baseline="text-before-edge"'), text('alignment-baseline="before-edge"')),
        (text('word-spacing="5"', "H E"), text("", 'H <tspan dx="5">E</tspan>')),
        (text('style="text-transform:uppercase"', "a<tspan>c</tspan>e"), text("", "ACE")),
        (text('style="text-transform:capitalize"', "a<tspan>c </tspan>r"), text("", "Ac R")),
        (text("", "<tspan>H </tspan><tspan>E</tspan><tspan> L</tspan>"), text("", "H E L")),
        (text('font-family="ui-monospace"', "iii"), text('font-family="monospace"', "iii")),
    ],
)
def test_text_lies_where_its_plain_form_does(body, same):
    assert ink_box(body) == pytest.approx(ink_box(same), abs=0.25)


def test_vertical_japanese_starts_at_its_place():
    _, top, _, bottom = ink_box(text('writing-mode="vertical-rl"', "日本"))
    assert (top, bottom) == pytest.approx((10.3, 17.7), abs=0.5)


def test_vertical_text_is_centred_on_its_anchor():
    _, top, _, bottom = ink_box(text('writing-mode="tb" text-anchor="middle"', "HHH"))
    assert (top + bottom) / 2 == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize(
    "body",
    [
        text('style="writing-mode:vertical-rl;text-orientation:upright"'),
        text('writing-mode="sideways-lr"', 'A<tspan x="9" y="9">B</tspan>'),
    ],
)
def test_letters_that_cannot_be_turned_are_named(body):
    assert "vertical text" in rip(drawing(body)).warnings


@pytest.mark.parametrize("more", ["", 'rotate="1"'], ids=["librsvg", "resvg"])
@pytest.mark.parametrize("family", ["fantasy", "Impact", "Nothing, fantasy"])
def test_a_decorative_family_prints_letters(family, more):
    """Ghostscript's fonts make its dingbats the choice for these. An I is narrow, and the star in its place is not."""
    black = rip(drawing(text(f'font-family="{family}" {more}', "I")), dpi=720).black > 127
    assert black.any(axis=1).sum() > 2 * black.any(axis=0).sum()


def test_dingbats_print_only_when_they_are_named(monkeypatch):
    monkeypatch.setattr(font_matching, "ranked", lambda *_: [Face("", ["D050000L"], bool)])
    assert font_matching._readable(("fantasy",), 400, False) == ("sans-serif",)
    assert font_matching._readable(("Zapf Dingbats",), 400, False) == ("Zapf Dingbats",)


@pytest.mark.parametrize(
    "effect", ['opacity=".5"', 'style="opacity:.5"', 'clip-path="url(#c)"', 'mask="url(#m)"', 'filter="url(#f)"']
)
def test_a_symbol_has_its_effects_as_a_group_does(effect):
    shapes = '<rect width="10" height="9"/><rect x="5" width="10" height="9"/>'
    defined = (
        '<clipPath id="c"><rect width="4" height="4"/></clipPath><filter id="f"><feOffset dx="1"/></filter>'
        '<mask id="m"><rect width="3" height="3" fill="white"/></mask>'
    )
    symbol = rip(drawing(f'{defined}<symbol id="s" {effect}>{shapes}</symbol><use href="#s"/>'))
    assert (symbol.black == rip(drawing(f"{defined}<g {effect}>{shapes}</g>")).black).all()


def test_a_symbol_keeps_its_own_size():
    body = '<symbol id="s" width="8" height="4" viewBox="0 0 2 1"><rect width="2" height="1"/></symbol><use href="#s"/>'
    assert ink_box(body).tolist() == [0, 0, 8, 4]
