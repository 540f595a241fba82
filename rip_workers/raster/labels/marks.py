"""A page's print as the label finder sees it: cells that are marked or blank, barcodes, and fold lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from rip_workers.kernels.pictures import greatest, smallest
from rip_workers.raster.labels.boxes import fits, grown, hull, overlap, part, pooled, sides, tightened, within
from rip_workers.raster.labels.detection import Detection
from rip_workers.raster.labels.sizes import LARGEST, USUAL

# In millimetres.
BLOCK_GAP = 3
_CELL = 0.4
_DASH_GAP, _THIN, _SPECK = 6, 1.3, 0.6
_PIECE, _GRID_LINE = 45, 120  # the shortest piece of a fold line, and line of a grid or a border
_ON_FOLD = 12  # the largest letter or pair of scissors on a fold line
_SHIPPING_CODE = 600, 14  # the least area of a shipping label's linear code, and side of its square one


@dataclass(frozen=True)
class Marks:
    """All boxes are in cells, of which there are `per_mm` to a millimetre."""

    cells: np.ndarray
    fine: np.ndarray  # the same with `step` cells along each of ours, for exact edges and for lines of text
    step: int
    per_mm: float
    codes: Sequence[Detection]  # the largest first
    content: np.ndarray  # the cells without fold lines and page borders
    folds: np.ndarray  # boxes

    @classmethod
    def of(cls, fine: np.ndarray, codes: Sequence[Detection], fine_per_mm: float) -> "Marks":
        step = max(int(_CELL * fine_per_mm), 1)
        cells, per_mm = pooled(fine, step), fine_per_mm / step
        codes = [code._replace(box=_whole_bars(fine, code) // step + (0, 0, 1, 1)) for code in codes]
        return cls(cells, fine, step, per_mm, codes, *_without_folds(cells, per_mm))

    @property
    def page(self) -> np.ndarray:
        return np.array([0, 0, *self.cells.shape[::-1]])

    @cached_property
    def code_boxes(self) -> np.ndarray:
        return np.array([code.box for code in self.codes], int).reshape(-1, 4)

    def codes_in(self, box: np.ndarray) -> list[Detection]:
        """Returns the codes whose centres lie in a box, the largest first."""
        centres = (self.code_boxes[:, :2] + self.code_boxes[:, 2:]) // 2
        return [self.codes[index] for index in np.flatnonzero(within(np.hstack([centres, centres + 1]), box)).tolist()]

    def is_shipping_code(self, code: Detection) -> bool:
        """Whether a code is as large as carriers make theirs. Those on invoices and receipts are mostly smaller."""
        width, height = sides(code.box) / self.per_mm
        return bool(width * height >= _SHIPPING_CODE[0] or min(width, height) >= _SHIPPING_CODE[1])

    def is_solid(self, fold: np.ndarray) -> bool:
        """Whether a fold line has no dashes, and so may be a rule."""
        return bool(part(self.cells, fold).any(axis=1 - int(sides(fold).argmax())).mean() > 0.97)

    def blocks(self, region: np.ndarray) -> np.ndarray:
        """Returns the boxes of the paragraphs, pictures and codes in a region, without specks."""
        boxes = grouped(part(self.content, region), BLOCK_GAP * self.per_mm)[1] + np.tile(region[:2], 2)
        return boxes[np.array([not self._is_speck(box) for box in boxes], bool)]

    def _is_speck(self, box: np.ndarray) -> bool:
        if sides(box).max() > BLOCK_GAP * self.per_mm:
            return False
        return bool(sides(tightened(self.fine, box * self.step)).max() <= _SPECK * self.per_mm * self.step)

    def on_same_side(self, blocks: np.ndarray, box: np.ndarray) -> np.ndarray:
        """Returns the blocks that no fold line parts from a box."""
        folds = self.folds[~overlap(self.folds, box)]
        spans = np.hstack([np.minimum(blocks[:, :2], box[:2]), np.maximum(blocks[:, 2:], box[2:])])
        is_beyond = np.zeros(len(blocks), bool)
        for fold in folds:
            is_beyond |= overlap(spans, fold)
        return blocks[~is_beyond]

    def with_rules(self, rules: np.ndarray) -> "Marks":
        """Returns the marks with some of the fold lines, given as a mask, taken for ordinary print."""
        content = self.content.copy()
        for box in self.folds[rules]:
            part(content, box)[:] = part(self.cells, box)
        return replace(self, content=content, folds=self.folds[~rules])

    def without(self, box: np.ndarray) -> "Marks":
        """Returns the marks with a box made blank."""
        cells, content = self.cells.copy(), self.content.copy()
        part(cells, box)[:] = part(content, box)[:] = False
        codes = [code for code in self.codes if not overlap(code.box, box)]
        return replace(self, cells=cells, content=content, codes=codes)


def _whole_bars(fine: np.ndarray, code: Detection) -> np.ndarray:
    """Returns a code's box with the full height of its bars. On a scan, only a few of their rows may have read."""
    if all(code.quiet) or not any(code.quiet):  # it has no bars
        return code.box
    order = [1, 0, 3, 2] if code.quiet[1] else [0, 1, 2, 3]
    left, top, right, bottom = np.maximum(code.box[order], 0)
    rows = (fine.T if code.quiet[1] else fine)[:, left : right + 1]
    middle = min((top + bottom) // 2, len(rows) - 1)
    ink = rows.sum(axis=1)
    changes = np.append((rows[1:] != rows[:-1]).sum(axis=1), 0)
    ends = np.flatnonzero((abs(ink - ink[middle]) > 0.25 * ink[middle]) | (changes > 0.2 * rows.shape[1]))
    top = min(top, ends[ends < middle].max(initial=-1) + 1)
    bottom = max(bottom, ends[ends >= middle].min(initial=len(rows)) - 1)
    return np.array([left, top, right, bottom])[order]


def grouped(cells: np.ndarray, gap: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Groups the marks that are less than `gap` cells apart, which may be one figure across and one down.

    Returns each mark's group, counted from 1, and the groups' boxes.
    """
    joined = greatest(cells, *(np.broadcast_to(gap, 2)[::-1] / 2).astype(int))
    numbers = ndimage.label(joined, np.ones((3, 3)))[0] * cells
    boxes = [(x.start, y.start, x.stop, y.stop) for y, x in ndimage.find_objects(numbers)]
    return numbers, np.array(boxes, int).reshape(-1, 4)


def straight_lines(cells: np.ndarray, length: float, axis: int) -> np.ndarray:
    """Returns the cells in unbroken runs of at least this length that are thin along this axis (0 is across)."""
    reach = np.roll((int(length / 2), 0), axis)
    return greatest(smallest(np.pad(cells, 1), *reach), *reach)[1:-1, 1:-1]


def _without_folds(cells: np.ndarray, per_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the cells less the page's borders and long lines, whole or dashed, and the boxes of those lines."""
    numbers, parts = grouped(cells, 0)
    content, folds = cells.copy(), []
    for axis in (0, 1):
        dashes = np.append(False, _lengths(parts / per_mm, axis) > 0)[numbers]
        lines, boxes = grouped(dashes, np.roll((0, _DASH_GAP * per_mm), axis))
        is_long = _lengths(boxes / per_mm, axis) > _PIECE
        for box in boxes[is_long]:  # a line that words or a pair of scissors interrupt counts as one
            in_line = is_long & (abs(boxes[:, axis] - box[axis]) < _THIN * per_mm)
            if _is_one_line(cells, boxes[in_line], axis, per_mm):
                content &= ~np.append(False, in_line)[lines]
                folds.append(hull(boxes[in_line]))
    is_on_fold = np.zeros(len(parts), bool)
    for fold in folds:
        is_on_fold |= overlap(parts, grown(fold, 1)) & (sides(parts).max(axis=1) < _ON_FOLD * per_mm)
    content &= ~np.append(False, is_on_fold)[numbers]
    is_vast = ~fits(parts / per_mm, LARGEST)
    if is_vast.any():  # a grid of cut lines, or a border. What only touches it stays.
        vast = np.append(False, is_vast)[numbers] & content
        content &= ~vast
        rest = vast.copy()
        for axis in (0, 1):
            lines = straight_lines(vast, _GRID_LINE * per_mm, axis)
            boxes = grouped(lines, 0)[1]
            folds += list(boxes[_lengths(boxes / per_mm, axis) > 0])
            rest &= ~greatest(lines, 1, 1)
        numbers, parts = grouped(rest, 0)
        content |= np.append(False, fits(parts / per_mm, USUAL))[numbers]
    return content, np.unique(np.array(folds, int).reshape(-1, 4), axis=0)


def _is_one_line(cells: np.ndarray, pieces: np.ndarray, axis: int, per_mm: float) -> bool:
    """Whether pieces in a row make a fold line. The rules of labels that stand side by side do not."""
    covered = set().union(*(range(*piece[1 - axis :: 2]) for piece in pieces))
    least = (USUAL[1] + _DASH_GAP) * per_mm
    if len(covered) <= least or sides(pieces).max() > least:
        return len(covered) > least
    is_dashed = any(not part(cells, piece).any(axis=1 - axis).all() for piece in pieces)
    span = sides(hull(pieces))[1 - axis]
    has_words = part(cells, grown(hull(pieces), 3)).any(axis=1 - axis).sum() > len(covered) + 2 * per_mm
    return bool(is_dashed or has_words or span - len(covered) < per_mm)


def _lengths(boxes: np.ndarray, axis: int) -> np.ndarray:
    """Returns the length of each box that is thin along this axis (0 is across), and 0 for the others."""
    thickness, length = sides(boxes)[:, axis], sides(boxes)[:, 1 - axis]
    return length * (thickness < _THIN + length / 50)
