"""Finds a label that has no frame.

It starts as the most barcodes and ink that the usual size holds without cutting through anything. It then takes in the
print that continues it. Print that is left out and might belong to it makes it doubtful.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from rip_workers.raster.labels.boxes import area, fits, gaps, hull, overlap, part, sides, within
from rip_workers.raster.labels.detection import Detection
from rip_workers.raster.labels.marks import Marks
from rip_workers.raster.labels.neighbours import CLEAR_GAP, Neighbour, is_prose, neighbours
from rip_workers.raster.labels.sizes import FILLED, LARGEST, LONG, USUAL, WHOLE, reaches

_CLOSE = "the label has no frame, and other print lies close to it"
_UNUSUAL_SIZE = "the label has no frame, and an unusual size"
_NO_LABEL = "the barcode may be part of a document, such as an invoice, and not of a label"
_MOST_BLOCKS = 100
_LENGTHWISE = 0.5  # a factor on the ink, if the barcode runs along the label
# In millimetres.
_NEAR_GAP, _WIDEST_GAP = 12, 30
_PAGE_MARGIN = 13  # a line of text this near the page's edge is its header or footer
_CAPTION_GAP, _ON_LINE = 5, 1.5  # from a fold line to words that may be its caption, and to words that stand on it
_DUST = 2
_FOOTER = 2.8  # a line this low is no heading of instructions, even if it lies close to them
_ADDRESS_LINES = 5


def find_unframed(marks: Marks, region: np.ndarray, code: Detection) -> tuple[np.ndarray, str]:
    """Returns the box of the label that holds this code, and why it may be wrong."""
    box, doubt = _label(marks, region, code)
    for _ in range(len(marks.folds)):
        rules = _own_rules(marks, box)
        if not rules.any():
            break
        marks = marks.with_rules(rules)
        box, doubt = _label(marks, region, code)
    return box, doubt


def _own_rules(marks: Marks, box: np.ndarray) -> np.ndarray:
    """Returns which of the supposed fold lines may be rules of a wide label, or of a table."""
    is_whole, is_rule = reaches(box / marks.per_mm, WHOLE), []
    for fold in marks.folds:
        along = int(sides(fold).argmax())
        overhang = abs(fold[along::2] - box[along::2]).max() / marks.per_mm
        is_near = gaps(fold, box) < (_NEAR_GAP if is_whole else _WIDEST_GAP) * marks.per_mm
        is_short = sides(fold).max() <= LARGEST[1] * marks.per_mm
        spans_page = sides(fold)[along] > 0.93 * marks.page[along + 2]
        is_flush = overhang < (_ON_LINE if spans_page else _NEAR_GAP)
        is_strip = sides(box)[along] > sides(fold)[along] / 2 and not is_whole
        is_rule.append(marks.is_solid(fold) and is_near and is_short and (is_flush or is_strip))
    return np.array(is_rule, bool)


def _label(marks: Marks, region: np.ndarray, code: Detection) -> tuple[np.ndarray, str]:
    per_mm, all_blocks = marks.per_mm, marks.blocks(region)
    seed = hull(code.box, all_blocks[overlap(all_blocks, code.box)])
    if not fits(seed / per_mm, LARGEST):
        return seed, _NO_LABEL
    blocks = _without_captions(marks, marks.on_same_side(all_blocks, seed), seed)
    box = _usual_part(marks, blocks, seed, code.angle)
    box, others = _extended(marks, blocks, box, code)
    is_alone = within(all_blocks, box).all()
    is_shipping = any(map(marks.is_shipping_code, marks.codes_in(box)))
    is_crowded = any(_may_belong(marks, other, box, code) for other in others)
    if not fits(box / per_mm, LONG):
        is_compact = _widest_gap(marks, box) < _NEAR_GAP and not others
        return box, "" if is_shipping and (is_alone or is_compact) else _UNUSUAL_SIZE
    if is_crowded:
        return box, _CLOSE
    is_part = any(not other.is_prose and other.lines != 1 for other in others)
    is_whole = reaches(box / per_mm, WHOLE)
    lines = sum(marks.is_solid(fold) and gaps(fold, box) < _WIDEST_GAP * per_mm for fold in marks.folds)
    is_cell = lines > (2 if is_whole else 1)  # of a table
    if is_alone or (is_shipping and is_whole and not is_cell):
        return box, ""
    is_bare = area(box) < 2 * area(code.box)
    return box, _NO_LABEL if is_part or is_cell or is_bare or not (is_shipping or is_whole) else ""


def _without_captions(marks: Marks, blocks: np.ndarray, seed: np.ndarray) -> np.ndarray:
    """Returns the blocks less the words beside a fold line. A label's last line may lie there too, but is in line."""
    per_mm = marks.per_mm
    for fold in marks.folds:
        along, distances = int(sides(fold).argmax()), gaps(blocks, fold) / per_mm
        is_beside = (distances < _CAPTION_GAP) & (sides(blocks)[:, 1 - along] < _CAPTION_GAP * per_mm)
        if is_beside.all() or not is_beside.any():
            continue
        rest = hull(seed, *(block for block in blocks[~is_beside] if fits(hull(seed, block) / per_mm, LONG)))
        outside = (blocks[:, along::2] - rest[along::2]) * (-1, 1) / per_mm
        is_on_line = (distances < _ON_LINE) & (abs(outside).min(axis=1) > _ON_LINE)
        is_clear = gaps(blocks, rest) >= CLEAR_GAP * per_mm
        sticks_out = outside.max(axis=1) > np.where(distances < _ON_LINE, 0, CLEAR_GAP)
        blocks = blocks[~(is_beside & (sticks_out | (is_on_line & is_clear)))]
    return blocks


