"""Spots that are read from `psdcmyk` while it draws come out as they do from `tiffsep`'s files."""

import numpy as np
import pytest
from pikepdf import Array, Dictionary, Name

from rip_workers.kernels.interleaving import inverted_pixels
from rip_workers.raster.ghostscript.process import ghostscript_version
from rip_workers.raster.pdf import separations
from tests.raster.artwork import document, font, noise, pdf_image, saved, shading, spot, with_resources
from tests.raster.running import rip

STREAMS = ghostscript_version().startswith("10.")
SPOTS = ("Gold", "White", "Aqua")
TICKETS = [
    {"inks": "CMYK,all"},
    {"inks": "CMYK,Aqua", "intent": "perceptual"},
    {"inks": "K,all"},
    {"inks": "CMYK,Gold", "white": "alpha"},
    {"inks": "CMYK,all", "rotate": 90, "dpi": "3000x2400"},  # in several of Ghostscript's bands
]


def artwork(seed):
    """Returns a page of fills, curves, text, pictures and gradients, which may overprint or be transparent."""
    random = np.random.default_rng(seed)
    states = ["", "", "/Over gs", *["/Half gs"] * (seed % 3 == 0), *["/Multiply gs"] * (seed % 6 == 0)]
    parts = []
    for _ in range(14):
        a, b, c, d = random.random(4).round(3)
        name = random.choice(SPOTS[: 2 + seed % 2])  # the last may be listed and not used
        colours = [f"/{name} cs /{name} CS {a} scn {b} SCN"] * 3 + [f"{a} {b} {c} rg {d} G", f"{a} {b} {c} {d} k"]
        x, y, width, height = random.uniform(1, 20, 4).round(2)
        shapes = [
            f"{x} {y / 2} {width} {height} re f",
            f"{a} w 0 {y} m 10 {x} 30 {width} 40 {height} c S",
            f"BT /F {height} Tf {x} {y / 2} Td (Hi) Tj ET",
            f"{width} 0 {b} {height} {x} 0 cm /{random.choice(['Photo', 'Tint'])} Do",
            f"{x} 0 {width} {height} re W n /{random.choice(['Ramp', 'Fade'])} sh",
            f"/Both cs {a} {b} scn {x} {y / 2} {width} {height} re f",
        ]
        parts.append(f"q {random.choice(states)} {random.choice(colours)} {random.choice(shapes)} Q")
    pdf = document(" ".join(["/Gold cs 1 scn 1 1 5 5 re f", *parts]))
    spaces = {name: spot(name, random.random(4).round(4).tolist()) for name in SPOTS}
    mix = pdf.make_stream(b"{ 0 0.2 }", FunctionType=4, Domain=[0, 1] * 2, Range=[0, 1] * 4)
    both = Array([Name.DeviceN, [Name.Cyan, Name.Gold], Name.DeviceCMYK, mix])
    transparent = (
        {"Half": Dictionary(ca=0.5, CA=0.7), "Multiply": Dictionary(BM=Name.Multiply)} if seed % 3 == 0 else {}
    )
    with_resources(
        pdf,
        ColorSpace=spaces | {"Both": both},
        Font={"F": font("Helvetica")},
        ExtGState={"Over": Dictionary(OP=True, op=True, OPM=1), **transparent},
        XObject={
            "Photo": pdf_image(pdf, noise(9, 13, 3), Name.DeviceRGB),
            "Tint": pdf_image(pdf, noise(7, 5), spaces["White"]),
        },
        Shading={"Ramp": shading(Name.DeviceRGB, [1, 0, 0], [0, 1, 1]), "Fade": shading(spaces["Gold"], [0], [1])},
    )
    return saved(pdf)


def both_ways(monkeypatch, pdf, **keys):
    """Asserts that the two ways agree, and returns whether the first did without `tiffsep`."""
    with monkeypatch.context() as patch:
        calls, real = [], separations.plate_files
        patch.setattr(separations, "plate_files", lambda *arguments: calls.append(1) or real(*arguments))
        quick, was_streamed = rip(pdf, **keys), not calls
        patch.setattr(separations, "can_stream", lambda *_: False)
        plain = rip(pdf, **keys)
    assert calls and np.array_equal(quick.ink, plain.ink) and quick.warnings == plain.warnings
    assert quick.pages[0].channels == plain.pages[0].channels
    assert quick.pages[0].spot_colours == plain.pages[0].spot_colours
    return was_streamed


@pytest.mark.parametrize("seed", range(10))
def test_a_streamed_page_has_the_dots_of_the_plain_way(monkeypatch, seed):
    assert both_ways(monkeypatch, artwork(seed), **{"dpi": 400} | TICKETS[seed % len(TICKETS)]) == STREAMS


def test_a_spot_whose_colour_the_file_cannot_tell_from_none_is_left_to_the_plain_way(monkeypatch):
    pdf = with_resources(document("/S cs 1 scn 1 1 5 5 re f"), ColorSpace={"S": spot("Soot", [0, 0, 0, 1])})
    assert not both_ways(monkeypatch, saved(pdf), inks="CMYK,all")


@pytest.mark.parametrize("count", [4, 5, 7])
def test_planes_become_inverted_pixels(count):
    planes = noise(count, 5, 131)
    assert np.array_equal(inverted_pixels(planes), 255 - np.moveaxis(planes, 0, 2))
