import numpy as np
import pytest

from tests.raster.running import rip
from tests.raster.test_svg import drawing

BOX = '<rect width="20" height="20" {}/>'.format


def inks(body, **keys):
    result = rip(drawing(body), **{"inks": "CMYK"} | keys)
    assert not result.warnings
    return result.ink.astype(int)


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        "<style>:root {--a: red} rect {fill: var(--a)}</style>" + BOX('fill="blue"'),
        '<style>svg {--a: blue} .b {--a: red}</style><g class="b"><g>' + BOX('fill="var(--a)"') + "</g></g>",
        '<g style="--a: blue"/>' + BOX('style="fill: var(--a, var(--b, red))"'),
        '<g style="--a: 255; --B: rgb(var(--a) 0 0)">' + BOX('style="--a: 0; fill: var(--B)"') + "</g>",
        '<symbol id="a">' + BOX('fill="var(--a, blue)"') + '</symbol><use href="#a" style="--a: red"/>',
        "<style>@media print {svg {--a: red}} @media (prefers-color-scheme: dark) {svg {--a: blue}}</style>"
        + BOX('fill="var(--a)"'),
        "<style>rect {fill: var(--a, red) !important}</style>" + BOX('style="fill: blue"'),
        '<rect style="--a: 20px; width: var(--a)" height="20" fill="red"/>',
        BOX('fill="light-dark(red, var(--dark, blue))"'),
        BOX('fill="oklch(62.796% 0.25768 29.234)"'),
        BOX('fill="lab(54.29 80.8 69.89)"'),
        BOX('fill="color(srgb 1 0 0)"'),
        BOX('fill="hsl(0 100 50)"'),
        BOX('fill="color-mix(in hsl, #f0f, rgb(255 255 0) 50%)"'),
        BOX('fill="red icc-color(Screen, 0.9, 0.1, 0.1)"'),
        BOX('style="fill: red; fill: color(display-p3 0.8 0.2 0.1)"'),
    ],
)
def test_ways_to_write_red(body):
    assert np.array_equal(inks(body), inks(BOX('fill="red"')))


@pytest.mark.parametrize(
    ("paint", "expected"),
    [
        ("#00aeef device-cmyk(1, 0, 0, 0)", [255, 0, 0, 0]),
        ("device-cmyk(20% 40% 60% 80%)", [51, 102, 153, 204]),
        ("device-cmyk(0 1 0 1 / 0.2)", [0, 51, 0, 51]),
        ("#ec008c icc-color(Press, 0, 1, 0, 0.2)", [0, 255, 0, 51]),
        ("#333 device-gray(0.2)", [0, 0, 0, 204]),
    ],
)
@pytest.mark.parametrize("dpi", [72, 4000])
def test_stated_inks_reach_the_plates(paint, expected, dpi):
    ink = inks(f'<g fill="{paint}"><rect width="39" height="20"/></g>', dpi=f"{dpi}x72")
    assert (ink[:, : dpi // 2 + dpi // 40] == expected).all() and not ink[:, -1].any()


def test_stated_inks_cover_and_are_covered_by_rgb():
    under, over = '<rect width="40" height="10" fill="teal"/>', '<rect y="15" width="40" height="5" fill="#777"/>'
    plain = inks(under + over)
    cmyk = BOX('fill="device-cmyk(0 0 1 0)"') + BOX('x="20" fill="device-cmyk(0 1 0 0)" opacity=".5"')
    ink = inks(under + cmyk + over)
    assert np.array_equal(ink[15:], plain[15:]) and (ink[:15, :20] == [0, 0, 255, 0]).all()
    assert ink[5, 30] == pytest.approx(plain[5, 30] / 2 + [0, 128, 0, 0], abs=3)


def test_stated_black_is_solid_in_a_grey_job():
    assert inks(BOX('fill="#231f20 device-cmyk(0, 0, 0, 1)"'), inks="K")[5, 5] == 255


def test_a_blend_separates_the_srgb_stand_in():
    result = rip(drawing(BOX('style="fill: red device-cmyk(1, 0, 0, 0); mix-blend-mode: multiply"')), inks="CMYK")
    assert np.array_equal(result.ink, inks(BOX('fill="red"'))) and "CMYK" in result.warnings
