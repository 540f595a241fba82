"""Finds the shipping labels among the marks of a page.

The page is divided where labels repeat. In each panel, a label is the frame around the largest barcode, or else the
print that goes with that code. A further barcode is on another label, on a receipt, or a reason for doubt.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rip_workers.raster.labels.boxes import area, around, fits, gaps, grown, overlap, part, sides, tightened, within
from rip_workers.raster.labels.detection import Detection
from rip_workers.raster.labels.framed import whole_label
from rip_workers.raster.labels.frames import find_frames
from rip_workers.raster.labels.marks import Marks
from rip_workers.raster.labels.neighbours import has_bars, neighbours
from rip_workers.raster.labels.panels import address_labels, find_panels
from rip_workers.raster.labels.sizes import LONG, ROLL, USUAL, WHOLE, reaches
from rip_workers.raster.labels.unframed import find_unframed

# In millimetres.
_LONGEST_PAGE = 360  # a longer one is taken for a picture that states the wrong resolution
_LONGEST_CODE = 125  # a longer one is on a label that was enlarged
_CAPTION_GAP = 30  # from a barcode to the words that explain it
_LEAST_BAR = 8
_MOST_SEARCHES = 12  # in one panel
_NO_CODE = "no barcode reads on the page"
_UNREAD = "other print on the page may be a label whose barcode does not read"
_NO_LABEL = "no label was found, and so all that is on the page is printed"


class FoundLabel(NamedTuple):
    box: np.ndarray
    doubt: str = ""  # why it may be wrong
    turn: int = 0  # degrees clockwise that make it upright


class _Candidate(NamedTuple):
    box: np.ndarray  # in fine cells
    doubt: str
    codes: list[Detection]  # the largest first
    is_framed: bool = False


def find_labels(fine: np.ndarray, codes: Sequence[Detection], per_mm: float) -> list[FoundLabel]:
    """Returns at least one label, that with the largest barcode first.

    `fine` has `per_mm` cells per millimetre. The boxes of the codes and of the labels are in those cells.
    """
    per_mm = _true_scale(fine.shape, per_mm)
    codes = sorted(codes, key=lambda code: -sides(code.box).sum())
    if fits(np.array([0, 0, *fine.shape]) / per_mm, USUAL):  # the page is the label
        return [_upright(_Candidate(around(fine), "", codes))]
    marks = Marks.of(fine, codes, per_mm)
    if not codes:
        return _without_codes(marks)
    panels = find_panels(marks)
    if len(panels) == 1 and _is_enlarged(marks):
        return [_upright(_Candidate(around(fine), "", codes))]
    found = [candidate for panel in panels for candidate in _candidates(marks, panel)]
    ranks = {id(code): rank for rank, code in enumerate(marks.codes)}
    found.sort(key=lambda candidate: ranks[id(candidate.codes[0])])
    first = _first_label(marks, found)
    labels = [first, *(each for each in found if each is not first and _is_another_label(marks, each, first))]
    if len(labels) == 1 and first.doubt and area(first.box) < 3 * area(first.codes[0].box * marks.step):
        return [FoundLabel(around(fine), _NO_LABEL)]
    doubt = _doubt_of_the_rest(marks, labels)
    return [_upright(label._replace(doubt=label.doubt or doubt)) for label in labels]


def reading_order(boxes: np.ndarray) -> list[int]:
    """Returns the boxes' indexes row by row from the top, and in each row from the left."""
    rows: list[list[int]] = []
    for index in np.argsort(boxes[:, 1], kind="stable").tolist():
        if rows and boxes[index, 1] < boxes[rows[-1][0], 1::2].mean():
            rows[-1].append(index)
        else:
            rows.append([index])
    return [index for row in rows for index in sorted(row, key=lambda index: boxes[index, 0])]


def _true_scale(shape: tuple[int, ...], per_mm: float) -> float:
    """Returns the cells per millimetre, taking a vast page for A4 or, if it is slender, for a long label."""
    short, long = sorted(shape)
    if long <= _LONGEST_PAGE * per_mm or short <= ROLL[0] * per_mm:
        return per_mm
    return long / 297 if long < 1.75 * short else short / 105


def _is_enlarged(marks: Marks) -> bool:
    """Whether the page is one label at more than its true size."""
    size = sides(marks.codes[0].box)
    share = size.max() / sides(around(marks.cells))[size.argmax()]
    is_filled = (sides(around(marks.cells)) > 0.8 * sides(marks.page)).all()
    is_dashed = not all(map(marks.is_solid, marks.folds))
    return bool(size.max() > _LONGEST_CODE * marks.per_mm and share > 0.55 and is_filled and not is_dashed)


def _without_codes(marks: Marks) -> list[FoundLabel]:
    frames: list[np.ndarray] = []
    for frame in find_frames(marks, marks.page):
        if not any(overlap(frame, other) for other in frames):
            frames.append(frame)
    if frames:
        return [FoundLabel(frame, _NO_CODE) for frame in frames if area(frame) < 1.2 * area(frames[0])]
    if fits(marks.page / marks.per_mm, ROLL):
        return [FoundLabel(around(marks.fine))]
    addresses = address_labels(marks)
    if addresses:
        doubt = "" if len(addresses) > 4 else _NO_CODE
        return [FoundLabel(tightened(marks.fine, box * marks.step), doubt) for box in addresses]
    return [FoundLabel(around(marks.fine), _NO_LABEL)]


