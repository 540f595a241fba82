"""The blank that a barcode needs beside it: how wide it is, and a crop that keeps it on the medium."""

from collections.abc import Sequence

import numpy as np

from rip_workers.base.notices import ignore
from rip_workers.raster.geometry import Crop, Extent, Placing, place
from rip_workers.raster.labels.boxes import hull, overlap, part, profile, sides
from rip_workers.raster.labels.detection import Detection

# In modules, by the start of the format's name. Other formats are linear, and need 10.
_ON_ALL_SIDES = {"QR": 2, "MicroQR": 2, "RMQR": 2, "DataMatrix": 1, "MaxiCode": 1, "Aztec": 0}
_AT_THE_ENDS = {"PDF417": 2, "CompactPDF": 2, "MicroPDF": 1, "DataBar": 0, "EAN": 7, "UPC": 7, "ISBN": 7, "DXFilm": 0}
_LINEAR = 10
_SPARE = 0.7  # mm added to a zone that is kept, since fitting clips up to 0.5 mm


def quiet_zone(name: str, pixels: np.ndarray, angle: int) -> tuple[float, float]:
    """Returns the pixels of blank that a code needs across and down. `pixels` are the code's own."""
    along = round(angle / 90) % 2
    for start, modules in _ON_ALL_SIDES.items():
        if name.startswith(start):
            return modules * _module(pixels), modules * _module(pixels.T)
    modules = next((count for start, count in _AT_THE_ENDS.items() if name.startswith(start)), _LINEAR)
    width = modules * _module(pixels.T if along else pixels)
    return (0, width) if along else (width, 0)


def _module(pixels: np.ndarray) -> float:
    """Returns the width of the narrowest bars and gaps, from a few rows."""
    if not pixels.size:
        return 0
    rows = pixels[[len(pixels) * share // 6 for share in range(1, 6)]]
    middle = (int(rows.min()) + int(rows.max())) / 2
    widths = np.concatenate([np.diff(np.flatnonzero(np.diff(row > middle))) for row in rows])
    if not len(widths):
        return 0
    narrow = np.percentile(widths, 15)
    module = widths[widths <= max(1.5 * narrow, narrow + 1 if narrow > 1 else 0)].mean()
    return float(widths.sum() / np.maximum(np.rint(widths / module), 1).sum())


def with_quiet_zones(
    box: np.ndarray, turn: int, codes: Sequence[Detection], marks: np.ndarray, per_mm: float, placing: Placing
) -> np.ndarray:
    """Returns a label's box, widened if a code's quiet zone would not be on the medium. All are in cells of `marks`.

    It takes in only blank paper, so it ends at other print and at the edge of the page.
    """
    zones = [code.box + np.outer((-1, 1), code.quiet).ravel() for code in codes if overlap(code.box, box)]
    if not zones:
        return box
    lacking = np.maximum((hull(box, *zones) - box) * (-1, -1, 1, 1), 0)
    if not (lacking > np.tile(_blank_round(box / per_mm, turn, placing), 2) * per_mm + 1).any():
        return box
    box = box.copy()
    for edge in np.flatnonzero(lacking).tolist():
        axis, is_far = edge % 2, edge > 1
        strip, depth = box.copy(), int(np.ceil(lacking[edge] + _SPARE * per_mm))
        strip[axis::2] = (box[edge], box[edge] + depth) if is_far else (box[edge] - depth, box[edge])
        is_marked = profile(part(marks, strip), axis)[:: 1 if is_far else -1]
        blank = max(int(is_marked.argmax()) - 1, 0) if is_marked.any() else len(is_marked)
        box[edge] += blank if is_far else -blank
    return box


def _blank_round(box: np.ndarray, turn: int, placing: Placing) -> np.ndarray:
    """Returns the blank that the medium leaves on each side of a box, across and down, in the page's millimetres."""
    size = sides(box)
    asked = Placing(
        placing.dpi,
        placing.rotate,
        width=placing.width,
        height=placing.height,
        crops={1: Crop(turn=turn)},
        medium=placing.frame or placing.medium,
    )
    geometry = place(1, Extent((size[0], size[1])), asked, ignore)
    printed = np.array(geometry.size)
    blank = (np.array(asked.medium or printed) - printed) / 2 + placing.margin
    order = slice(None, None, -1 if geometry.rotate % 180 else 1)
    return np.asarray(blank[order] * size / printed[order])
