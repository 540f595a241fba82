import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from rip_workers.base.errors import TicketError
from rip_workers.calibrate.targets import geometry
from rip_workers.calibrate.targets.write import write_targets
from rip_workers.ticket import Ticket
from tests.calibrate.press import read_plate


def patch_amounts(path, strip, solid=1):
    plate = np.asarray(tifffile.imread(path), float) / solid
    cell = plate.shape[1] // geometry.WIDTH
    corners = (geometry.patch_corners(strip) * cell).astype(int)
    return [100 * plate[top : top + 5 * cell, left : left + 5 * cell].mean() for left, top in corners]


@pytest.mark.parametrize("inks", ["CcMmYyK,Gold", "CMY"])
def test_each_plate_holds_its_own_wedge_and_no_other(tmp_path, inks):
    ticket = Ticket(dpi=150, inks=inks, gamma=2, density=70, black_levels="C=1.1")
    write_targets(ticket, tmp_path)
    plates = (*ticket.inks.process, *ticket.inks.spots)
    for place, ink in enumerate(plates):
        page, own = divmod(place, 4)
        path = tmp_path / f"wedge_p000{page + 1}_{ink}.tif"
        assert patch_amounts(path, own) == pytest.approx(geometry.TINTS, abs=1.5)
        for other in set(range(len(plates[4 * page :][:4]))) - {own}:
            assert not any(patch_amounts(path, other))
    assert len(list(tmp_path.glob("*.tif"))) == 2 * len(plates) * (page + 1)


def test_the_target_has_the_tickets_screen_and_limit_but_not_its_curve(tmp_path):
    (tmp_path / "tones.csv").write_text("Input,Output\n0,0\n50,80\n100,100\n")
    keys = {"calibration": str(tmp_path / "tones.csv"), "spread_width": "0.3mm", "precompensate": "inverse"}
    write_targets(Ticket(dpi=200, bits=8, ink_limit=80, **keys), tmp_path)
    assert patch_amounts(tmp_path / "wedge_p0001_K.tif", 0, 255) == pytest.approx(
        np.minimum(geometry.TINTS, 80), abs=0.3
    )


def test_the_dots_are_whole_and_alike_whatever_the_screen(tmp_path):
    write_targets(Ticket(dpi="600x300", screen="am", ink_limit=50), tmp_path, dot_mm=0.17)
    field = read_plate(tmp_path / "dots_p0001_K.tif")[12 * 16 : 47 * 16]
    boxes = ndimage.find_objects(ndimage.label(field)[0])
    assert len(boxes) == 561
    assert {field[box].shape for box in boxes} == {(2, 4)} and field.sum() == 561 * 8


def test_a_narrow_bmp_target_for_a_label(tmp_path):
    write_targets(Ticket(dpi=203, width="48mm", format="bmp"), tmp_path)
    with Image.open(tmp_path / "wedge_p0001_K.bmp") as plate:
        assert 42 < plate.width / 203 * 25.4 <= 48


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"width": "5mm"}, "a target is 13mm to"),
        ({"format": "stl"}, "calibrate stacks"),
        ({"inks": "CMYK,all"}, "name each one"),
        ({"inks": "CMYK", "negative": True}, "flood"),
    ],
)
def test_tickets_that_have_no_target(tmp_path, keys, message):
    with pytest.raises(TicketError, match=message):
        write_targets(Ticket(**keys), tmp_path)


def test_the_code_survives_dust_on_both_copies():
    described = geometry.Target(1, 0, 1, 2, 77, 120000, 60000, 66, 33, 5, 2, 4, 15, 0)
    upper, lower = described.code(), described.code()
    upper.flat[[3, 50, 51]] ^= True
    lower.flat[[9, 100]] ^= True
    assert geometry.Target.from_codes(upper, lower) == described
    assert geometry.Target.from_codes(upper, upper) is None