def _candidates(marks: Marks, panel: np.ndarray) -> Iterator[_Candidate]:
    """Yields the print that goes with the panel's largest barcode, then with the largest that is left, and so on."""
    frames, is_roll = find_frames(marks, panel), fits(marks.page / marks.per_mm, ROLL)
    for search in range(_MOST_SEARCHES):
        codes = marks.codes_in(panel)
        if not codes:
            return
        frame = next((frame for frame in frames if overlap(codes[0].box * marks.step, frame)), None)
        if frame is not None:
            coarse = np.add(frame, (0, 0, marks.step - 1, marks.step - 1)) // marks.step
            box, doubt = whole_label(marks, panel, coarse)
        elif is_roll or (not search and _is_one_label(marks, panel)):
            box, doubt = tightened(marks.cells if is_roll else marks.content, panel), ""
        elif search and not marks.is_shipping_code(codes[0]) and not frames:
            return
        else:
            box, doubt = find_unframed(marks, panel, codes[0])
        is_frame = frame is not None and np.array_equal(box, coarse)
        exact = frame if frame is not None and is_frame else tightened(marks.fine, box * marks.step)
        yield _Candidate(exact, doubt, marks.codes_in(box) or codes[:1], frame is not None)
        if len(marks.codes_in(box)) == len(codes):
            return
        marks = marks.without(grown(box, 1))


def _is_one_label(marks: Marks, panel: np.ndarray) -> bool:
    """Whether a panel is one of several, and all that it holds fits a label."""
    box = tightened(marks.content, panel)
    is_parted = not all(map(marks.is_solid, marks.folds[overlap(marks.folds, box)]))
    return not (np.array_equal(panel, marks.page) or is_parted) and bool(fits(box / marks.per_mm, USUAL))


def _first_label(marks: Marks, found: list[_Candidate]) -> _Candidate:
    """Returns the candidate with the largest barcode, unless that is a receipt's and another has a label's size."""
    per_mm = marks.per_mm * marks.step
    if reaches(found[0].box / per_mm, WHOLE):
        return found[0]
    larger = (each for each in found if reaches(each.box / per_mm, WHOLE) and area(each.box) > 2 * area(found[0].box))
    return next((each for each in larger if not each.doubt and marks.is_shipping_code(each.codes[0])), found[0])


def _is_another_label(marks: Marks, other: _Candidate, first: _Candidate) -> bool:
    """Whether a candidate is a label too. A receipt is smaller, has a smaller code, or repeats the label's."""
    size, code_size = area(other.box) / area(first.box), area(other.codes[0].box) / area(first.codes[0].box)
    if _repeats(other.codes[0], first.codes):
        return bool(0.8 < size < 1.25 and code_size > 0.8)
    is_whole = reaches(other.box / marks.per_mm / marks.step, WHOLE) and marks.is_shipping_code(other.codes[0])
    is_plain = fits(other.box / marks.per_mm / marks.step, LONG) or other.is_framed == first.is_framed
    return bool((min(size, code_size) > 0.5 or is_whole) and is_plain and not overlap(other.box, first.box))


def _repeats(code: Detection, codes: Sequence[Detection]) -> bool:
    return any(code.barcode.text in each.barcode.text for each in codes)


def _doubt_of_the_rest(marks: Marks, labels: list[_Candidate]) -> str:
    """Returns why the print outside the labels may be needed, if it may."""
    boxes = np.array([grown(label.box // marks.step, 2) for label in labels])
    printed = [code for label in labels for code in label.codes]
    strays = [code for code in marks.codes if not overlap(boxes, code.box).any() and not _repeats(code, printed)]
    blocks = marks.blocks(marks.page)
    blocks = blocks[[not within(block, boxes).any() for block in blocks]]
    others = neighbours(marks, blocks)
    for code in strays:
        is_beyond_fold = not any(len(marks.on_same_side(code.box[None], box)) for box in boxes)
        reach = _CAPTION_GAP * marks.per_mm
        has_words = gaps(boxes, code.box).min() > reach / 2 and any(
            (other.is_prose or other.lines > 1 or len(other.blocks) > 1) and gaps(other.box, code.box) < reach
            for other in others
        )
        is_rival = area(code.box) > 0.7 * area(printed[0].box)
        if is_rival or not (is_beyond_fold or has_words):
            return "a barcode lies outside the label"
    height = max(0.7 * sides(printed[0].box).min() / marks.per_mm, _LEAST_BAR)
    if any(has_bars(marks, block, height) for block in blocks if not marks.codes_in(block)):
        return _UNREAD
    if len(labels) > 1:
        unread = [other.blocks for other in others if not other.is_prose and not other.codes and other.lines != 1]
        rest = sum(part(marks.content, block).sum() for group in unread for block in group)
        if rest > 0.6 * min(part(marks.content, box).sum() for box in boxes):
            return _UNREAD
    return ""


def _upright(label: _Candidate) -> FoundLabel:
    if not label.codes:
        return FoundLabel(label.box, label.doubt)
    turn, (width, height) = -round(label.codes[0].angle / 90) * 90 % 360, sides(label.box)
    is_lengthwise = turn % 180 and height > width  # a tall label's code may run down it
    return FoundLabel(label.box, label.doubt, 0 if is_lengthwise else turn)
