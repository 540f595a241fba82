"""The sizes of labels, as a short side and a long side in millimetres."""

import numpy as np

from rip_workers.raster.labels.boxes import sides

USUAL = (107, 155)  # holds 4 x 6 in and A6
LONG = (112, 235)  # holds 100 x 200 mm and 4 x 9 in
LARGEST = (150, 235)  # holds half a sheet
ROLL = (115, 300)  # a page that fits this is no office sheet, and is taken for the label
USUAL_AREA = USUAL[0] * USUAL[1]
WHOLE = (70, 110)  # print that takes less than this may be only a part of a label
FILLED = (78, 130)  # print that takes this much fills a label of the usual size


def reaches(box: np.ndarray, size: tuple[float, float]) -> bool:
    """Whether a box is at least as large as a size, upright or turned."""
    return bool((np.sort(sides(box)) >= size).all())