def _usual_part(marks: Marks, blocks: np.ndarray, seed: np.ndarray, angle: int) -> np.ndarray:
    """Returns the box of the usual size around `seed` that has the most barcodes, and then the most ink."""
    if fits(hull(seed, blocks) / marks.per_mm, USUAL):
        return hull(seed, blocks)
    instructions = [
        other.blocks
        for other in neighbours(marks, blocks[~overlap(blocks, seed)])
        if other.is_prose and other.lines and not other.is_small_print
    ]
    wanted = np.array([not any(within(block, hull(group)) for group in instructions) for block in blocks], bool)
    wanted |= sides(blocks).min(axis=1) < _FOOTER * marks.per_mm
    upright = USUAL[::-1] if round(angle / 90) % 2 else USUAL
    choices = [
        (len({code.barcode.text for code in marks.codes_in(box)}), ink * (1 if size == upright else _LENGTHWISE), box)
        for size in (upright, upright[::-1])
        for ink, box in _hulls(marks, blocks, blocks[wanted], seed, np.multiply(size, marks.per_mm))
    ]
    return max(choices, key=lambda choice: choice[:2], default=(0, 0, seed))[2]


def _hulls(
    marks: Marks, blocks: np.ndarray, wanted: np.ndarray, seed: np.ndarray, size: np.ndarray
) -> Iterator[tuple[float, np.ndarray]]:
    """Yields the ink and the hull of each set of wanted blocks around `seed` that fits a size and cuts no block."""
    near = wanted[(np.maximum(wanted[:, 2:], seed[2:]) - np.minimum(wanted[:, :2], seed[:2]) <= size).all(axis=1)]
    near = near[np.argsort(-area(near), kind="stable")[:_MOST_BLOCKS]]
    # The square root keeps one paragraph of instructions from outweighing the many small blocks of a label.
    ink = np.sqrt([part(marks.fine, block * marks.step).sum() for block in near])
    for corner in itertools.product(*({seed[axis], *near[near[:, axis] < seed[axis], axis]} for axis in (0, 1))):
        held = within(near, np.append(corner, corner + size))
        box = hull(seed, near[held])
        if not (overlap(blocks, box) & ~within(blocks, box)).any():
            yield ink[held].sum(), box


def _extended(marks: Marks, blocks: np.ndarray, box: np.ndarray, code: Detection) -> tuple[np.ndarray, list[Neighbour]]:
    """Returns the box with the neighbours that continue it, the nearest first, and the neighbours that are left."""
    others = neighbours(marks, blocks[~within(blocks, box)])
    others = [other for other in others if sides(other.blocks).max() > _DUST * marks.per_mm]
    while True:
        others.sort(key=lambda other: float(gaps(other.box, box)))
        for other in others:
            larger = hull(box, other.box)
            is_clean = not (overlap(blocks, larger) & ~within(blocks, larger)).any()
            if is_clean and _continues(marks, other, box, code, others):
                break
        else:
            return box, others
        box = larger
        others = [other for other in others if not within(other.box, box)]


