import base64
import io
import json
import os
import shutil
import subprocess

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from rip_workers.base.errors import InputError
from rip_workers.raster.svg import installed_fonts
from tests.raster.running import rip
from tests.raster.test_svg import drawing
from tests.support.servers import RIP

# Its A is a square of half an em on the baseline, so the ink of any layout is known exactly.
SQUARES = '<font horiz-adv-x="1000"><font-face font-family="Squares"/><glyph unicode="A" d="M0 0h500v500H0z"/></font>'
HTML = '<foreignObject {}><div xmlns="http://www.w3.org/1999/xhtml" style="{}">{}</div></foreignObject>'.format
EXTENSIBILITY = 'requiredFeatures="http://www.w3.org/TR/SVG11/feature#Extensibility"'


def in_squares(body, font=SQUARES, **keys):
    return rip(drawing(f'{font}<g font-family="Squares" font-size="4">{body}</g>'), **keys)


def squares(*corners, dpi=72):
    return rip(drawing("".join(f'<rect x="{x}" y="{y}" width="2" height="2"/>' for x, y in corners)), dpi=dpi).black


def assert_alike(black, expected):
    assert np.abs(black.astype(int) - expected).max() <= 64  # resvg draws edges to a quarter of a dot


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "corners"),
    [
        ('<text x="1 20 37" y="5 10">AAA</text>', [(1, 3), (20, 8), (37, 8)]),
        ('<text y="5">A<tspan dx="1 2" dy="3 4">AA</tspan></text>', [(0, 3), (5, 6), (11, 10)]),
        ('<text x="4" y="5" rotate="0 90">AA</text>', [(4, 3), (8, 5)]),
        ('<text y="5" textLength="34"><tspan>AAA</tspan></text>', [(0, 3), (15, 3), (30, 3)]),
        ('<path id="p" d="M30 2v16"/><text><textPath href="#p">AA</textPath></text>', [(30, 2), (30, 6)]),
        ('<text><textPath path="M2 9h30" startOffset="50%">A</textPath></text>', [(17, 7)]),
        ('<defs><text id="t" x="0 9" y="5">AA</text></defs><use href="#t" x="3"/>', [(3, 3), (12, 3)]),
    ],
)
@pytest.mark.parametrize("dpi", [72, 288])
def test_letters_stand_where_they_are_placed(body, corners, dpi):
    result = in_squares(body, dpi=dpi)
    assert_alike(result.black, squares(*corners, dpi=dpi))
    assert not result.warnings


def test_placed_letters_in_an_installed_font_across_tiles():
    text = '<text x="{}" y="15" font-size="12" font-family="sans-serif">{}</text>'.format
    placed, apart = (
        rip(drawing(body), dpi="4800x300").black for body in (text("1 25", "HE"), text(1, "H") + text(25, "E"))
    )
    assert placed[:, 2000:].any() and np.abs(placed.astype(int) - apart).sum() < 0.05 * apart.sum()


@pytest.mark.parametrize("flavor", [None, "woff", "woff2"])
def test_an_embedded_font_is_used_beside_an_installed_one(flavor):
    pen, builder, file = TTGlyphPen(None), FontBuilder(1000), io.BytesIO()
    pen.moveTo((0, 0))
    for point in ((0, 500), (500, 500), (500, 0)):
        pen.lineTo(point)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "A"])
    builder.setupCharacterMap({65: "A"})
    builder.setupGlyf({"A": pen.glyph(), ".notdef": pen.glyph()})
    builder.setupHorizontalMetrics({"A": (1000, 0), ".notdef": (1000, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupPost()
    builder.font.flavor = flavor
    builder.save(file)
    data = base64.b64encode(file.getvalue()).decode()
    font = f"<style>@font-face {{font-family: Squares; src: url(data:;base64,{data})}}</style>"
    black = in_squares('<text y="5">AAH</text>', font, strict_fonts=True, dpi=288).black
    assert_alike(black[:, :32], squares((0, 3), (4, 3), dpi=288)[:, :32])
    assert black[:, 32:].max() > 200


def test_a_damaged_font_is_missing():
    font = "<style>@font-face {font-family: Squares; src: url(data:;base64,AAAA)}</style>"
    assert "font Squares is missing" in in_squares('<text y="5">A</text>', font).warnings


@pytest.mark.parametrize("places", ["2", "2 12 22"])
def test_missing_glyphs_are_named_and_left_blank(places):
    text = f'<text x="{places}" y="15">A{{}}</text>'.format
    result = rip(drawing(text("&#x10FFF0;&#x10FFF1;")))
    assert np.array_equal(result.black, rip(drawing(text(""))).black) and "U+10FFF0, U+10FFF1" in result.warnings
    with pytest.raises(InputError, match=r"glyph for U\+10FFF0"):
        rip(drawing(text("&#x10FFF0;")), strict_fonts=True)


def test_only_fonts_in_use_count_and_the_shorthand_is_read():
    family = installed_fonts.ranked(("serif",), 400, False)[0].families[0]
    sheet = f"<style>.a {{font-family: Unused}} .b {{font: bold 9px '{family}'}} .c {{font: 9px/2 Nonesuch}}</style>"
    assert rip(drawing(sheet + '<text class="b" y="9">a&#x200D;&#xFE0F;</text>'), strict_fonts=True).black.any()
    with pytest.raises(InputError, match="font Nonesuch is missing"):
        rip(drawing(sheet + '<text class="c">a</text>'), strict_fonts=True)


@pytest.mark.parametrize(
    ("style", "html", "corners"),
    [
        ("", "A<br/>A", [(10, 3), (10, 8)]),
        ("text-align: right", "<p>A</p><p>AA</p>", [(18, 3), (14, 8), (18, 8)]),
        ("", "AA <b>AA</b>", [(10, 3), (14, 3), (10, 8), (14, 8)]),
    ],
)
def test_html_is_set_as_text(style, html, corners):
    result = in_squares(HTML('x="10" y="1.1" width="12" height="12"', f"line-height: 5px; {style}", html), dpi=144)
    assert_alike(result.black, squares(*corners, dpi=144))
    assert "foreignObject" in result.warnings


@pytest.mark.parametrize("condition", ["", EXTENSIBILITY, 'requiredExtensions="http://example.com/editor"'])
def test_a_switch_prints_what_stands_in_for_html_but_no_notice_about_it(condition):
    label = '<text x="5" y="15">Hi</text>'
    notice = f'<switch><g {EXTENSIBILITY}/><a><text y="9">Text is not SVG</text></a></switch>'
    result = rip(drawing(f"<switch>{HTML(condition, '', 'Other')}{label}</switch>{notice}"))
    assert np.array_equal(result.black, rip(drawing(label)).black) and not result.warnings


def test_fonts_are_found_with_no_program_but_ghostscript(tmp_path):
    """The Docker image has fontconfig's library, and not its `fc-list`."""
    (tmp_path / "gs").symlink_to(shutil.which("gs"))
    (source := tmp_path / "a.svg").write_bytes(drawing('<text y="15" font-family="WenQuanYi Micro Hei">日本</text>'))
    command = [*RIP, "run", source, "-o", tmp_path, "--dpi", "72", "--strict-fonts"]
    assert subprocess.run(command, env=os.environ | {"PATH": str(tmp_path)}, capture_output=True).stderr == b""
    assert json.loads((tmp_path / "a_report.json").read_text())["pages"][0]["inks"][0]["coverage_percent"] > 3
