"""Laws that hold however the keys that place, colour or check a page are combined."""

import functools
import itertools

import numpy as np
import pytest
import shapely
import tifffile

from rip_workers import Ticket, run
from rip_workers.layout.nesting import pages as nesting
from rip_workers.ticket.model import key_order
from tests.layout.helpers import cut_lines
from tests.pairs import artwork, entries
from tests.pairs.entries import CHECK, COLOUR_AFTER_NEGATIVE, ENTRIES, LIBRARY, PROFILE
from tests.raster.artwork import other_press_profile

# Plates of 8 bits hold each dot's tone, so they can be compared whatever their place on the page.
PLAIN = {"dpi": 127, "bits": 8, "screen": "threshold", "compression": "none", "preview": False, "inks": "K"}
TICKETS = list(entries.tickets(entries.SEED))


class Job:
    """The plates and the report of one ticket."""

    def __init__(self, source, keys):
        self.source, self.keys, self.ticket = source, keys, Ticket(**keys)
        self.folder = next(path for count in itertools.count() if not (path := source.parent / f"out{count}").exists())
        self.report = run(source, self.folder, self.ticket)
        self.pages = self.report.get("layout", {}).get("pages")
        self.plates = {
            (page["page"] - 1, plate["ink"]): tifffile.imread(self.folder / plate["file"]).astype(int)
            for page in self.report["pages"]
            for plate in page["inks"]
        }
        self.cut_files = {path.name: path.read_bytes() for path in self.folder.glob("*_cut.*")}

    def changed(self, without=(), **keys):
        keys = PLAIN | {key: value for key, value in self.keys.items() if key not in without} | keys
        return self if keys == self.keys else Job(self.source, keys)

    def dots(self, across, down):
        return round(across * self.ticket.dpi.x / 25.4), round(down * self.ticket.dpi.y / 25.4)

    def within_margins(self, page, ink):
        """Returns a plate without the margins, in which the marks' label names its ink and reads one way only."""
        (left, top), (right, bottom) = self.dots(*self.ticket.margins[:2]), self.dots(*self.ticket.margins[2:])
        plate = self.plates[page, ink]
        return plate[top : len(plate) - bottom, left : plate.shape[1] - right]

    def pictures(self):
        """Returns what lies within the margins of each plate. Tiles are put together again."""
        if not self.ticket.tile:
            return {place: self.within_margins(*place) for place in self.plates}
        dots = {}
        for page, ink in self.plates:
            (piece,) = self.pages[page]["pieces"]
            left, top = self.dots(-piece["left_mm"], -piece["top_mm"])
            copy = sum(each["tile"]["row"] == each["tile"]["column"] == 1 for each in self.pages[: page + 1])
            dots.setdefault((copy, ink), []).append((left, top, self.within_margins(page, ink)))
        return {place: _joined(tiles) for place, tiles in dots.items()}


def _joined(tiles):
    (first_left, first_top, _), (last_left, last_top, last) = tiles[0], tiles[-1]
    whole = np.full((last_top - first_top + len(last), last_left - first_left + last.shape[1]), -1)
    for left, top, tile in tiles:
        whole[top - first_top :, left - first_left :][: len(tile), : tile.shape[1]] = tile
    assert whole.min() >= 0
    return whole


def assert_same(found, wanted, tolerance=0):
    assert found.keys() == wanted.keys()
    for place in wanted:
        assert found[place].shape == wanted[place].shape, place
        differing = np.argwhere(np.abs(found[place] - wanted[place]) > tolerance).tolist()
        assert not differing, f"{place}: {len(differing)} dots from {differing[0]} to {differing[-1]}"


def a_check_moves_no_dot(job):
    checks = {entry.key: entry.value for entry in CHECK}
    other = job.changed(without=checks) if checks.keys() & job.keys.keys() - PLAIN.keys() else job.changed(**checks)
    assert other is not job
    assert_same(other.plates, job.plates)
    assert other.cut_files == job.cut_files


def mirror_flips(job):
    pictures, flipped = job.pictures(), job.changed(mirror=not job.ticket.mirror).pictures()
    assert any((picture != picture[:, ::-1]).any() for picture in pictures.values())
    wanted = {place: picture[:, ::-1].copy() for place, picture in pictures.items()}
    for place, picture in wanted.items() if job.ticket.marks else ():
        # A crop mark that is one dot wide lies right of its edge, in a mirror too.
        moved = np.c_[flipped[place][:, :1], picture[:, :-1]]
        ground = next(plate[0, 0] for (_, ink), plate in job.plates.items() if ink == place[1])
        solid = np.ceil(2.55 * job.keys["ink_amount"]) if "ink_amount" in job.keys else 255
        contrast = ground if job.ticket.inverts_ground else solid  # on a negative, marks are clear
        is_mark = (np.abs(flipped[place] - picture) == contrast) & (flipped[place] == moved)
        picture[is_mark] = flipped[place][is_mark]
    assert_same(flipped, wanted)