def _continues(marks: Marks, other: Neighbour, box: np.ndarray, code: Detection, others: list[Neighbour]) -> bool:
    """Whether a neighbour is more of the label."""
    gap, size = _gap(marks, other, box), box / marks.per_mm
    larger = hull(box, other.box) / marks.per_mm
    is_filled = reaches(size, FILLED)
    if not fits(larger, LARGEST) or _is_stub(marks, other, box, code) or _is_page_note(marks, other, box):
        return False
    is_in_line = (sides(larger) - sides(size)).min() < CLEAR_GAP
    if other.is_small_print and is_in_line and gap < _WIDEST_GAP and fits(larger, LONG):
        return True
    if other.is_prose and other.lines:
        return bool(fits(larger, LONG if gap < CLEAR_GAP else USUAL))
    if not fits(larger, LONG):
        if not reaches(size, WHOLE) or (is_in_line and not fits(size, LONG)):
            return gap < _WIDEST_GAP
        return gap < (CLEAR_GAP if is_filled and fits(size, USUAL) else _NEAR_GAP)
    if not is_filled:
        return gap < 2 * _WIDEST_GAP
    if other.lines == 1 and fits(size, USUAL):  # a caption, unless more of the label lies beyond it
        is_more = any(
            each.lines != 1 and not each.is_prose and fits(hull(box, each.box) / marks.per_mm, LONG) for each in others
        )
        return gap < CLEAR_GAP or (is_more and _is_above(other.box, box, code.angle))
    if other.lines > _ADDRESS_LINES and gap >= CLEAR_GAP and not _is_above(other.box, box, code.angle):
        return False
    return gap < _WIDEST_GAP or _is_above(other.box, box, code.angle)


def _may_belong(marks: Marks, other: Neighbour, box: np.ndarray, code: Detection) -> bool:
    """Whether a neighbour that was left out could be a part of the label."""
    gap, per_mm = _gap(marks, other, box), marks.per_mm
    if gap < CLEAR_GAP:
        return True
    if other.is_prose and other.lines:  # its nearest line may be the label's last
        nearest = other.blocks[gaps(other.blocks, box).argmin()]
        return gap < _WIDEST_GAP and not is_prose(marks, nearest) and bool(fits(hull(box, nearest) / per_mm, USUAL))
    if _is_stub(marks, other, box, code) or _is_page_note(marks, other, box):
        return False
    if not reaches(box / per_mm, WHOLE):
        return gap < _WIDEST_GAP
    across = int(sides(box).argmin())
    in_column = [sides(hull(box, block))[across] <= max(LONG[0] * per_mm, sides(box)[across]) for block in other.blocks]
    if all(in_column):
        return gap < _WIDEST_GAP or (other.lines != 1 and bool(fits(hull(box, other.box) / per_mm, LONG)))
    is_as_wide = (abs(other.blocks[:, across::2] - box[across::2]) < CLEAR_GAP * per_mm).all(axis=1)
    reach = _NEAR_GAP if reaches(box / per_mm, FILLED) and fits(box / per_mm, LONG) else _WIDEST_GAP
    is_beside = gap < reach and bool(fits(hull(box, other.box) / per_mm, LARGEST))
    return is_beside or (gap < _WIDEST_GAP and bool(is_as_wide.any()) and not other.is_prose)


def _gap(marks: Marks, other: Neighbour, box: np.ndarray) -> float:
    return float(gaps(other.blocks, box).min() / marks.per_mm)


def _is_stub(marks: Marks, other: Neighbour, box: np.ndarray, code: Detection) -> bool:
    """Whether a neighbour is the sender's receipt: it stands clear of a whole label, and repeats one of its codes."""
    texts = {each.barcode.text for each in marks.codes_in(box)}
    return (
        bool(other.codes)
        and all(each.barcode.text in texts for each in other.codes)
        and reaches(box / marks.per_mm, WHOLE)
        and _gap(marks, other, box) >= CLEAR_GAP
        and not (_is_above(other.box, box, code.angle) and fits(hull(box, other.box) / marks.per_mm, LONG))
    )


def _is_page_note(marks: Marks, other: Neighbour, box: np.ndarray) -> bool:
    """Whether a neighbour is a page's header or footer."""
    if other.lines != 1 or _gap(marks, other, box) < CLEAR_GAP:
        return False
    across = int(sides(other.box).argmin())
    to_edge = min(other.box[across], marks.page[across + 2] - other.box[across + 2])
    return bool(to_edge < _PAGE_MARGIN * marks.per_mm) and _gap(marks, other, box) >= _WIDEST_GAP


def _is_above(other: np.ndarray, box: np.ndarray, angle: int) -> bool:
    """Whether a box lies above the label when the barcode is upright. That is where the addresses are."""
    before = [other[3] <= box[1], other[0] >= box[2], other[1] >= box[3], other[2] <= box[0]]
    return bool(before[round(angle / 90) % 4])


def _widest_gap(marks: Marks, box: np.ndarray) -> float:
    """Returns the widest blank strip through a box, in millimetres."""
    cells = part(marks.content, box)
    steps = [np.diff(np.flatnonzero(cells.any(axis=axis))).max(initial=0) for axis in (0, 1)]
    return float(max(steps) / marks.per_mm)
