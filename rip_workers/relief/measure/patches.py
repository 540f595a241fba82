"""Reading a scan or photograph of the calibration grid, at any angle and in perspective."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.notices import Notice, Warn
from rip_workers.press.marks import LEAST_CELL, corner_orderings, find_marks, perspective, projected
from rip_workers.raster.scan import Scan
from rip_workers.relief.colour.palette import Palette
from rip_workers.relief.colour.spaces import from_linear, to_linear
from rip_workers.relief.measure.grid import FRAME, PATCH, StackGrid, read_key

_LONGEST_SIDE = 2400  # pixels
_UNEVEN = 24  # of 255, between the quartiles of one patch


def measure_palette(
    scan: Path, key: Path | StackGrid, *, balance: bool = False, limits: Limits, scratch: Path, warn: Warn
) -> Palette:
    """Returns the key's palette with each stack's colour as the scan shows it.

    `balance` scales the colours so that the frame has the colour of its filament, to undo a camera's exposure.
    """
    grid = key if isinstance(key, StackGrid) else read_key(key)
    picture = Scan(scan, limits=limits, scratch=scratch, warn=warn).in_srgb(_LONGEST_SIDE)
    view = _locate(picture, grid)
    low, patches, high = np.percentile(_sample(picture, view, grid.patches, PATCH / 4), (25, 50, 75), axis=1)
    uneven = np.flatnonzero((high - low).max(axis=1) > _UNEVEN)
    if len(uneven):
        row, column = divmod(int(uneven[0]), grid.columns)
        warn(
            Notice(
                "measurement_unsure",
                f"{len(uneven)} of the patches are uneven, the first in row {row + 1}, column {column + 1}; "
                "check the print for flaws and the picture for glare",
            )
        )
    if (high == low).all() and np.abs(patches - grid.palette.colours[1:]).max() <= 1:
        warn(Notice("wrong_scan", "this is the grid's own preview, and not a picture of its print; print it first"))
    light, frame = _lighting(picture, view, grid)
    if balance:
        frame = to_linear(grid.palette.colours[grid.dark_and_light[1]])
    colours = np.rint(from_linear(to_linear(patches) * frame / light))
    return replace(grid.palette, colours=np.vstack([(0, 0, 0), colours]))


def _locate(picture: np.ndarray, grid: StackGrid) -> np.ndarray:
    """Returns the perspective matrix from the grid's cells to pixels."""
    dark, light = grid.palette.colours[list(grid.dark_and_light)]
    weights = np.maximum(light - dark, 0) + 1
    grey = (picture * (weights / weights.sum()).astype(np.float32)).sum(axis=2, keepdims=True)
    targets = find_marks(grey[..., 0])
    if len(targets) < 4:
        raise InputError(
            f"found {len(targets)} of the grid's 4 corner targets; "
            f"show the whole grid, sharp, evenly lit and at least {grid.shape[1] * LEAST_CELL} pixels wide"
        )
    code = grid.code
    bars = np.column_stack([FRAME + 0.5 + np.arange(len(code)), np.full(len(code), FRAME / 2)])
    for corners in corner_orderings(targets):
        view = perspective(grid.targets, corners)
        # Each bar is compared with the frame above and below it, so uneven light does not matter.
        above, bar, below = (
            np.median(_sample(grey, view, np.add(bars, (0, offset)), 0.2), axis=(1, 2)) for offset in (-2.5, 0, 2.5)
        )
        darkness = 1 - bar / np.maximum((above + below) / 2, 1)
        contrast = np.median(darkness[code])
        if contrast > 0.03 and ((darkness > contrast / 2) != code).sum() <= len(code) // 25:
            return view
    raise InputError("the grid's bar code does not match the key; give the key that was written with this print")


def _sample(picture: np.ndarray, view: np.ndarray, centres: np.ndarray, reach: float) -> np.ndarray:
    """Returns the pixels of a square round each centre, in the shape (centres, samples, channels)."""
    offsets = np.linspace(-reach, reach, 11)[np.indices((11, 11)).reshape(2, -1).T]
    pixels = projected(view, centres[:, None] + offsets).clip(0, np.subtract(picture.shape[1::-1], 1))
    return picture[pixels[..., 1].astype(int), pixels[..., 0].astype(int)]


def _lighting(picture: np.ndarray, view: np.ndarray, grid: StackGrid) -> tuple[np.ndarray, np.ndarray]:
    """Returns, in linear light, how the frame would look at each patch and how it looks where it is lit best."""
    cells = grid.cells()
    plain = ndimage.minimum_filter(cells == grid.dark_and_light[1], 3, mode="constant")
    plain[FRAME:-FRAME, FRAME:-FRAME] = False
    places = np.argwhere(plain)[:, ::-1] + 0.5
    # The top of the frame has too little room beside the bar code, so its inner strip is sampled instead.
    strip = np.arange(FRAME, cells.shape[1] - FRAME) + 0.5
    places = np.vstack([places, np.column_stack([strip, np.full(len(strip), FRAME - 1)])])
    seen = np.log(np.maximum(to_linear(np.median(_sample(picture, view, places, 0.4), axis=1)), 1e-3))

    def terms(points: np.ndarray) -> np.ndarray:
        x, y = (points - np.divide(cells.shape[::-1], 2)).T / max(cells.shape)
        return np.column_stack([np.ones_like(x), x, y, x * y, x * x + y * y])

    fit = np.linalg.lstsq(terms(places), seen)[0]
    light = np.exp(terms(grid.patches) @ fit)
    anywhere = np.vstack([light, np.exp(terms(places) @ fit)])
    return light, anywhere[anywhere.sum(axis=1).argmax()]
