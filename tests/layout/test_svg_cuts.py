"""Cut lines from the layers of an SVG."""

import numpy as np
import pytest
import shapely

from rip_workers import InputError
from tests.layout.helpers import Made, cut_lines
from tests.layout.test_cutting import distances

NAMESPACES = (
    'xmlns="http://www.w3.org/2000/svg" xmlns:serif="http://www.serif.com/" '
    'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'
)
SHAPE = 'd="M7 5L28 3C33 10 25 21 14 18L9 16Z"'  # no turn or flip maps it onto itself
BOX = '<rect x="10" y="5" width="20" height="10"/>'
BOUNDS = (10, 5, 30, 15)


def svg_file(folder, body, root=""):
    path = folder / "a.svg"
    path.write_text(f'<svg {NAMESPACES} width="40mm" height="25mm" viewBox="0 0 40 25" {root}>{body}</svg>')
    return path


def bounds(made):
    return np.array(sorted(shapely.LineString(line).bounds for line in cut_lines(made)))


@pytest.mark.parametrize(
    ("attributes", "name"),
    [
        ('id="layer2" inkscape:groupmode="layer" inkscape:label="Kiss cut (1)"', "kiss CUT (1)"),
        ('id="Thru-cut-2" data-name="Thru-cut"', "Thru-cut"),
        ('id="Die-line1" serif:id="Die line"', "Die line"),
        ('id="Die-line"', "Die line"),
        ('id="_x31__x5F_Cut_Line_1_"', "1_Cut Line"),
        ('id="Cut_00000012345678901234_"', "Cut"),
        ('id="Cut_x0020_line"', "Cut line"),
        ('id="_x5207__x5272_"', "切割"),
        ('id="Cut" style="display:none"', "Cut"),
        ('id="Cut" visibility="hidden"', "Cut"),
        ('id="Cut" class="off"', "Cut"),
    ],
)
def test_a_layer_is_found_by_its_name_and_does_not_print(tmp_path, attributes, name):
    body = (
        f'<style>g{{display:inline}}g.off{{display:none}}</style><rect width="2" height="2"/><g {attributes}>{BOX}</g>'
    )
    made = Made(svg_file(tmp_path, body), tmp_path, cut=name)
    assert bounds(made) == pytest.approx(np.array([BOUNDS]), abs=0.01)
    assert (made.plate() > 0).sum() == 400 and not made.warnings


@pytest.mark.parametrize(
    "body",
    [
        '<path id="Cut" d="m10 5h20v10h-20"/>',
        '<g id="Cut"><ellipse cx="50%" cy="10" rx="10" ry="5"/></g>',
        '<g id="Cut"><line x1="10" y1="5" x2="30" y2="15" stroke="red"/></g>',
        '<g id="Cut" fill="none" stroke="red"><polyline points="10,5 30,5 30,15"/></g>',
        '<g transform="translate(10 5)"><g id="Cut" transform="scale(4 2)"><circle cx="2.5" cy="2.5" r="2.5"/></g></g>',
        '<g id="Cut"><rect x="15" width="10" height="20" '
        'style="transform:rotate(90deg);transform-origin:20px 10px"/></g>',
        '<symbol id="s" viewBox="0 0 2 1"><polygon points="0,0 2,0 1,1"/></symbol>'
        '<g id="Cut"><use href="#s" x="10" y="5" width="20" height="10"/></g>',
        '<defs><rect id="Cut" width="20" height="10"/></defs><use href="#Cut" x="10" y="5"/>',
        f'<g id="Cut">{BOX}{BOX}<circle r="3" display="none"/><circle r="3" visibility="hidden"/></g>',
        f'<g id="Cut">{BOX}<circle cx="-30" r="3"/><rect width="40" height="25" fill="none"/></g>',
        f'<g id="Cut" fill="none">{BOX}</g>',
        f'<g id="Cut">{BOX}</g><g data-name="Cut" display="none"><circle r="3"/></g>',
        f'<g id="Cut">{BOX}</g><g display="none"><circle data-name="Cut" r="3"/></g>',
    ],
)
def test_each_shape_that_shows_is_cut_where_it_lies(tmp_path, body):
    made = Made(svg_file(tmp_path, body), tmp_path, cut="Cut")
    assert bounds(made) == pytest.approx(np.array([BOUNDS]), abs=0.01) and not made.plate().any()


def test_the_root_may_be_the_layer(tmp_path):
    made = Made(svg_file(tmp_path, BOX, root='id="Cut"'), tmp_path, cut="Cut")
    assert bounds(made) == pytest.approx(np.array([BOUNDS]), abs=0.01) and not made.plate().any()


@pytest.mark.parametrize("more", ["", '<text x="1 2" word-spacing="1"> </text>'], ids=["librsvg", "resvg"])
def test_a_cut_line_may_clip_the_print_and_be_copied_with_it(tmp_path, more):
    body = (
        f'{more}<clipPath id="c"><use href="#Cut"/></clipPath><g id="one"><rect width="40" height="25" '
        'clip-path="url(#c)"/><rect id="Cut" x="2" y="2" width="10" height="10" stroke="red"/></g>'
        '<use href="#one" x="20"/>'
    )
    made = Made(svg_file(tmp_path, body), tmp_path, cut="Cut")
    assert bounds(made) == pytest.approx(np.array([(2, 2, 12, 12), (22, 2, 32, 12)]), abs=0.01)
    assert (made.plate() > 0).sum() == 2 * 100 * 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"mirror": True, "rotate": 90, "width": "30mm"},
        {"rotate": 270, "crop": "content", "dpi": "1200x600", "cut_format": "dxf"},
        {"rotate": 180, "gang": True, "width": "30mm", "copies": 3, "sheet": "55x67mm"},
        {"media": "22x30mm", "cut_format": "hpgl"},
    ],
)
def test_the_cut_follows_the_print(tmp_path, keys):
    source = svg_file(tmp_path, f'<path {SHAPE}/><g id="Cut"><path {SHAPE} fill="none" stroke="red"/></g>')
    made = Made(source, tmp_path, **{"dpi": 600, "cut": "Cut"} | keys)
    assert len(cut_lines(made)) == keys.get("copies", 1) and np.abs(distances(made, cut_lines(made))).max() < 0.1


def test_a_gang_trims_to_the_cut(tmp_path):
    source = svg_file(tmp_path, f'<circle cx="20" cy="10" r="2"/><g id="Cut">{BOX}</g>')
    made = Made(source, tmp_path, cut="Cut", gang=True, roll="60mm", width="40mm", turn_pieces=False)
    assert bounds(made) == pytest.approx(np.array([(0, 0, 40, 20)]), abs=0.1)


def test_text_on_the_layer_is_named(tmp_path):
    made = Made(svg_file(tmp_path, f'<g id="Cut">{BOX}<text y="20">die 7</text></g>'), tmp_path, cut="Cut")
    assert "text on the layer 'Cut' is neither printed nor cut" in made.warnings and not made.plate().any()


def test_a_missing_layer_is_refused_with_the_names_that_there_are(tmp_path):
    source = svg_file(tmp_path, f'<g id="Cut" inkscape:label="Print">{BOX}</g><g id="Die_line"/>')
    with pytest.raises(InputError, match="its layers are Print, Die line"):
        Made(source, tmp_path, cut="Cut")