def negative_inverts(job):
    """Light inks share their tone with the full ink, and a whole negative nests as a box, so neither is checked."""
    job = job.changed(without=["nest"] * (not job.ticket.clear_ground))
    bending = [entry.key for entry in COLOUR_AFTER_NEGATIVE]
    inks = job.keys["inks"].replace("CcMmYK", "CMYK")
    plain, negative = (job.changed(without=bending, inks=inks, negative=value) for value in (False, True))
    inverse = {place: 255 - plate for place, plate in plain.plates.items()}
    if job.ticket.clear_ground:  # only the design is inverted
        process = [place for place in inverse if len(place[1]) == 1]
        assert all((negative.plates[place] <= inverse[place] + 1).all() for place in process if not job.ticket.marks)
        is_inverted = [
            np.abs(negative.plates[place] - inverse[place])[plain.plates[place] > 20] <= 1 for place in process
        ]
        assert np.concatenate(is_inverted).mean() > 0.4 and any(
            (negative.plates[place] < inverse[place]).any() for place in process
        )
    else:
        assert_same(negative.plates, inverse, tolerance=1)
    assert negative.cut_files == plain.cut_files == job.cut_files


def a_blank_spot_changes_no_other_plate(job):
    """A negative makes the spot solid, so it then counts towards a total limit."""
    job = job.changed(without=["total_ink_limit"] * job.ticket.negative)
    pictures = job.changed(inks=job.keys["inks"] + ",Unused").pictures()
    others = {place: picture for place, picture in pictures.items() if place[1] != "Unused"}
    assert (len(others) == len(pictures)) == ("separate" in job.keys)  # whose inks take the place of these
    assert_same(others, job.pictures())


def the_medium_is_the_size(job):
    keys = job.keys
    sizes = {key: [*map(float, keys[key][:-2].split("x"))] for key in ("sheet", "roll", "tile", "media") if key in keys}
    medium = next(iter(sizes), None)
    for plate in job.plates.values():
        height, width = plate.shape
        if medium in ("sheet", "media"):
            assert (width, height) == job.dots(*sizes[medium])
        elif medium == "roll":
            across, longest = job.dots(*sizes["roll"], job.ticket.roll_length or 1000)
            assert width == across and height <= longest
        elif medium == "tile":
            assert (np.array([width, height]) <= np.array(job.dots(*sizes["tile"])) + 1).all()


def the_cut_lies_on_the_print(job):
    """Just inside each cut there is ink all round, and just outside there is none."""
    if not job.ticket.cut:
        return
    job = job.changed(negative=False, without=("tile", "overlap", "knockout", "knockout_tolerance", "cut_rotate"))
    process = [ink["ink"] for ink in job.report["pages"][0]["inks"] if len(ink["ink"]) <= 2]
    for page, entry in enumerate(job.pages):
        ink, lines = sum(job.plates[page, name] for name in process), cut_lines(job, page)
        assert len(lines) == len(entry["pieces"])
        for line, (distance, is_inked) in itertools.product(lines, ((-0.6, True), (0.6, False))):
            if is_inked or not job.ticket.bleed:
                ring = shapely.Polygon(line).buffer(distance - job.ticket.cut_offset).exterior.segmentize(0.5)
                across, down = (shapely.get_coordinates(ring) * job.ticket.dpi / 25.4).astype(int).T
                seen = (across >= 0) & (across < ink.shape[1]) & (down >= 0) & (down < len(ink))
                assert seen.all() or not is_inked
                assert ((ink[down[seen], across[seen]] > 20) != is_inked).sum() <= 0.03 * seen.sum()


def turning_the_cut_moves_no_dot(job):
    if job.ticket.cut and job.ticket.cut_rotate:
        upright = job.changed(without=["cut_rotate"])
        assert_same(job.plates, upright.plates)
        for page in range(len(job.pages)):
            for turned, line in zip(cut_lines(job, page), cut_lines(upright, page), strict=True):
                assert np.diff(turned, axis=0) == pytest.approx(np.diff(line, axis=0)[:, ::-1] * (-1, 1), abs=0.01)


