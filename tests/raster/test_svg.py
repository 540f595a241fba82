import base64
import gzip

import numpy as np
import pytest

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.raster.svg import strips
from tests.raster.artwork import encoded, noise
from tests.raster.running import rip

CORNER = '<rect width="10" height="5"/>'
ILLUSTRATOR = "<!-- Generator: Adobe Illustrator 27.0.0, SVG Export Plug-In -->"


def drawing(body=CORNER, size='width="40pt" height="20pt" viewBox="0 0 40 20"'):
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>'.encode()


EXPECTED = np.pad(np.full((5, 10), 255), ((0, 15), (0, 30)))
FORMS = {
    "plain": drawing(),
    "compressed": gzip.compress(drawing()),
    "UTF-16": drawing().decode().encode("utf-16"),
    "no namespace": drawing().replace(b'xmlns="http://www.w3.org/2000/svg"', b""),
    "entities": b'\xef\xbb\xbf<?xml version="1.0"?><!-- a --><!DOCTYPE svg [<!ENTITY w "10">]>'
    + drawing('<rect width="&w;" height="5"/>'),
    "units inside": drawing('<rect width="10pt" height="5pt"/>', 'width="40pt" height="20pt"'),
    "percentages": drawing('<rect width="25%" height="25%"/>', 'width="40pt" viewBox="0 0 2 1"'),
    "box off the origin": drawing('<rect x="-9" y="-9" width="14" height="14"/>', 'height="20pt" viewBox="-5 0 40 20"'),
    "style sheet": drawing("<style>svg > rect { fill: #000 }</style>" + CORNER.replace("/>", ' fill="red"/>')),
}


@pytest.mark.parametrize("name", FORMS)
def test_forms_of_one_drawing(name):
    assert np.array_equal(rip(FORMS[name]).black, EXPECTED)


def test_size_and_turns():
    assert rip(drawing(size='viewBox="0 0 96 48"'), dpi="200x100").black.shape == (50, 200)
    assert rip(drawing(size='width="25.4mm" height="2in"'), width="2in").black.shape == (288, 144)
    for turn in (90, 180, 270):
        assert np.array_equal(
            rip(drawing(), rotate=turn, dpi="144x72").black, np.rot90(EXPECTED, -turn // 90).repeat(2, 1)
        )


def test_a_drawing_with_no_size_takes_that_of_its_content():
    result = rip(drawing(size=""), dpi=96)
    assert result.black.shape == (5, 10) and result.black.min() == 255


def test_black_is_k_alone():
    ink = rip(drawing(), inks="CMYK").ink
    assert np.array_equal(ink[..., 3], EXPECTED) and not ink[..., :3].any()


def test_tiles_leave_no_seam(monkeypatch):
    artwork = drawing(
        '<filter id="f"><feGaussianBlur stdDeviation="1"/></filter><circle cx="20" cy="10" r="8" filter="url(#f)"/>'
    )
    whole = rip(artwork, dpi=200).black
    monkeypatch.setattr(strips, "TILE_SIDE", 70)
    monkeypatch.setattr(strips, "_FILTER_MARGIN", 20)
    assert np.abs(rip(artwork, dpi=200).black.astype(int) - whole).max() <= 2


def test_only_embedded_images_are_read(tmp_path):
    black = encoded(np.zeros((4, 8), np.uint8), "PNG")
    (tmp_path / "black.png").write_bytes(black)
    image = '<image width="40" height="20" href="{}"/>'.format
    assert rip(drawing(image(f"data:image/png;base64,{base64.b64encode(black).decode()}"))).black[10, 20] == 255
    for target in (tmp_path / "black.png", (tmp_path / "black.png").as_uri()):
        result = rip(drawing(image(target)))
        assert not result.black.any() and "is not read" in result.warnings


def test_an_outside_entity_is_not_read(tmp_path):
    (tmp_path / "part").write_text(CORNER)
    with pytest.raises(InputError, match="SVG is damaged"):
        rip(f'<!DOCTYPE svg [<!ENTITY part SYSTEM "{tmp_path / "part"}">]>'.encode() + drawing("&part;"))


def test_a_missing_font_is_named():
    result = rip(drawing("<text y='15' style=\"font-family:'Nonesuch Sans',serif\">Hi</text>"))
    assert result.black.any() and "Nonesuch Sans" in result.warnings


@pytest.mark.parametrize(
    ("head", "size", "inches"),
    [
        (ILLUSTRATOR, 'viewBox="0 0 144 72"', 2),
        (ILLUSTRATOR, 'width="216px" height="72px"', 3),
        ("", 'id="a" data-name="Layer 1" viewBox="0 0 144 72"', 2),
        (ILLUSTRATOR, 'width="1in" viewBox="0 0 144 72"', 1),
        ("<!-- Generator: Sketch -->", 'viewBox="0 0 96 72"', 1),
    ],
)
def test_illustrator_has_72_units_to_the_inch(head, size, inches):
    result = rip(head.encode() + drawing(size=size), dpi=100)
    assert result.black.shape[1] == 100 * inches and ("72" in result.warnings) == (inches > 1)


@pytest.mark.parametrize(
    ("kind", "media"),
    [("WEBP", "image/webp"), ("GIF", ""), ("BMP", "image/png"), ("TIFF", "image/tiff"), ("JPEG", "image/png")],
)
def test_an_embedded_image_is_known_by_its_content(kind, media):
    data = base64.b64encode(encoded(np.full((16, 16), 55, np.uint8), kind)).decode()
    black = rip(drawing(f'<image width="20" height="20" href="data:{media};base64,{data}"/>'), dpi=144).black
    assert black[20, 20] == pytest.approx(200, abs=2) and not black[:, 41:].any()


def test_a_broken_image_is_damage():
    data = base64.b64encode(encoded(noise(40, 40), "PNG")[:600]).decode()
    artwork = drawing(f'<image width="20" height="20" href="data:image/png;base64,{data}"/>{CORNER}')
    with pytest.raises(InputError, match="--allow-damaged"):
        rip(artwork)
    assert np.array_equal(rip(artwork, allow_damaged=True).black, EXPECTED)


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("<script>draw()</script>", "script"),
        ('<g><animate attributeName="opacity" to="0"/></g>', "animated"),
        ('<g style="animation: spin 1s"/>', "animated"),
        ("<style>@import url(house.css);</style>", "house.css"),
        ("<style>@font-face {font-family: A; src: url(a.woff)}</style>", "a.woff"),
        ('<path fill="url(paints.svg#a)"/>', "paints.svg"),
        ('<use href="#gone"/>', "#gone"),
        ("<meshgradient><meshrow/></meshgradient>", "meshgradient"),
        ('<foreignObject width="9" height="9"><img/></foreignObject>', "foreignObject"),
        ('<path fill="var(--brand)"/>', "--brand"),
        ('<path style="--a: var(--a); fill: var(--a)"/>', "--a"),
        ('<path fill="pantone(185)"/>', "pantone"),
        ('<path stroke-width="calc(1px + 2px)"/>', "calc"),
        ('<title>a</title><metadata><b>c</b></metadata><x:y xmlns:x="x">z</x:y><flowRoot><a/></flowRoot>', ""),
        ('<text display="none" font-family="Nonesuch">&#x10FFF0;</text>', ""),
    ],
)
def test_what_is_not_printed_is_named(body, named):
    result = rip(drawing(CORNER + body))
    assert np.array_equal(result.black, EXPECTED) and named in result.warnings and bool(result.warnings) == bool(named)


