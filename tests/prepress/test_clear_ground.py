"""--clear-ground, and what a negative and a traced cut make of a plain ground."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from rip_workers import Ticket, run
from tests.layout.helpers import PT, Made, cut_lines, write
from tests.prepress.artwork import logo, saved_as, svg
from tests.raster.artwork import document, noise
from tests.support.artwork import checksums

WHITE = {"white": "alpha", "bits": 8, "screen": "threshold", "thinnest": 0, "clear_ground": True}


@pytest.mark.parametrize(
    ("name", "options", "ground"),
    [
        ("a.png", {}, (255, 255, 255)),
        ("a.png", {}, (0, 160, 60)),
        ("a.jpg", {"quality": 95}, (255, 255, 255)),
        ("a.jpg", {"quality": 75}, (246, 244, 240)),
        ("a.jpg", {"quality": 50}, (255, 255, 255)),
        ("a.jpg", {"quality": 75}, (0, 0, 0)),
    ],
)
def test_the_ground_goes_with_no_halo_and_the_same_colour_inside_stays(tmp_path, name, options, ground):
    picture, shape = logo(ground)
    made = Made(saved_as(tmp_path / name, picture, **options), tmp_path, inks="CMYK", **WHITE)
    white, ink = made.plate("White").astype(int), sum(made.plate(name).astype(int) for name in "CMYK")
    outside, inside = ndimage.distance_transform_edt(shape == 0), ndimage.distance_transform_edt(shape == 255)
    assert not made.warnings and not (white + ink)[outside > 3].any()
    assert (white[inside > 3] > 170).all() and (white[inside > 5] == 255).all()
    # A halo would be white ink with no colour on it, round the dark ring.
    is_rim = (inside <= 3) & (np.arange(300) < 175)
    assert (ink[is_rim & (white > 128)] > 100).all()
    assert white[:, :175].sum() == pytest.approx(shape[:, :175].sum(dtype=int), rel=0.02)


def test_a_blurred_edge_leaves_no_halo(tmp_path):
    picture = logo(size=(75, 50))[0].resize((600, 400), Image.Resampling.BICUBIC)
    made = Made(saved_as(tmp_path / "a.png", picture), tmp_path, **WHITE)
    white, black = made.plate("White")[:, :340], made.plate()[:, :340]
    is_outer = np.hypot(*(np.indices(white.shape) - 200)) > 90
    assert (black[is_outer] >= 0.7 * white[is_outer] - 6).all() and white[200, 200] == 255


@pytest.mark.parametrize("deep", [False, True])
def test_a_ground_is_followed_through_a_maze_over_many_strips(tmp_path, deep):
    """Its only way in is at the bottom left, and it winds up and down through the picture."""
    maze = np.full((1500, 4200), 255, np.uint8)
    maze[20:-20, 20:-20] = 0
    maze[40:, 40:60] = maze[40:60, 40:160] = maze[40:1400, 140:160] = 255
    maze[40:1400, 240:260] = 255
    pixels = maze.astype(np.uint16) * 257 if deep else maze
    white = Made(saved_as(tmp_path / "a.png", Image.fromarray(pixels)), tmp_path, **WHITE).plate("White")
    assert not white[40:1400, 140:160].any() and white[40:1400, 160:4000].all()


def test_a_picture_that_is_transparent_already_keeps_its_white(tmp_path):
    pixels = np.pad(np.full((40, 40, 4), 255), ((10, 10), (10, 10), (0, 0)))
    made = Made(write(tmp_path / "a.png", pixels), tmp_path, **WHITE)
    assert np.array_equal(made.plate("White"), pixels[..., 3]) and not made.warnings


@pytest.mark.parametrize("name", ["a.png", "a.svg"])
def test_a_picture_with_no_plain_ground_is_printed_whole_with_a_warning(tmp_path, name):
    write(tmp_path / "a.png", noise(40, 60, 3))
    corners = "".join(f'<rect x="{x}" y="{y}" width="15" height="10" fill="{fill}"/>' for x, y, fill in (
        (0, 0, "#000"), (15, 0, "#555"), (0, 10, "#aaa"), (15, 10, "#fff")))  # fmt: skip
    (tmp_path / "a.svg").write_text(svg().replace("</svg>", corners + "</svg>"))
    made = Made(tmp_path / name, tmp_path, **WHITE)
    assert made.plate("White").all() and "no plain ground" in made.warnings


@pytest.mark.parametrize("keys", [{}, {"solid_lines": True, "mirror": True}, {"stretch": True, "band_rows": 7}])
@pytest.mark.parametrize("name", ["white.svg", "green.svg", "a.pdf", "a.eps"])
def test_a_drawings_ground_is_cleared_too(tmp_path, name, keys):
    for colour in ("white", "green"):
        (tmp_path / f"{colour}.svg").write_text(svg(colour))
    write(
        tmp_path / "a.pdf",
        document(
            f"{PT} 0 0 {PT} 0 0 cm 1 g 0 0 30 20 re f 0 g 4 4 12 12 re f 1 g 8 8 4 4 re f", size=(30 * PT, 20 * PT)
        ),
    )
    (tmp_path / "a.eps").write_text(
        f"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 85 57\n{PT} dup scale 0.9 setgray 0 0 40 40 rectfill "
        "0 setgray 4 4 12 12 rectfill 0.9 setgray 8 8 4 4 rectfill showpage\n"
    )
    made = Made(tmp_path / name, tmp_path, **WHITE, **keys)
    white, black = (made.plate(ink)[:, :: -1 if "mirror" in keys else 1] for ink in ("White", "K"))
    assert white[70:130, 70:130].all() and black[100, 50] > 200 and not made.warnings
    assert not (white | black)[:, 165:].any() and not (white | black)[:35].any()


@pytest.mark.parametrize("name", ["a.jpg", "a.svg"])
def test_a_gang_trims_and_sizes_the_design_without_its_ground(tmp_path, name):
    """The design fills its own box, so after the trim no ground is left at the edge to go by."""
    picture = Image.new("L", (300, 200), 255)
    picture.paste(60, (48, 48, 152, 104))
    saved_as(tmp_path / "a.jpg", picture)
    (tmp_path / "a.svg").write_text(svg().split("<circle")[0] + '<rect x="5" y="5" width="13" height="7"/></svg>')
    made = Made(tmp_path / name, tmp_path, gang=True, roll="26mm", width="26mm", **WHITE)
    assert made.plate("White").shape == pytest.approx((140, 260), abs=2) and made.plate("White")[3:-3, 3:-3].all()


@pytest.mark.parametrize(
    "keys", [{}, {"margin": "3mm", "marks": "crop"}, {"white": "alpha", "thinnest": 0, "stretch": True}]
)
@pytest.mark.parametrize("name", ["a.jpg", "clear.png", "a.svg"])
def test_a_negative_leaves_a_cleared_ground_blank(tmp_path, name, keys):
    picture, shape = logo()
    saved_as(tmp_path / "a.jpg", picture)
    write(tmp_path / "clear.png", np.dstack([picture, shape]))
    (tmp_path / "a.svg").write_text(svg())
    made = Made(tmp_path / name, tmp_path, bits=8, screen="threshold", clear_ground=True, negative=True, **keys)
    plate = made.plate()[made.place(made.pages[0]["pieces"][0])] if made.pages else made.plate()
    assert plate[100, 100] > 245 and plate[100, 50] < 50 and not plate[:25].any() and not made.warnings
    assert not made.pages or 0 < made.plate()[:70].mean() < 5  # the marks are solid, and the margin is blank


@pytest.mark.parametrize("ground", [(255, 255, 255), (238, 236, 230)])
def test_an_outline_follows_the_design_on_a_jpegs_ground(tmp_path, ground):
    picture = logo(ground)[0].crop((0, 0, 175, 200))
    (line,) = cut_lines(Made(saved_as(tmp_path / "a.jpg", picture, quality=60), tmp_path, cut="outline"))
    assert np.hypot(*(line - 10).T) == pytest.approx(6.25, abs=0.2)


def test_a_relief_has_no_material_on_a_cleared_ground(tmp_path):
    source = saved_as(tmp_path / "a.jpg", logo()[0])
    run(source, tmp_path, Ticket(format="stl", clear_ground=True))
    alpha = np.asarray(Image.open(next(tmp_path.glob("*_preview.png"))))[..., 3]
    assert (alpha > 0).mean() == pytest.approx(logo()[1].mean() / 255, abs=0.02)


def test_the_queue_gives_the_same_plates(tmp_path, make_queue):
    source, queue = saved_as(tmp_path / "a.jpg", logo()[0]), make_queue()
    keys = {"preset": "dtf", "dpi": 200, "clear_ground": True, "cut": "outline"}
    job_id = queue.submit(source, band_rows=40, **keys)
    queue.work()
    run(source, tmp_path / "out", Ticket(**keys))
    assert queue.checksums(job_id) == checksums(tmp_path / "out")