def skipping_leaves_out_only_blank_plates(job):
    more = job.changed(inks=job.keys["inks"] + ",Unused", negative=False)
    fewer = more.changed(skip_blank=True)
    assert_same(fewer.plates, {place: more.plates[place] for place in fewer.plates})
    skipped = more.plates.keys() - fewer.plates.keys()
    assert {place for place in more.plates if place[1] == "Unused"} <= skipped
    assert all((more.within_margins(*place) > 0).mean() < 0.01 * bool(job.ticket.marks) + 1e-9 for place in skipped)


def the_stock_only_pads(job, stock):
    """It would take up the unprintable edge and move the marks' label, so the law is checked without them."""
    padded = job.changed(without=("unprintable", "marks"), stock=stock)
    sides = [*map(float, stock[:-2].split("x"))]
    medium = next((job.keys[key] for key in ("sheet", "roll", "tile", "media") if key in job.keys), None)
    like_stock = {} if medium else {"media": stock}
    width, *length = map(float, (medium or stock)[:-2].split("x"))
    if job.ticket.roll:
        length = [job.ticket.roll_length or sides[1]]
        like_stock = {"roll_length": f"{length[0]}mm"}
    plain = padded.changed(without=["stock"], **like_stock)
    left, top = job.dots((sides[0] - width) / 2, (sides[1] - length[0]) / 2)
    assert {plate.shape for plate in padded.plates.values()} == {job.dots(*sides)[::-1]}
    windows = {
        place: plate[top:, left:][: len(plain.plates[place]), : plain.plates[place].shape[1]]
        for place, plate in padded.plates.items()
    }
    assert_same(windows, plain.plates)


LAWS = (
    a_check_moves_no_dot,
    mirror_flips,
    negative_inverts,
    a_blank_spot_changes_no_other_plate,
    the_medium_is_the_size,
    the_cut_lies_on_the_print,
    turning_the_cut_moves_no_dot,
)


def pytest_generate_tests(metafunc):
    """The kinds of artwork take the tickets in turn, or with --every-kind each takes all."""
    if "kind" in metafunc.fixturenames:
        kinds, is_all = list(artwork.KINDS), metafunc.config.getoption("every_kind")
        cases = [
            pytest.param(kind, keys, id=f"{number}-{kind}")
            for number, keys in enumerate(TICKETS)
            for kind in (kinds if is_all else [kinds[number % len(kinds)]])
        ]
        metafunc.parametrize(("kind", "keys"), cases)


@pytest.mark.slow
def test_the_laws_hold(tmp_path, monkeypatch, kind, keys):
    """A job with only K is drawn in grey and one with a spot in CMYK. They agree on greys, so K gets grey artwork."""
    monkeypatch.setattr(nesting, "_FOR_EACH_PIECE", 1500)  # the laws hold for a loose nest too
    keys, source = PLAIN | keys, tmp_path / "art"
    options = {"pages": 2 if keys.keys() & {"pages", "gang"} else 1} if kind == "pdf" else {}
    source.write_bytes(artwork.KINDS[kind](is_grey=keys["inks"] == "K" and "separate" not in keys, **options))
    if "output_profile" in keys:
        keys["output_profile"] = str(tmp_path / PROFILE)
        (tmp_path / PROFILE).write_bytes(other_press_profile())
    if "spot_colours" in keys:
        keys["spot_colours"] = str(tmp_path / LIBRARY)
        (tmp_path / LIBRARY).write_text("Name,Hex\nCutContour,#46143c\n")
    if kind == "png" and keys.get("cut") == "CutContour":  # a picture holds none, and bleed cannot be traced
        keys["cut"] = "" if "bleed" in keys else "outline"
    print(keys)
    further = [skipping_leaves_out_only_blank_plates] * keys.pop("skip_blank", False)
    if "stock" in keys:
        further.append(functools.partial(the_stock_only_pads, stock=keys.pop("stock")))
    job = Job(source, keys)
    for law in (*LAWS, *further):
        law(job)


def test_every_key_that_places_colours_or_checks_has_an_entry():
    concerned = {key for key, section in key_order().items() if section.TITLE not in entries.OTHER_SECTIONS}
    assert concerned - {entry.key for entry in ENTRIES} == entries.OTHER_KEYS.keys()


def test_the_tickets_hold_every_pair_but_those_that_are_refused():
    refused = set()
    for pair in entries.all_pairs():
        one, other = (ENTRIES[index] for index in pair)
        if entries.goes_together(pair):
            assert any({one[:2], other[:2]} <= keys.items() for keys in TICKETS)
        elif one.needs == other.needs == ({},):
            refused.add(f"{one} {other}")
    assert refused == {
        "sheet=110x140mm roll=120mm",
        "sheet=110x140mm tile=55x60mm",
        "roll=120mm tile=55x60mm",
        "bleed=2mm cut=outline",
    }
