"""Tells which families of matrix codes a picture has, so that the search for the others can be left out.

zxing-cpp's search for a matrix code takes as long on blank paper as on print. Such a code is full of corners, so the
probe reads only the parts of the picture that have some. What it reads is not used: the places of codes, and so the
crops, would differ by a pixel from those in the whole picture.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rip_workers.kernels.pictures import corner_tiles, greatest, third_size
from rip_workers.raster.labels.boxes import area, part, profile, runs

_FAMILIES = ("QRCode", "DataMatrix", "PDF417", "Aztec", "MaxiCode")
_TILE = 24  # parts start on the grids of zxing-cpp's thresholds (8 pixels) and of its search for QR codes (3)
_MARGIN = 2  # tiles round each corner; a code with wider modules is found on a smaller layer
_MOST_SHARE = 0.7  # of the picture, in its parts
_SMALLEST_LAYER = 500  # zxing-cpp also reads a copy at a third of the size, until no side is longer than this


def matrix_families(picture: np.ndarray) -> Any:
    """Returns the formats to search the picture for: all if it is too full to probe. Raises as zxing-cpp does."""
    import zxingcpp as zxing  # only a job that reads barcodes loads it

    families = tuple(getattr(zxing.BarcodeFormat, name) for name in _FAMILIES)
    parts = _parts(picture)
    unseen: Any = families
    if sum(map(area, parts)) > _MOST_SHARE * picture.size:
        return families
    while True:
        for box in parts:
            if unseen:
                codes = zxing.read_barcodes(part(picture, box), unseen, try_downscale=False)
                unseen = tuple(family for family in unseen if all(code.symbology != family for code in codes))
        if max(picture.shape) <= _SMALLEST_LAYER or min(picture.shape) < 3:
            return tuple(family for family in families if family not in unseen)
        picture = third_size(picture)
        parts = _parts(picture)


def _parts(picture: np.ndarray) -> list[np.ndarray]:
    """Returns boxes that hold all the corners with a margin, each a whole number of tiles from the picture's edges."""
    overhang = -np.array(picture.shape[::-1]) % _TILE
    boxes = _islands(greatest(corner_tiles(picture, _TILE), _MARGIN, _MARGIN), np.zeros(2, int))
    return [np.append(box[:2] * _TILE, box[2:] * _TILE - overhang) for box in boxes]


def _islands(tiles: np.ndarray, origin: np.ndarray) -> Iterator[np.ndarray]:
    """Yields the boxes of the true tiles, cut apart wherever a blank row or column runs through."""
    for top, bottom in runs(profile(tiles, 1)):
        for left, right in runs(profile(tiles[top:bottom], 0)):
            island = tiles[top:bottom, left:right]
            if island.any(axis=1).all():
                yield np.array([left, top, right, bottom]) + np.tile(origin, 2)
            else:
                yield from _islands(island, np.add(origin, (left, top)))
