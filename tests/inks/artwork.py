"""A logo of three colours, as shapes, as SVG and as pixels."""

import numpy as np
import shapely
from PIL import Image

from tests.layout.helpers import PT
from tests.raster.artwork import document

COLOURS = {"Sun": (255, 199, 44), "Red": (200, 16, 46), "Navy": (0, 47, 108)}
INKS = "Sun=#ffc72c,Red=#c8102e,Navy=#002f6c"
SIX = "Yellow=#ffe800,Orange=#ff6c2f,Pink=#ff48b0,Green=#00a95c,Blue=#0078bf,Black=#231f20"
SIZE = 30, 24  # mm
# From the bottom up. Red lies between navy and gold in lightness, as the blends at their edge do.
SHAPES = (
    ("Navy", shapely.Point(12, 12).buffer(10, 64)),
    ("Sun", shapely.Polygon([(12, 6), (18, 16), (6.5, 15)]).buffer(0.8)),
    ("Red", shapely.LineString([(25, 4), (27, 20)]).buffer(0.9)),
    ("Red", shapely.Point(12, 12.5).buffer(1.6, 32)),
)


def areas(per_mm):
    """Returns each ink's dots, by whether their centres lie in its shapes."""
    ys, xs = (np.indices((SIZE[1] * per_mm, SIZE[0] * per_mm)) + 0.5) / per_mm
    found = {ink: np.zeros(xs.shape, bool) for ink in COLOURS}
    for ink, shape in SHAPES:
        inside = shapely.contains_xy(shape, xs, ys)
        for other in found.values():
            other &= ~inside
        found[ink] |= inside
    return found


def picture(per_mm, *, samples=4, ground=(255, 255, 255, 0)):
    fine = np.full((SIZE[1] * per_mm * samples, SIZE[0] * per_mm * samples, 4), ground, np.uint8)
    for ink, inside in areas(per_mm * samples).items():
        fine[inside] = (*COLOURS[ink], 255)
    return Image.fromarray(fine).reduce(samples)


def svg():
    paths = "".join(
        f'<polygon points="{" ".join(f"{x},{y}" for x, y in shape.exterior.coords)}" fill="rgb{COLOURS[ink]}"/>'
        for ink, shape in SHAPES
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="{0}mm" height="{1}mm" viewBox="0 0 {0} {1}">'.format(*SIZE)
        + paths
        + "</svg>"
    )


def drawing(rgb="rg", move="m", line="l", fill="f"):
    commands = []
    for ink, shape in SHAPES:
        points = [f"{x * PT:.3f} {(SIZE[1] - y) * PT:.3f}" for x, y in shape.exterior.coords]
        colour = " ".join(f"{part / 255:.4f}" for part in COLOURS[ink])
        commands.append(
            f"{colour} {rgb} {points[0]} {move} {' '.join(f'{point} {line}' for point in points[1:])} {fill}"
        )
    return "\n".join(commands)


def pdf():
    return document(drawing(), size=(SIZE[0] * PT, SIZE[1] * PT))


def postscript():
    size = f"<< /PageSize [{SIZE[0] * PT} {SIZE[1] * PT}] >> setpagedevice"
    return f"%!PS\n{size}\n{drawing('setrgbcolor', 'moveto', 'lineto', 'fill')}\nshowpage\n"


def photograph(width=160, height=120):
    layers = (np.random.default_rng(cells).integers(0, 256, (cells, cells, 3), np.uint8) for cells in (3, 9))
    return np.mean(
        [Image.fromarray(layer).resize((width, height), Image.Resampling.BICUBIC) for layer in layers], axis=0
    )