def test_resvg_reads_no_linked_file(tmp_path):
    (path := tmp_path / "black.png").write_bytes(encoded(np.zeros((4, 8), np.uint8), "PNG"))
    links = f'<image width="40" height="20" href="{path}"/><filter id="f"><feImage href="{path}"/></filter>'
    links += '<rect width="40" height="20" filter="url(#f)"/>'
    inner = (
        f'<image width="40" height="20" href="data:image/svg+xml;base64,{base64.b64encode(drawing(links)).decode()}"/>'
    )
    result = rip(drawing(f'{links}{inner}<text x="0 5" y="5" font-size="5">HH</text>'))
    assert result.black[:6].any() and not result.black[6:].any() and "is not read" in result.warnings


COPIES = "".join(f'<g id="a{level + 1}">' + f'<use href="#a{level}"/>' * 10 + "</g>" for level in range(9))
ENTITIES = "".join(f'<!ENTITY a{level + 1} "{f"&a{level};" * 10}">' for level in range(9))


@pytest.mark.parametrize(
    ("artwork", "cause"),
    [
        (drawing("<g>" * 50_000 + "</g>" * 50_000), "nested"),
        (drawing(f'<path style="fill: {"f(" * 5000}"/>'), "nested"),
        (drawing(f'<path id="a0"/>{COPIES}'), "copies"),
        (f'<!DOCTYPE svg [<!ENTITY a0 "aaaa">{ENTITIES}]>'.encode() + drawing("&a9;"), "damaged"),
    ],
    ids=["groups", "functions", "use", "entities"],
)
def test_a_file_without_bounds_is_refused(artwork, cause):
    with pytest.raises(InputError, match=cause):
        rip(artwork, limits=Limits(max_seconds=30))


def test_deep_groups_print():
    assert np.array_equal(rip(drawing("<g>" * 400 + CORNER + "</g>" * 400)).black, EXPECTED)


def test_drawing_has_limits_on_time_and_memory():
    slow = '<filter id="f"><feMorphology radius="9"/></filter>' + '<rect width="40" height="20" filter="url(#f)"/>' * 99
    with pytest.raises(InputError, match="RIP_MAX_SECONDS"):
        rip(drawing(slow), dpi=2400, limits=Limits(max_seconds=2))
    layers = drawing('<g opacity=".9"><rect width="40" height="20"/>' * 100 + "</g>" * 100)
    with pytest.raises(InputError, match="RIP_MAX_MEMORY"):
        rip(layers, dpi=3600, limits=Limits(max_memory=100_000_000))


def test_a_shape_turns_about_its_transform_origin():
    turned = '<rect width="10" height="20" transform="rotate(180)" {}/>'.format
    for origin in ('transform-origin="10 10"', 'style="transform-origin: 10px 10px"'):
        assert np.array_equal(
            rip(drawing(turned(origin))).ink, rip(drawing('<rect x="10" width="10" height="20"/>')).ink
        )
    assert "transform-box" in rip(drawing(turned('style="transform-origin: center; transform-box: fill-box"'))).warnings


def test_styles_for_a_medium_are_named_as_unused():
    assert "@media" in rip(drawing("<style>@media print {rect {fill: red}}</style>")).warnings
