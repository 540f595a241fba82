"""White and varnish as contone, before screening."""

import imagecodecs
import numpy as np
import pikepdf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pikepdf import Dictionary
from PIL import Image, ImageDraw
from scipy import ndimage

from rip_workers import InputError, Ticket, TicketError
from rip_workers.color.morphology import greatest, grown, reach, shrunk
from tests.raster.artwork import document, encoded, pdf_of, saved, spot, with_resources
from tests.raster.running import rip

RED, WHITE = (200, 0, 0, 255), (255, 255, 255, 255)


def png(pixels, dpi=(72, 72)):
    return encoded(np.asarray(pixels, np.uint8), "PNG", dpi=dpi)


def plate(result, ink="White"):
    return result.ink[..., result.pages[0].channels.index(ink)]


def blobs(size):
    picture = Image.new("RGBA", size)
    draw = ImageDraw.Draw(picture)
    draw.ellipse((20, 15, 150, 120), RED)
    draw.polygon([(100, 60), (230, 20), (200, 140)], RED)
    draw.ellipse((60, 50, 85, 75), (0, 0, 0, 0))
    return np.array(picture)


@given(st.floats(0.3, 9), st.floats(0.3, 9), st.integers(1, 2300), st.integers(1, 12))
def test_shrinking_and_growing_agree_with_scipy(across, down, width, height):
    plane = np.random.default_rng(width).integers(0, 256, (height, width), np.uint8)
    y, x = np.ogrid[-int(down) : int(down) + 1, -int(across) : int(across) + 1]
    ellipse = abs(x) <= across * np.sqrt(1 - (y / down) ** 2)
    radius, edge = (across, down), {"mode": "constant"}
    assert (shrunk(plane, radius) == ndimage.minimum_filter(plane, footprint=ellipse, **edge)).all()
    assert (grown(plane, radius) == ndimage.maximum_filter(plane, footprint=ellipse, **edge)).all()
    assert (greatest(plane, *reach(radius)[::-1]) == ndimage.maximum_filter(plane, ellipse.shape, **edge)).all()


@pytest.mark.parametrize("dpi", [(600, 600), (1200, 300), (203, 812)])
@pytest.mark.parametrize("choke", [0.2, 0.5, -0.3])
def test_the_choke_agrees_with_the_distance_transform_within_a_dot(dpi, choke):
    artwork = blobs((250, 160))
    white = plate(rip(png(artwork, dpi), dpi=dpi, inks="CMYK", white="alpha", choke=f"{choke}mm")) > 0
    shape, dot = artwork[..., 3] > 0, (25.4 / dpi[1], 25.4 / dpi[0])
    distance = ndimage.distance_transform_edt(shape if choke > 0 else ~shape, dot)
    wanted = distance > choke if choke > 0 else distance <= -choke
    assert (white != shape).sum() > 500
    assert (white <= ndimage.binary_dilation(wanted, np.ones((3, 3)))).all()
    assert (white >= ndimage.binary_erosion(wanted, np.ones((3, 3)))).all()


def test_white_that_stands_alone_is_not_choked_and_is_the_highlight():
    artwork = np.zeros((60, 90, 4))
    artwork[10:50, 10:40], artwork[10:50, 40:60], artwork[10:50, 70:72] = RED, WHITE, WHITE
    result = rip(png(artwork, (600, 600)), dpi=600, inks="CMYK", white="alpha", choke="0.2mm", highlight=True)
    alone = (artwork == WHITE).all(axis=2)
    wanted = alone.copy()
    wanted[15:45, 15:40] = True
    assert (plate(result) == 255 * wanted).all() and (plate(result, "Highlight") == 255 * alone).all()


