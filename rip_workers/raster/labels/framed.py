"""Decides whether a frame is the whole label, from the print that lies outside it."""

import numpy as np

from rip_workers.raster.labels.boxes import fits, gaps, grown, hull, overlap, sides
from rip_workers.raster.labels.marks import Marks
from rip_workers.raster.labels.neighbours import CLEAR_GAP, Neighbour, has_rules, neighbours
from rip_workers.raster.labels.sizes import FILLED, LONG, ROLL, USUAL, reaches

_PART_OF_FORM = "the frame may be part of a document, such as an invoice, and not a label"
_CLOSE = "print that may belong to the label lies just outside its frame"
# In millimetres.
_CAPTION = 9  # print that is thinner than this is a caption, or a pair of scissors
_TITLE = 4.5  # a line of type that is taller than this may be the heading of a label
_NEAR_GAP, _FORM_GAP = 15, 30
_ALIGNED = 2


def whole_label(marks: Marks, region: np.ndarray, frame: np.ndarray) -> tuple[np.ndarray, str]:
    """Returns the frame, with any print that continues it, and why that may be wrong."""
    per_mm, outside = marks.per_mm, marks.without(grown(frame, 1))
    others = neighbours(outside, marks.on_same_side(outside.blocks(region), frame))
    others.sort(key=lambda other: float(gaps(other.box, frame)))
    is_usual = reaches(frame / per_mm, FILLED) and fits(frame / per_mm, USUAL)
    is_shipping = any(map(marks.is_shipping_code, marks.codes_in(frame)))
    is_filled, box, doubt = reaches(frame / per_mm, FILLED), frame, ""
    for other in others:
        gap = gaps(other.blocks, box).min() / per_mm
        is_in_column = _is_in_column(marks, other, box)
        thickness = sides(other.box).min() / per_mm
        if overlap(other.box, box) and not overlap(other.box, frame):
            box = hull(box, other.box)
        elif other.is_prose or (thickness < _CAPTION and not other.codes):
            is_title = other.lines == 1 and not other.is_prose and thickness > _TITLE
            if is_title and is_in_column and not is_usual and CLEAR_GAP / 2 < gap < _NEAR_GAP:
                box = hull(box, other.box)
        elif is_in_column and not is_filled and gap < _NEAR_GAP:
            box = hull(box, other.box)
        elif is_in_column and gap < (CLEAR_GAP if is_filled and not fits(marks.page / per_mm, ROLL) else _FORM_GAP):
            doubt = _CLOSE
        elif gap < _FORM_GAP and has_rules(marks, other.box):
            is_label = is_shipping and is_filled and fits(frame / per_mm, LONG)
            if not is_label and (not is_shipping or _shares_both_edges(marks, other, frame) or gap < CLEAR_GAP):
                doubt = _PART_OF_FORM
    return box, doubt


def _is_in_column(marks: Marks, other: Neighbour, box: np.ndarray) -> bool:
    """Whether a neighbour lies before or after a box, so that the two would make one long label."""
    larger = hull(box, other.box)
    is_no_wider = (sides(larger) - sides(box)).min() < CLEAR_GAP * marks.per_mm
    return bool(is_no_wider and fits(larger / marks.per_mm, LONG))


def _shares_both_edges(marks: Marks, other: Neighbour, frame: np.ndarray) -> bool:
    """Whether a neighbour has a block that is just as wide as the frame, as the tables of one form are."""
    is_aligned = abs(other.blocks - frame) < _ALIGNED * marks.per_mm
    return bool((is_aligned[:, :2] & is_aligned[:, 2:]).any())
