"""The spread of each ink, from a scan of the isolated dots."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.calibrate.scans.locate import LocatedTarget, ink_weights
from rip_workers.calibrate.scans.patches import mean_patch, otsu_threshold, signals, without_dot_shape
from rip_workers.calibrate.targets import geometry
from rip_workers.press.marks import projected
from rip_workers.press.spread import Floats, SpreadKernel

_AREAS = (0.7, 1.3)  # the least and most area of a valid dot, as shares of the median
_LEAST_DOTS = 12
_WINDOW = 6  # the side of a patch, in widths of a printed dot
_MOST_PIXELS_PER_CELL = 100
_LEAST_PIXELS = 1.5  # across the spread's width


@dataclass(frozen=True)
class DotReading:
    kernel: SpreadKernel
    one_dot: Floats
    mean_dot: Floats
    count: int


def read_dots(found: LocatedTarget, strip: int, *, size: int, warn: Warn) -> DotReading:
    """Measures one ink's spread from its strip of dots, as a kernel of `size` samples each way.

    Raises ValueError, with the cause and the remedy, if this ink cannot be read.
    """
    return _DotField(found, strip).read(size, warn)


class _DotField:
    """One ink's dots, in the scan's own pixels. Places are (x, y), and whole numbers are the centres of pixels."""

    def __init__(self, found: LocatedTarget, strip: int) -> None:
        self._found, target = found, found.target
        self._cell_inches = np.array([target.cell_x, target.cell_y]) / found.dpi
        self._places = np.stack(np.meshgrid(*geometry.dot_grid(strip)), -1).reshape(-1, 2).astype(float)
        left, top, width, height = geometry.swatch_box(strip)
        beside_and_on = np.array([(left - 1.5, top + height / 2), (left + width / 2, top + height / 2)])
        paper, solid = np.median(found.squares(beside_and_on, 1, 8), axis=(1, 2))
        weights = ink_weights(paper, solid)
        self._is_pale = bool(solid @ weights > paper @ weights)
        corners = found.pixels(np.vstack([self._places + offset for offset in ((2, 2), (2, -2), (-2, 2), (-2, -2))]))
        low, high = (
            corners.min(axis=0).clip(0).astype(int),
            np.minimum(corners.max(axis=0), found.scan.size).astype(int),
        )
        axes = np.diff(found.pixels(self._places.mean(axis=0) + np.array([(1, 0), (0, 0), (0, 1)])), axis=0)
        shrink = math.ceil(np.hypot(*axes.T).min() / _MOST_PIXELS_PER_CELL)
        self._light = found.scan.part((*low, *high), weights, shrink)
        self._pixels_per_cell = np.hypot(*axes.T) / shrink
        scale = found.scan.shrink / shrink
        self._view = np.array([(scale, 0, -low[0] / shrink - 0.5), (0, scale, -low[1] / shrink - 0.5), (0, 0, 1)])
        self._view = self._view @ found.view

    def read(self, size: int, warn: Warn) -> DotReading:
        centres, width = self._find()
        scan_dpi = self._pixels_per_cell / self._cell_inches
        # The patch follows the printed dot's size, not the scan's dpi, and stops short of the next dot.
        inches = max(_WINDOW * width * self._cell_inches.mean() / size, 0.5 / scan_dpi.max())
        dpi = math.ceil(size / min(inches * size, geometry.DOT_PITCH * self._cell_inches.min()))
        steps = 1 / (dpi * self._cell_inches)
        patches = self._patches(centres, steps, size)
        mean = mean_patch(patches)
        target = self._found.target
        dot = np.array([target.dot_x, target.dot_y]) / self._found.dpi * dpi
        values = without_dot_shape(mean, dot=dot, pixel=dpi / scan_dpi)
        kernel = SpreadKernel.of(values[:, ::-1] if target.mirrored else values, Resolution(dpi, dpi))
        widths = np.array(kernel.widths_mm()) / MM_PER_INCH
        if (widths * scan_dpi).min() < _LEAST_PIXELS:
            raise ValueError(f"its spread is too fine for a scan of {scan_dpi.min():.0f} dpi; scan at a higher dpi")
        if (widths * dpi < dot * 0.7).any():
            warn(
                Notice(
                    "measurement_unsure",
                    keyed(
                        "the dots are larger than their spread, which makes it uncertain; print with "
                        "{a smaller --dot-size}"
                    ),
                )
            )
        if widths.max() * dpi > size / 3:
            warn(
                Notice(
                    "measurement_unsure",
                    keyed(
                        "the spread nearly reaches the next dot, and may be cut short; print the target "
                        "at a larger {--width}"
                    ),
                )
            )
        return DotReading(
            kernel, patches[np.abs(patches - mean).sum(axis=(1, 2)).argsort()[len(patches) // 2]], mean, len(patches)
        )

    def _find(self) -> tuple[Floats, float]:
        """Returns the rough centre of each valid dot, and the usual dot's width, in cells."""
        cell = float(self._pixels_per_cell.mean())
        smooth = ndimage.gaussian_filter(self._light, max(cell / 50, 0.5))
        paper = ndimage.uniform_filter(smooth, round(geometry.DOT_PITCH * cell))
        ink = (smooth / np.maximum(paper, 1e-4) - 1) * (1 if self._is_pale else -1)
        # One square round each dot's place, so that the target's text and the scanner's lid play no part.
        count = min(round(geometry.DOT_PITCH * cell), 80)
        offsets = _offsets(np.full(2, geometry.DOT_PITCH / count), count)
        squares = self._sampled(ink, self._places[:, None, None] + offsets, order=1)
        peak = np.median(squares.max(axis=(1, 2)))
        # The values are clipped, since dust is darker than the dots and most of each square is paper.
        inked = squares > otsu_threshold(squares.clip(peak / 4, peak))
        labels, blobs = ndimage.label(inked, np.pad(np.ones((1, 3, 3)), ((1, 1), (0, 0), (0, 0))))
        where = np.nonzero(inked)
        blob = labels[where] - 1
        areas = np.bincount(blob, minlength=blobs)
        owners, *middles = (np.bincount(blob, values, blobs) / areas for values in (where[0], *offsets[where[1:]].T))
        shifts = np.column_stack(middles)
        # An ink may be out of register with the marks, but its dots all stray the same way, and dust does not.
        often = inked.mean(axis=0)
        in_place = np.hypot(*(shifts - offsets[often >= 0.9 * often.max()].mean(axis=0)).T) < 0.25
        median = np.median(areas[in_place]) if in_place.any() else 0
        valid = in_place & (areas > _AREAS[0] * median) & (areas < _AREAS[1] * median)
        if valid.sum() < _LEAST_DOTS or often.max() < 0.15:
            raise ValueError(
                keyed("its dots cannot be found; scan at 600 dpi or more, or print with {a larger --dot-size}")
            )
        centres = self._places[owners[valid].round().astype(int)] + shifts[valid]
        return centres, 2 * math.sqrt(median / math.pi) * geometry.DOT_PITCH / count

    def _patches(self, centres: Floats, steps: Floats, size: int) -> Floats:
        """Returns a patch of each dot's ink, cut along the target's axes and centred to a fraction of a pixel."""
        spline, offsets = ndimage.spline_filter(self._light, 3, np.float32, mode="nearest"), _offsets(steps, size)
        near = np.exp(-0.5 * ((offsets / (steps * size / _WINDOW * 0.6)) ** 2).sum(axis=2))
        for _ in range(3):
            light = self._sampled(spline, centres[:, None, None] + offsets, order=3)
            patches = signals(light, is_pale=self._is_pale)
            weights = (patches - np.median(patches, axis=(1, 2), keepdims=True)) * near
            moments = np.tensordot(weights, offsets, 2) / np.maximum(weights.sum(axis=(1, 2)), 1e-9)[:, None]
            centres = centres + (1.4 * moments).clip(-2 * steps, 2 * steps)  # the window hides part of each error
        return patches

    def _sampled(self, picture: np.ndarray, cells: Floats, *, order: int) -> Floats:
        xs, ys = np.moveaxis(projected(self._view, cells), -1, 0)
        return ndimage.map_coordinates(picture, (ys, xs), order=order, mode="nearest", prefilter=False)


def _offsets(steps: Floats, size: int) -> Floats:
    """Returns a grid of places round (0, 0), `steps` apart, in the shape (size, size, 2)."""
    line = np.arange(size) - (size - 1) / 2
    return np.stack(np.meshgrid(line * steps[0], line * steps[1]), -1)
