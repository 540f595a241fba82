import itertools
import random
import tracemalloc
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rip_workers import InputError, Ticket
from rip_workers.base.limits import Limits
from rip_workers.layout.arranging import arrange
from rip_workers.layout.cells import size_of
from rip_workers.layout.packing import SizeGroup, pack
from rip_workers.layout.plan import Artwork, Piece
from rip_workers.raster.page import Document


def arranged(sizes, **keys):
    """`sizes` are a width and a height in millimetres, and a count."""
    ticket = Ticket(**keys)
    pieces = [
        Piece(0, page, (round(width * ticket.dpi.x / 25.4), round(height * ticket.dpi.y / 25.4)), count)
        for page, (width, height, count) in enumerate(sizes, 1)
    ]
    artwork = Artwork("a.pdf", Document("pdf", [[piece.page, *piece.size] for piece in pieces]))
    return arrange([artwork], pieces, ticket, Limits()), pieces, ticket


@settings(max_examples=120)
@given(
    st.lists(st.tuples(st.floats(2, 90), st.floats(2, 90), st.integers(1, 14)), min_size=1, max_size=4),
    st.sampled_from([{"sheet": "130x170mm"}, {"roll": "125mm"}, {"roll": "300mm", "roll_length": "140mm"}]),
    st.sampled_from(["203", "600", "1200x300"]),
    st.sampled_from([0, 0.3, 5]),
    st.sampled_from([0, 4, 15]),
    st.booleans(),
    st.booleans(),
)
def test_pieces_never_overlap_leave_the_margins_or_go_missing(sizes, medium, dpi, gap, margin, mirror, turn):
    keys = {"dpi": dpi, "gap": f"{gap}mm", "margin": f"{margin}mm", "mirror": mirror, "turn_pieces": turn}
    sheets, pieces, ticket = arranged(sizes, **medium, **keys)
    x, y = (side / 25.4 for side in ticket.dpi)
    placed = Counter(placement.piece for sheet in sheets for placement in sheet.placements)
    assert placed == {index: piece.copies for index, piece in enumerate(pieces)}
    for sheet in sheets:
        assert "roll_length" not in medium or sheet.size[1] <= 140 * y + 0.51
        for index, turned, box in sheet.placements:
            assert turn or not turned
            assert all(
                0 <= own - got <= 1 for own, got in zip(size_of(pieces[index], turned, ticket), box.size, strict=True)
            )
            assert min(box.left, sheet.size[0] - box.right) >= margin * x - 0.5
            assert min(box.top, sheet.size[1] - box.bottom) >= margin * y - 0.5
        for (*_, one), (*_, other) in itertools.combinations(sheet.placements, 2):
            across, down = (max(one[axis] - other[axis + 2], other[axis] - one[axis + 2]) for axis in (0, 1))
            assert across >= round(gap * x) or down >= round(gap * y)


@pytest.mark.parametrize("seed", range(3))
def test_sixty_random_rectangles_fill_the_roll(seed):
    chance = random.Random(seed)
    sizes = [(chance.uniform(30, 250), chance.uniform(30, 250), 1) for _ in range(60)]
    (sheet,), _, _ = arranged(sizes, roll="560mm", gap=0)
    share = sum(width * height for width, height, _ in sizes) / (560 * sheet.size[1] / 600 * 25.4)
    assert 0.95 <= share <= 1


@pytest.mark.parametrize(
    ("size", "keys", "counts", "turned"),
    [
        ((70, 37, 30), {"sheet": "A4", "gap": 0, "dpi": 300}, [24, 6], 0),  # 3 x 827 dots are one more than the sheet
        ((148, 105, 4), {"sheet": "A4", "gap": 0}, [4], 4),
        ((85, 55, 2), {"sheet": "A4"}, [2], 0),
        ((60, 40, 5), {"sheet": "100x121mm", "gap": 0}, [5], 2),
        ((100, 30, 10), {"roll": "150mm", "gap": 0}, [10], 10),
    ],
)
def test_copies_are_turned_only_where_more_then_fit(size, keys, counts, turned):
    sheets, _, _ = arranged([size], **keys)
    assert [len(sheet.placements) for sheet in sheets] == counts
    assert sum(placement.turned for sheet in sheets for placement in sheet.placements) == turned


def test_pages_of_one_size_keep_their_order():
    sheets, _, _ = arranged([(50, 50, 2)] * 5, sheet="105x105mm")
    assert [[placement.piece for placement in sheet.placements] for sheet in sheets] == [
        [0, 0, 1, 1],
        [2, 2, 3, 3],
        [4, 4],
    ]


def test_a_piece_that_does_not_fit_is_refused_by_name():
    with pytest.raises(
        InputError, match=r"page 2 of a\.pdf does not fit: it takes 600\.0 x 555\.0 mm.* 550\.0 mm across"
    ):
        arranged([(600, 100, 1), (600, 555, 1)], roll="560mm", margin="5mm")


@pytest.mark.parametrize("is_roll", [False, True])
def test_two_tiny_copies_on_a_large_sheet_take_little_memory(is_roll):
    tracemalloc.start()
    try:
        (page,) = pack([SizeGroup((3, 4), (4, 3), 2)], (3000, 4000), (0, 0), is_roll=is_roll)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(page) == 2 and peak < 5_000_000
