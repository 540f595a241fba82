import itertools
import math

import numpy as np
import pytest

from rip_workers import Ticket, TicketError, run
from rip_workers.calibrate.targets.write import write_targets
from rip_workers.pipeline.local import pages
from tests.support.artwork import write_image
from tests.support.languages import burned, replay
from tests.support.readers import read_grey


@pytest.fixture
def picture(tmp_path):
    """40 by 2 mm: a ramp at the left edge and a bar at the right one, with blank rows between."""
    grey = np.full((20, 400), 255)
    grey[:7, :40], grey[4:9, 390:], grey[15:, 20:23], grey[15:, 60] = np.linspace(0, 255, 40), 0, 0, 0
    return write_image(tmp_path / "a.png", grey, dpi=254)


def engraved(source, **values):
    report = run(source, source.parent, Ticket(**{"format": "gcode", "dpi": 254} | values))
    return (source.parent / f"{source.stem}_p0001.gcode").read_text(), report["pages"][0]["machine_seconds"]


@pytest.mark.parametrize(
    ("values", "left", "full"),
    [
        ({"preset": "grbl-laser"}, 3, 1000),
        ({"power": 40, "full_power": 255, "two_way": False, "overscan": 0}, 0, 102),
        ({"bits": 2, "dpi": "300x200", "two_way_offset": "0.13mm", "power": 90}, 3, 900),
        ({"two_way_offset": "-0.25mm", "overscan": "1mm"}, 1.25, 1000),
    ],
    ids=str,
)
def test_the_replay_burns_the_plate_and_nothing_else(picture, values, left, full):
    ticket = Ticket(**{"dpi": 254} | values | {"format": "tiff"})
    run(picture, picture.parent, ticket)
    plate = 255 - read_grey(picture.parent / "a_p0001_K.tif")
    text, _ = engraved(picture, **values)
    moves = replay(text)
    powers = burned(moves, plate.shape, ticket.dpi, left=left, offset=ticket.two_way_offset)
    assert np.array_equal(powers, np.rint(plate / 255 * full))
    assert not [move for move in moves if move.rapid and move.power]
    assert {move.end[0] < move.start[0] for move in moves if move.power} == {False, ticket.two_way}
    assert text.endswith("M5\nG0X0Y0S0\nM2\n")
    assert engraved(picture, **values, band_rows=3)[0] == text


def test_blanks_are_skipped_and_every_burn_has_its_run_up(picture):
    moves = replay(engraved(picture, feed=1200, overscan="2mm")[0])
    stretches = [list(group) for rapid, group in itertools.groupby(moves, lambda move: move.rapid) if not rapid]
    assert len(stretches) == 7 + 5 + 5
    for first, *burns, last in stretches:
        assert burns[0].power and burns[-1].power and not (first.power or last.power)
        assert [math.dist(move.start, move.end) for move in (first, last)] == pytest.approx([2, 2])
        assert len({move.end[0] > move.start[0] for move in (first, *burns, last)}) == 1
    assert {move.feed for move in moves if not move.rapid} == {1200}


@pytest.mark.parametrize("offset", ["0.5mm", "-0.5mm"])
def test_no_move_leaves_a_bed_that_just_fits(tmp_path, offset):
    source = write_image(tmp_path / "a.png", np.zeros((20, 400)), dpi=254)
    ends = np.array([move.end for move in replay(engraved(source, bed="46.5x2mm", two_way_offset=offset)[0])])
    assert (ends.min(), *ends.max(axis=0)) == (0, 46.5, 1.95)


@pytest.mark.parametrize("bed", ["46.4x2mm", "46.5x1.9mm"])
def test_a_job_beyond_the_bed_is_refused_before_it_is_drawn(picture, bed, monkeypatch):
    monkeypatch.delattr(pages.PageMaker, "make_all")
    with pytest.raises(TicketError, match=r"needs 46\.5 x 2 mm"):
        engraved(picture, bed=bed, two_way_offset="-0.5mm")


def test_postscript_beyond_the_bed_is_refused_once_its_size_is_known(tmp_path):
    (source := tmp_path / "a.ps").write_text("%!PS\n<< /PageSize [144 72] >> setpagedevice 0 0 9 9 rectfill showpage")
    with pytest.raises(TicketError, match="the bed is 50 x 50 mm"):
        engraved(source, bed="50x50mm")
    assert not list(tmp_path.glob("*.gcode"))


def test_the_estimate_is_the_moves_time_and_their_speeding_up(tmp_path, picture):
    text, seconds = engraved(picture, feed=600, travel_feed=1200, acceleration=100_000)
    times = [math.dist(move.start, move.end) / (20 if move.rapid else 10) for move in replay(text)]
    assert seconds == pytest.approx(sum(times), abs=0.1)
    solid = write_image(tmp_path / "solid.png", np.zeros((100, 940)), dpi=254)
    # Each of 100 rows: 100 mm at 50 mm/s, 0.5 s lost in speeding up and slowing down, and a step of 0.1 mm.
    assert engraved(solid, acceleration=100)[1] == pytest.approx(100 * (2 + 0.5 + 0.063), abs=1.5)


def test_a_blank_page_moves_nothing(tmp_path):
    text, seconds = engraved(write_image(tmp_path / "a.png", np.full((9, 9), 255), dpi=254))
    assert (replay(text), seconds) == ([], 0)


def test_calibration_targets_come_as_gcode_that_fits_the_bed(tmp_path):
    paths = write_targets(Ticket(preset="grbl-laser", width="30mm", preview=False), tmp_path)
    assert [path.name for path in paths] == ["wedge_p0001.gcode", "dots_p0001.gcode", "grid.gcode"]
    assert all("S1000\n" in path.read_text() for path in paths)
    with pytest.raises(TicketError, match="the bed is"):
        write_targets(Ticket(preset="grbl-laser", bed="100x100mm"), tmp_path)