SHAPES = {  # a white square, a black one and a half-transparent one, each 10 points wide
    "svg": b"""<svg xmlns="http://www.w3.org/2000/svg" width="40pt" height="20pt" viewBox="0 0 40 20">
        <path d="M0 0h10v10H0" fill="#fff"/><path d="M10 10h10v10H10"/><path d="M30 0h10v10H30" opacity="0.5"/>
        </svg>""",
    "pdf": saved(
        with_resources(
            document("1 g 0 10 10 10 re f 0 g 10 0 10 10 re f /H gs 30 10 10 10 re f"),
            ExtGState={"H": Dictionary(ca=0.5)},
        )
    ),
    "ps": b"%!PS\n<< /PageSize [40 20] >> setpagedevice "
    b"1 setgray 0 10 10 10 rectfill 0 setgray 10 0 10 10 rectfill showpage",
    "eps": b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 40 20\n"
    b"1 setgray 0 10 10 10 rectfill 0 setgray 10 0 10 10 rectfill",
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize("keys", [{}, {"rotate": 90, "mirror": True, "inks": "CMYK"}])
def test_white_follows_whatever_is_painted(kind, keys):
    result = rip(SHAPES[kind], white="alpha", varnish="flood", **keys)
    white, black = (plate(result, ink).T if keys else plate(result, ink) for ink in ("White", "K"))
    soft = 128 * (kind in ("svg", "pdf"))
    assert np.abs(white[5::10, 5::10] - np.array([[255, 0, 0, soft], [0, 255, 0, 0]])).max() <= 1
    assert ((white[10:] > 0) == (black[10:] > 0)).all() and (plate(result, "Varnish") == 255).all()
    assert "blank" not in result.warnings


def test_each_page_has_its_own_white():
    result = rip(pdf_of("0 0 10 10 re f", "", "0 0 30 10 re f"), white="alpha", pages="2-")
    assert [(ink[..., 4] > 0).sum() for ink in result.inks] == [0, pytest.approx(300, abs=45)]


def test_the_artwork_s_own_white_takes_precedence_only_if_it_draws_with_it():
    def white_of(content, **keys):
        pdf = with_resources(document(f"0 0 10 20 re f {content}"), ColorSpace={"W": spot("WHITE", [0.2, 0, 0, 0])})
        return plate(rip(saved(pdf), inks="CMYK", **keys))[10, 5::10].tolist()

    assert white_of("/W cs 1 scn 20 0 10 20 re f", white="flood") == [0, 0, 255, 0]
    assert white_of("/W cs 1 scn 20 0 10 20 re f", white="alpha", white_amount=60) == [0, 0, 153, 0]
    assert white_of("", white="alpha") == [255, 0, 0, 0]


def test_varnish_takes_the_choke_unless_it_has_its_own():
    artwork, keys = png(blobs((250, 160)), (300, 300)), {"dpi": 300, "white": "alpha", "varnish": "alpha"}
    alike = rip(artwork, choke="0.4mm", varnish_amount=40, **keys)
    assert (plate(alike, "Varnish") == plate(alike) // 255 * 102).all()
    apart = rip(artwork, choke="0.4mm", varnish_choke=0, **keys)
    assert (plate(apart, "Varnish") == blobs((250, 160))[..., 3]).all() and (plate(apart) == plate(alike)).all()


@pytest.mark.parametrize(
    ("garment", "gone"), [("black", [0, 1]), ("#c80000", [2]), ("white", [3]), ("#1d2951", [5]), ("#00ff00", [])]
)
@pytest.mark.parametrize("greys", ["black", "profile"])
def test_knockout_clears_the_garment_s_colour_alone(garment, gone, greys):
    colours = [(0, 0, 0, 255), (8, 6, 6, 128), RED, WHITE, (128, 128, 128, 255), (29, 41, 81, 255)]
    keys = {"inks": "CMYK", "white": "alpha", "image_greys": greys}
    wanted = rip(png([colours]), **keys).ink
    wanted[0, gone] = 0
    assert (rip(png([colours]), garment=garment, knockout=True, **keys).ink == wanted).all()


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_soft_transparency_becomes_solid_dots_of_the_same_cover(depth):
    solid, shares = np.iinfo(depth).max, np.array([0, 0.02, 0.25, 0.5, 0.8, 0.99, 1])
    artwork = np.zeros((300, 300 * len(shares), 4), depth)
    artwork[..., 3] = (shares * solid).repeat(300)
    result = rip(bytes(imagecodecs.png_encode(artwork)), dpi=600, white="alpha", alpha_dots=35)
    white = plate(result)
    assert set(np.unique(white)) == {0, solid} and (result.black == white).all()
    assert white.reshape(300, -1, 300).mean(axis=(0, 2)) / solid == pytest.approx(
        [0, 0, 0.25, 0.5, 0.8, 1, 1], abs=0.015
    )
    assert ndimage.label(white[:, 600:900])[1] == pytest.approx((35 / 2) ** 2, rel=0.15)


@pytest.mark.parametrize(("line", "keys", "warns"), [(4, {}, True), (14, {}, False), (4, {"thinnest": 0}, False)])
def test_a_thin_line_gets_a_warning_and_sharp_corners_do_not(line, keys, warns):
    artwork = np.concatenate([blobs((250, 160)), np.zeros((100, 250, 4), np.uint8)])
    artwork[236 : 236 + line, 48:200] = RED
    warnings = rip(png(artwork, (600, 600)), dpi=600, white="alpha", **keys).warnings
    assert ("thinner than 0.4 mm" in warnings and "2 mm from its left and 10 mm from its top" in warnings) == warns
    assert warns or not warnings


def test_the_same_white_for_any_band_height_across_the_windows():
    artwork = np.tile(blobs((250, 160)), (5, 24, 1))
    artwork[..., 3] //= np.arange(1, 3, dtype=np.uint8).repeat(3000)
    keys = {"dpi": 600, "white": "alpha", "choke": "0.3mm", "alpha_dots": 40, "highlight": True}
    first, second = (rip(png(artwork, (600, 600)), rows=rows, **keys) for rows in (13, 800))
    assert (first.ink == second.ink).all()
    assert (plate(first)[:160, :250] == plate(first)[320:480, :250]).all()  # the first window ends at row 349


def test_white_stays_under_artwork_that_is_cropped_and_centred():
    result = rip(pdf_of("5 5 10 6 re f"), white="alpha", crop="content", media="20x20mm", solid_lines=True, dpi=203)
    assert result.black.any() and (plate(result) >= result.black).all()
    assert (plate(result) > 0).sum() < 1.2 * (result.black > 0).sum()


def test_spots_alone():
    pdf = with_resources(document("/S cs 1 scn 0 0 10 20 re f"), ColorSpace={"S": spot("Gold", [0, 0.2, 1, 0])})
    assert not rip(saved(pdf), inks="Gold").warnings
    pdf.pages[0].contents_add(pikepdf.Stream(pdf, b" 0 g 20 0 5 5 re f"))
    assert "process colour, which is on no plate" in rip(saved(pdf), inks="all").warnings
    with pytest.raises(InputError, match="no spot colour"):
        rip(pdf_of(""), inks="all")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inks": "CMKY"}, "not an ink set"),
        ({"inks": "Gold,CMYK"}, "must come first"),
        ({"knockout": True}, "garment's colour"),
        ({"white": "alpha", "format": "zpl", "dpi": 203}, "white: needs a plate of its own"),
        ({"white": "alpha", "choke": "0.2"}, "not a length"),
        ({"alpha_dots": 400}, "does not fit 600 dpi"),
        ({"composite": True, "format": "bmp"}, "is a TIFF"),
    ],
)
def test_a_ticket_that_cannot_work_is_refused(keys, message):
    with pytest.raises(TicketError, match=message):
        Ticket(**keys)


def test_other_keys_can_name_the_white_and_the_ticket_reads_back():
    ticket = Ticket(preset="screen-underbase", angle="22.5;White=52.5", ink_limit="Highlight=80", garment="navy")
    assert Ticket(**ticket.as_json()) == ticket and ticket.inks.spots == ("White", "Highlight")
