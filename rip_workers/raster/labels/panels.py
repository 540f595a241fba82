"""Divides a page with several labels into panels of one label each."""

from collections.abc import Iterator

import numpy as np

from rip_workers.color.morphology import greatest
from rip_workers.raster.labels.boxes import fits, grown, overlap, part, profile, runs, sides, tightened
from rip_workers.raster.labels.detection import Detection
from rip_workers.raster.labels.marks import Marks
from rip_workers.raster.labels.sizes import LONG, WHOLE, reaches

# In millimetres.
_LEAST_GUTTER, _CLEAR_GUTTER = 0.7, 4
_OUT_OF_LINE, _BLUR = 12, 1.5
_WHOLE_PITCH = 95  # labels this far apart need not be all that is on the page
_ONE_LABEL = (138, 235)
_ADDRESS_WIDTH, _ADDRESS_HEIGHT = (15, 110), (7, 80)
_ADDRESS_GUTTERS = (20, 12, 8, 5, 3, 1)
_ALIKE, _VERY_ALIKE = 0.55, 0.7  # the share of two labels' print that lies in the same places
_TWIN_RATIOS = (0.93, 0.65)  # of the sizes of two codes that may repeat; longer numbers make longer codes
_MOST_TRIES = 4

_Halves = tuple[np.ndarray, np.ndarray]


def find_panels(marks: Marks) -> list[np.ndarray]:
    """Returns boxes that divide the page. There is only one unless labels with barcodes stand side by side."""
    bare = marks.content.copy()
    for box in marks.code_boxes:
        part(bare, grown(box, 2))[:] = False
    reach = round(_BLUR * marks.per_mm)
    blurred = greatest(bare, reach, reach) if len(marks.codes) > 1 else bare
    panels, waiting = [], [marks.page]
    while waiting:
        region = waiting.pop()
        repeats = (_between_repeats(marks, blurred, region, ratio) for ratio in _TWIN_RATIOS)
        halves = next(filter(None, repeats), None) or _between_whole_labels(marks, region)
        if halves:
            waiting += halves
        else:
            panels.append(region)
    return panels


def _between_repeats(marks: Marks, blurred: np.ndarray, region: np.ndarray, ratio: float) -> _Halves | None:
    """Divides a region where a barcode and the print around it repeat."""
    codes = marks.codes_in(region)
    twins = np.array([code.box for code in codes if _are_alike(code, codes[0], ratio)]).reshape(-1, 4)
    if len(twins) < 2:
        return None
    is_narrow = fits(tightened(marks.content, region) / marks.per_mm, LONG)
    for axis in (1, 0):
        rows = np.moveaxis(part(blurred, region), 1 - axis, 0)
        ink = np.append(0, rows.sum(axis=1).cumsum())
        for first, second in _pairs(twins, axis, marks.per_mm):
            cuts = _gutters(marks, region, axis, first[axis + 2], second[axis]) - region[axis]
            best = None
            for pitch in {second[axis] - first[axis], second[axis + 2] - first[axis + 2]}:
                count = round((twins[:, axis].max() - first[axis]) / pitch)
                for start, end in cuts:
                    cut = (start + end) // 2
                    ends = np.clip([cut - pitch, cut + count * pitch], 0, len(rows))
                    outside, inside = ink[-1] - ink[ends[1]] + ink[ends[0]], ink[cut] - ink[ends[0]]
                    if outside > inside / 2 and pitch < _WHOLE_PITCH * marks.per_mm:
                        continue
                    if _likeness(rows, cut, pitch) >= (_VERY_ALIKE if is_narrow else _ALIKE):
                        is_fold = overlap(marks.folds, _strip(region, axis, start, end)).any()
                        choice = (int(200 * outside / max(inside, 1)), not is_fold, start - end, cut)
                        best = min(best or choice, choice)
            if best:
                return _halves(region, axis, region[axis] + best[-1])
    return None


def _are_alike(code: Detection, other: Detection, ratio: float) -> bool:
    sizes = sides(code.box), sides(other.box)
    is_parallel = round(code.angle / 90) % 4 == round(other.angle / 90) % 4
    return is_parallel and bool((np.minimum(*sizes) > ratio * np.maximum(*sizes)).all())


def _pairs(boxes: np.ndarray, axis: int, per_mm: float) -> Iterator[_Halves]:
    """Yields the first box along an axis, with each of the next few that are in line with it or in the next row."""
    boxes = boxes[np.argsort(boxes[:, axis], kind="stable")]
    later = boxes[boxes[:, axis] >= boxes[0, axis + 2]]
    in_line = later[abs(later[:, 1 - axis] - boxes[0, 1 - axis]) < _OUT_OF_LINE * per_mm]
    for box in (in_line if len(in_line) else later)[:_MOST_TRIES]:
        yield boxes[0], box


