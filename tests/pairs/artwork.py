"""One design as PDF, SVG and PNG. No turn or flip maps it onto itself, and it has something for every key to act on."""

import numpy as np
from pikepdf import Array, Dictionary, Name
from PIL import Image, ImageDraw

from tests.layout.helpers import PT
from tests.raster.artwork import document, encoded, saved, spot

# In millimetres from the top left corner. Blank lies all round the shape.
SIZE, BLEED = (40, 28), 3
SHAPE = [(4, 4), (36, 4), (36, 12), (24, 14), (20, 24), (4, 24)]
PALE, GARMENT_PATCH, SOFT = (8, 7, 6, 4), (26, 7, 4, 3), (8, 15, 7, 5)  # left, top, width and height, within the shape
GARMENT = "#1d2951"
COLOURS = {True: ((40, 40, 40), (190, 190, 190)), False: ((70, 20, 60), (250, 190, 90))}  # by whether it is grey


def _garment(is_grey):
    return (44, 44, 44) if is_grey else tuple(bytes.fromhex(GARMENT[1:]))


def pdf(is_grey, pages=2):
    """Pages with a trim box and a cut line. The second is turned. A note lies on each of two layers."""

    def fill(colour):
        return f"{colour[0] / 255:.3f} g " if is_grey else "".join(f"{part / 255:.3f} " for part in colour) + "rg "

    def box(*box):
        return "{} {} {} {} re ".format(*box)

    dark, pale = COLOURS[is_grey]
    shape = "{} {} m ".format(*SHAPE[0]) + "".join(f"{x} {y} l " for x, y in SHAPE[1:]) + "h "
    content = (
        f"{PT} 0 0 {-PT} {BLEED * PT} {(BLEED + SIZE[1]) * PT} cm "
        f"{fill(dark)}{shape}{box(*SOFT)}f* q /Soft gs {box(*SOFT)}f Q "
        f"{fill(pale)}{box(*PALE)}f {fill(_garment(is_grey))}{box(*GARMENT_PATCH)}f "
        f"0 0 0 0.3 k /OC /Shown BDC {box(17, 7, 2, 2)}f EMC /OC /Hidden BDC {box(20, 7, 2, 3)}f EMC "
        f"/Cut CS 1 SCN 0.1 w /Over gs {shape}S"
    )
    trim = [BLEED * PT, BLEED * PT, (BLEED + SIZE[0]) * PT, (BLEED + SIZE[1]) * PT]
    made = document(*[content] * pages, size=[(side + 2 * BLEED) * PT for side in SIZE], TrimBox=trim)
    layers = {name: made.make_indirect(Dictionary(Type=Name.OCG, Name=name)) for name in ("Shown", "Hidden")}
    made.Root.OCProperties = Dictionary(OCGs=Array(layers.values()), D=Dictionary(OFF=[layers["Hidden"]]))
    for page in made.pages:
        page.Resources = Dictionary(
            ColorSpace=Dictionary(Cut=spot("CutContour", [0, 0, 0, 0])),
            ExtGState=Dictionary(Soft=Dictionary(ca=0.6), Over=Dictionary(OP=True)),
            Properties=Dictionary(**layers),
        )
    for page in made.pages[1:]:
        page.Rotate = 90
    return saved(made)


def svg(is_grey):
    """The design with its cut line on a layer."""

    def rect(box, colour, more=""):
        return '<rect x="{}" y="{}" width="{}" height="{}" '.format(*box) + f'fill="rgb{colour}" {more}/>'

    dark, pale = COLOURS[is_grey]
    left, top, width, height = SOFT
    shape = "M" + " L".join(f"{x},{y}" for x, y in SHAPE) + " Z"
    outline = f"{shape} M{left},{top} h{width} v{height} h{-width} Z"
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="{0}mm" height="{1}mm" viewBox="0 0 {0} {1}">'.format(*SIZE)
        + f'<path d="{outline}" fill="rgb{dark}" fill-rule="evenodd"/>'
        + rect(SOFT, dark, 'opacity="0.6"')
        + rect(PALE, pale)
        + rect(GARMENT_PATCH, _garment(is_grey))
        + f'<g id="CutContour"><path d="{shape}" fill="none" stroke="white" stroke-width="0.1"/></g>'
        + "</svg>"
    ).encode()


def png(is_grey):
    dark, pale = COLOURS[is_grey]
    picture = Image.new("RGBA", tuple(10 * side for side in SIZE))
    draw = ImageDraw.Draw(picture)
    draw.polygon((np.array(SHAPE) * 10).ravel().tolist(), dark)
    for (left, top, width, height), colour in ((SOFT, (*dark, 153)), (PALE, pale), (GARMENT_PATCH, _garment(is_grey))):
        draw.rectangle((10 * left, 10 * top, 10 * (left + width), 10 * (top + height)), colour)
    return encoded(picture.convert("LA") if is_grey else picture, "PNG", dpi=(254, 254))


KINDS = {"png": png, "svg": svg, "pdf": pdf}
