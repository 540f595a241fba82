"""The colours of translucent stacks, and the warnings about a relief."""

import colorsys
import re

import numpy as np
import pytest
import trimesh
from PIL import Image

from rip_workers import Ticket, TicketError, run
from rip_workers.relief.colour.filaments import Filament
from rip_workers.relief.colour.spaces import to_lab
from rip_workers.relief.colour.translucence import translucent_colours

LIBRARY = "name,colour,td\nGrey,#808080,2\nPink,#f0a0c0,4\nWhite,#f6f6f2,4\nGreen,#10a040,2\n"
LIBRARY += "Brown,#603010,1\nBlack,#16161a,0.6\nRed,#d01010,2\n"
# Photographed with 1 to 5 layers of 0.1 mm against a lamp, as hue, saturation and lightness.
# Bambu PLA, measured by the PIXEstL project.
MEASURED = {
    "0086d6": [(201.9, 96.4, 78.2), (199.5, 100, 64.3), (199.8, 91.5, 53.9), (200.6, 95.9, 47.6), (203.8, 99.1, 45.3)],
    "ec008c": [(328, 93.9, 80.8), (327.7, 100, 72.4), (328.6, 100, 65.9), (331.5, 100, 62), (336, 100, 59)],
    "fce300": [(61.1, 80.7, 73.5), (57.5, 83.5, 66.7), (54.8, 83.6, 61.8), (52.8, 84.5, 59.6), (53.2, 82.3, 57.8)],
}


def test_cyan_under_yellow_is_green_and_a_thick_layer_has_its_own_colour():
    filaments = [Filament("Cyan", (0, 160, 224), 4), Filament("Yellow", (255, 224, 0), 5)]
    ((red, green, blue),) = translucent_colours(filaments, np.array([[0, 1]]), np.array([0, 0.24, 0.36]))
    assert green > red + 40 and green > blue + 30
    assert translucent_colours(filaments, np.array([[1, 0]]), np.array([0, 1, 50]))[0] == pytest.approx(
        (0, 160, 224), abs=0.5
    )


def test_thin_layers_come_near_published_measurements():
    misses = []
    for colour, steps in MEASURED.items():
        seen = 255 * np.array([colorsys.hls_to_rgb(hue / 360, light / 100, full / 100) for hue, full, light in steps])
        filament = Filament("PLA", tuple(bytes.fromhex(colour)), 4.5)
        made = translucent_colours([filament], np.tri(5, dtype=int) - 1, np.arange(6) / 10)
        misses.append(np.linalg.norm(to_lab(made) - to_lab(seen), axis=1).mean())
    assert np.mean(misses) < 11.5


def relief_of(folder, colours, **keys):
    Image.fromarray(np.array([colours], np.uint8).repeat(8, 0).repeat(8, 1)).save(folder / "a.png")
    (folder / "library.csv").write_text(LIBRARY)
    return run(folder / "a.png", folder, Ticket(**{"format": "stl", "width": "32mm"} | keys))


PICTURE = [(16, 160, 64), (208, 16, 16), (22, 22, 26), (246, 246, 242)]


def test_filaments_that_miss_the_colours_get_better_ones_suggested(tmp_path):
    assert "list your own with --filaments" in relief_of(tmp_path, PICTURE)["warnings"][0]
    keys = {"filaments": str(tmp_path / "library.csv"), "extruders": 4}
    (warning,) = relief_of(tmp_path, PICTURE, use_filaments="Grey,Pink,White", **keys)["warnings"]
    assert (names := re.search("--use-filaments '(.*)'", warning)[1]) == "White,Green,Black,Red"
    assert not relief_of(tmp_path, PICTURE, use_filaments=names, **keys)["warnings"]


def test_too_many_extruders(tmp_path):
    (warning,) = relief_of(tmp_path, PICTURE, filaments=str(tmp_path / "library.csv"), extruders=3)["warnings"]
    assert "the printer has 3; the best 3 of your filaments" in warning


@pytest.mark.parametrize(
    ("keys", "advice"), [({"width": "1m"}, "450mm"), ({"bed": "5x30mm"}, "20mm"), ({"bed": "9x33mm"}, None)]
)
def test_a_relief_larger_than_the_bed(tmp_path, keys, advice):
    warnings = relief_of(tmp_path, [(255, 255, 255)] * 4, **keys)["warnings"]
    assert [f"give --width {advice} or less" in warning for warning in warnings] == [True] * bool(advice)


@pytest.mark.parametrize("way", ["exact", "traced", "svg"])
def test_loose_pieces_are_joined_by_a_rectangle(tmp_path, way):
    (tmp_path / "b.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 8">'
        '<path d="M0 0h8v8H0M20 2h8v4h-8" fill="cyan"/></svg>'
    )

    def made(**keys):
        if way == "svg":
            return run(tmp_path / "b.svg", tmp_path, Ticket(format="stl", width="32mm", **keys))
        return relief_of(tmp_path, [(0, 255, 255, 255), (0, 0, 0, 0)] * 2, mesh_outlines=way, **keys)

    assert "falls into 2 loose pieces" in made(base_height="1mm")["warnings"][0]
    report = made(base_height="1mm", base_shape="rectangle")
    base = trimesh.load(tmp_path / report["relief"]["filaments"][-1]["file"])
    assert not report["warnings"] and base.is_watertight and base.volume == pytest.approx(32 * 8, rel=1e-3)
    with pytest.raises(TicketError, match="base_height"):
        made(base_shape="rectangle")