def _likeness(rows: np.ndarray, cut: int, pitch: int) -> float:
    """Returns the share of the print that is the same before a cut and after it, in the columns that both use."""
    start, end = max(cut - pitch, 0), min(cut + pitch, len(rows))
    before, after = np.zeros((2, pitch, rows.shape[1]), bool)
    before[pitch - (cut - start) :], after[: end - cut] = rows[start:cut], rows[cut:end]
    if not (before.any() or after.any()):
        return 1
    shared = before.any(axis=0) & after.any(axis=0)  # the last row of a sheet may be short
    either = (before | after)[:, shared].sum()
    is_enough = either > min(before.sum(), after.sum()) * 0.8
    return float((before & after).sum() / either) if is_enough else 0


def _gutters(marks: Marks, region: np.ndarray, axis: int, start: int, end: int) -> np.ndarray:
    """Returns the blank strips through a region between two places, or else the lines that its frames share."""
    strip = part(marks.content, _strip(region, axis, start - region[axis], end - region[axis]))
    blank = runs(~profile(strip, axis))
    blank = blank[np.diff(blank)[:, 0] >= _LEAST_GUTTER * marks.per_mm]
    if not len(blank):
        blank = runs(strip.sum(axis=axis) > 0.95 * sides(tightened(marks.content, region))[1 - axis])
    return blank + start


def _between_whole_labels(marks: Marks, region: np.ndarray) -> _Halves | None:
    """Divides a region at its widest gutter, if each side has a label's size and a shipping code."""
    box = tightened(marks.content, region)
    if len(marks.codes_in(region)) < 2 or fits(box / marks.per_mm, _ONE_LABEL):
        return None
    by_axis = {axis: runs(~profile(part(marks.content, box), axis)) + box[axis] for axis in (1, 0)}
    for axis, gutters in sorted(by_axis.items(), key=lambda entry: -np.diff(entry[1]).max(initial=0)):
        widths = np.diff(gutters)[:, 0]
        if not len(gutters) or widths.max() < _CLEAR_GUTTER * marks.per_mm:
            continue
        halves = _halves(region, axis, gutters[widths.argmax()].sum() // 2)
        boxes = [tightened(marks.content, half) / marks.per_mm for half in halves]
        lengths = [sides(each)[axis] for each in boxes]
        has_codes = all(any(map(marks.is_shipping_code, marks.codes_in(half))) for half in halves)
        if has_codes and all(reaches(each, WHOLE) for each in boxes) and min(lengths) > 0.75 * max(lengths):
            return halves
    return None


def _strip(region: np.ndarray, axis: int, start: int, end: int) -> np.ndarray:
    strip = region.copy()
    strip[axis::2] = region[axis] + start, region[axis] + end
    return strip


def _halves(region: np.ndarray, axis: int, cut: int) -> _Halves:
    before, after = region.copy(), region.copy()
    before[axis + 2] = after[axis] = cut
    return before, after


def address_labels(marks: Marks) -> list[np.ndarray]:
    """Returns the boxes of a sheet of address labels, which stand in even rows and columns; or nothing."""
    for limits in ((_ADDRESS_WIDTH, _ADDRESS_HEIGHT), (_ADDRESS_HEIGHT, _ADDRESS_WIDTH)):
        columns, rows = (_even_bands(profile(marks.content, axis), limits[axis], marks.per_mm) for axis in (0, 1))
        cells = [np.array([left, top, right, bottom]) for top, bottom in rows for left, right in columns]
        boxes = [tightened(marks.content, cell) for cell in cells if part(marks.content, cell).any()]
        if len(boxes) > 1 and all(sides(box).min() >= _ADDRESS_HEIGHT[0] * marks.per_mm for box in boxes):
            return boxes
    return []


def _even_bands(is_marked: np.ndarray, limits: tuple[int, int], per_mm: float) -> np.ndarray:
    """Returns the start and the end of each band of print, if the bands have like sizes and are evenly spaced."""
    pieces = runs(is_marked)
    for gutter in _ADDRESS_GUTTERS if len(pieces) else ():
        breaks = np.flatnonzero(pieces[1:, 0] - pieces[:-1, 1] >= gutter * per_mm) + 1
        bands = np.array([(group[0, 0], group[-1, 1]) for group in np.split(pieces, breaks)])
        sizes = np.diff(bands)[:, 0] / per_mm
        if sizes.min() < max(limits[0], sizes.max() / 2) or sizes.max() > limits[1]:
            continue
        pitches = [np.diff(bands[:, 0]), np.diff(bands.mean(axis=1))]  # set flush, or centred
        if len(bands) < 3 or min(np.ptp(pitch) / pitch.mean() for pitch in pitches) < 0.1:
            return bands
    return np.zeros((0, 2), int)
