"""A barcode, with its place in a picture."""

from typing import NamedTuple

import numpy as np

from rip_workers.raster.page import Barcode


class Detection(NamedTuple):
    barcode: Barcode
    box: np.ndarray  # left, top, right and bottom, in pixels
    angle: int  # degrees clockwise
    quiet: tuple[float, float] = (0, 0)  # the pixels of blank that it needs on each side, across and down
