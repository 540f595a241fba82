"""Traces the areas of a plane that are above a level, one square at a time, and moves their edges by an offset.

Offsetting polygons is exact, but its cost grows with the square of the parts that overlap. So artwork of very many
parts, such as halftone dots, is first grown in pixels, at a cost that follows its area.
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import contourpy
import numpy as np
import shapely

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.layout.planes import Plane
from rip_workers.raster.source import Source

ARCS = 48  # lines in a quarter of a circle
_SIDE = 512  # of the squares that are traced one at a time
_SPECK = 0.1  # mm²
_SMOOTHING = 0.2  # mm: the radius that inward corners get
_TOLERANCE = 0.005  # mm
_CORNERS_IN_A_PART = 40  # the least that a part counts for
_MOST_GROWTH = 2.2  # mm that artwork is grown in pixels; it then has few enough parts to go on as polygons
_CELL = 0.4  # mm: specks in neighbouring cells of about this size count as one part
_EDGE = 0.35  # pixels from the centres of the outermost pixels to the edge, on average
_BYTES_PER_POINT = 300  # at the peak, from the contour to the cut file


class Mask(NamedTuple):
    """The artwork is where `plane` is above `level`."""

    plane: Plane
    level: float


class Tracer:
    """Traces one page within the job's limits. `dot` is a pixel's width and height in millimetres."""

    def __init__(self, source: Source, dot: np.ndarray, offset: float) -> None:
        self._source, self._dot, self._offset = source, dot, offset
        self._speck = _SPECK / dot.prod()  # in pixels
        self._deadline = time.monotonic() + source.limits.max_seconds
        self._points = 0

    def outlines(self, mask: Mask) -> list[shapely.Polygon] | None:
        """Returns the outlines in millimetres from the page's centre, or None if the mask holds nothing but specks."""
        parts = self._few_parts(mask)
        if parts is None:
            return self._outlines_of_many(mask)
        if not parts:
            return None
        shape = self._in_millimetres(shapely.union_all(parts), mask.plane)
        solid = [shapely.Polygon(part.exterior) for part in shapely.get_parts(shape) if part.area > _SPECK]
        shape = shapely.union_all(solid).simplify(0.6 * self._dot.max())
        if self._offset:
            self._check()
            shape = shape.buffer(self._offset + _SMOOTHING, quad_segs=ARCS)
            shape = shape.buffer(-_SMOOTHING, quad_segs=8).simplify(_TOLERANCE)
        return [part for part in shapely.get_parts(shapely.union_all(_filled(shape))) if not part.is_empty]

    def _check(self, new_points: int = 0) -> None:
        """Ends the tracing if the job is cancelled, or has passed its limit of time or memory."""
        self._source.check()
        self._points += new_points
        limits, remedy = self._source.limits, keyed("draw a cut line, give a larger {--cut-offset}, or raise ")
        if self._points * _BYTES_PER_POINT > limits.max_memory:
            cause = f"the artwork's outline is too intricate for the memory limit of {limits.max_memory:,} bytes; "
            raise InputError(cause + remedy + keyed("{RIP_MAX_MEMORY}"))
        if time.monotonic() > self._deadline:
            cause = f"tracing the artwork's outline passed the time limit of {limits.max_seconds} seconds; "
            raise InputError(cause + remedy + keyed("{RIP_MAX_SECONDS}"))

    def _in_millimetres(self, shapes: np.ndarray, plane: Plane) -> np.ndarray:
        centre = np.array([plane.width, plane.height]) / 2 - 0.5  # values lie at the centres of pixels
        return shapely.transform(shapes, lambda points: (points - centre) * self._dot)

    def _few_parts(self, mask: Mask) -> list[shapely.Polygon] | None:
        """Returns the artwork's parts in pixels, or None as soon as they prove too many to offset as polygons."""
        plane, level = mask
        parts, corners, most = [], 0, _most_corners(self._offset)
        for top in range(-1, plane.height, _SIDE):
            rows = plane.rows(top, min(top + _SIDE, plane.height) + 1, margin=1)
            for left in range(-1, plane.width, _SIDE):
                square = rows[:, left + 1 : left + _SIDE + 2]
                found, is_inner = _polygons(square, level, left, top)
                is_speck = is_inner & (shapely.area(found) <= self._speck)
                kept = found[~is_speck]
                parts += kept.tolist()
                counts = shapely.get_num_coordinates(shapely.simplify(kept, 0.6, preserve_topology=False))
                is_blank_or_full = len(found) == 1 and counts.sum() <= 5
                corners += 0 if is_blank_or_full else np.maximum(counts, _CORNERS_IN_A_PART * is_inner[~is_speck]).sum()
                # Solid specks may be the dots of a fine screen. Faint ones are a JPEG's noise.
                xs, ys = np.rint(shapely.get_coordinates(shapely.centroid(found[is_speck]))).astype(int).T
                corners += _CORNERS_IN_A_PART * (square[ys - top, xs - left] > 127).sum()
                if corners > most:
                    self._points = 0
                    return None
                self._check(shapely.get_num_coordinates(kept).sum())
        return parts

    def _outlines_of_many(self, mask: Mask) -> list[shapely.Polygon]:
        """Returns the outlines of artwork that has many parts. Gaps of less than twice `_SMOOTHING` are closed."""
        growth = max(self._offset, 0) + _SMOOTHING
        grown = min(growth, _MOST_GROWTH)
        inner, on_seams = [], []
        for found, is_inner in self._grown_squares(mask, grown):
            inner += shapely.simplify(found[is_inner], 0.1).tolist()
            on_seams += found[~is_inner].tolist()
            self._check(shapely.get_num_coordinates(found).sum() // 2)
        joined = shapely.simplify(_filled(self._union(on_seams)), 0.1)
        parts = self._in_millimetres(_outermost(np.array([*inner, *joined], object)), mask.plane)
        while grown < growth:  # in steps that double, so that each part overlaps few others
            step = min(grown, growth - grown)
            larger = [part for batch in self._buffered(parts, step, ARCS) for part in batch]
            parts = shapely.simplify(_outermost(_filled(self._union(larger))), _TOLERANCE)
            grown = min(2 * grown, growth)
        arcs = 8 if self._offset >= 0 else ARCS
        smaller = [_filled(batch) for batch in self._buffered(parts, self._offset - growth, arcs)]
        return [part.simplify(_TOLERANCE) for batch in smaller for part in batch if part.area > _SPECK]

    def _buffered(self, parts: np.ndarray, distance: float, arcs: int) -> Iterator[np.ndarray]:
        for start in range(0, len(parts), 100):
            self._check()
            yield shapely.buffer(parts[start : start + 100], distance, quad_segs=arcs)

    def _union(self, parts: list[shapely.Geometry]) -> np.ndarray:
        """Returns the union of parts that are listed row by row, in steps between which the job can end."""
        count = 200
        while len(parts) > 1:
            unions = []
            for start in range(0, len(parts), count):
                self._check()
                unions.append(shapely.union_all(_filled(parts[start : start + count])))
            parts, count = unions, 8
        return np.array(parts, object)

    def _grown_squares(self, mask: Mask, growth: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yields `_polygons` of each square, for all that is within `growth` millimetres of the artwork."""
        from scipy import ndimage

        (plane, level), sampling = mask, self._dot[::-1]
        cell = 2 ** min(max(round(math.log2(_CELL / self._dot.max())), 0), 5)
        halo = cell * math.ceil((growth / self._dot.min() + 3) / cell)
        # The squares start one halo outside the page, and each is read with a halo of its own.
        margin, span = 2 * halo, _SIDE + 2 * halo + cell
        cells = np.pad(self._cells_with_artwork(mask, cell), (margin // cell, (margin + span) // cell))
        core, core_cells = slice(halo, halo + _SIDE + 1), slice(halo // cell, (halo + _SIDE) // cell + 1)
        for top in range(-halo, plane.height + halo, _SIDE):
            rows = np.pad(plane.rows(top - halo, top - halo + span, margin) > level, ((0, 0), (0, span)))
            for left in range(-halo, plane.width + halo, _SIDE):
                near = cells[(top + halo) // cell :, (left + halo) // cell :][: span // cell, : span // cell]
                if not near.any():
                    continue
                furthest = ndimage.distance_transform_edt(~near, sampling * cell)[core_cells, core_cells].max()
                if furthest + cell * math.hypot(*sampling) < growth:
                    yield np.array([shapely.box(left, top, left + _SIDE, top + _SIDE)]), np.array([False])
                    continue
                artwork = rows[:, left + halo : left + halo + span] & near.repeat(cell, 0).repeat(cell, 1)
                distance = ndimage.distance_transform_edt(~artwork, sampling)[core, core]
                yield _polygons(-distance, -growth - _EDGE * self._dot.mean(), left, top)

    def _cells_with_artwork(self, mask: Mask, cell: int) -> np.ndarray:
        """Returns which cells of `cell` pixels square hold artwork. A speck that stands alone is none."""
        from scipy import ndimage

        counts = []
        for top in range(0, mask.plane.height, _SIDE):
            self._check()
            rows = np.pad(mask.plane.rows(top, top + _SIDE) > mask.level, ((0, 0), (0, -mask.plane.width % cell)))
            down = rows.reshape(_SIDE // cell, cell, -1).sum(axis=1, dtype=np.uint16)
            counts.append(down.reshape(len(down), -1, cell).sum(axis=2, dtype=np.uint16))
        pixels = np.concatenate(counts)[: math.ceil(mask.plane.height / cell)]
        groups, _ = ndimage.label(pixels, np.ones((3, 3)))
        return (np.bincount(groups.ravel(), pixels.ravel()) > self._speck)[groups]


def _most_corners(offset: float) -> float:
    """Returns how many corners artwork may have to be offset as polygons. The further they grow, the more overlap."""
    return 100_000 if offset <= 0 else min(max(100_000 / offset, 4_000), 20_000)


def _polygons(square: np.ndarray, level: float, left: int, top: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns a square's areas above `level` without their holes, and which of them touch no side of the square.

    Those of neighbouring squares meet exactly.
    """
    right, bottom = left + square.shape[1] - 1, top + len(square) - 1
    found = []
    if square.min() > level:
        found = [shapely.box(left, top, right, bottom)]
    elif square.max() > level:
        areas = contourpy.contour_generator(z=square, fill_type="OuterOffset").filled(level, np.inf)
        rings = [points[: offsets[1]] for points, offsets in zip(*areas, strict=True)]
        ring_of_point = np.repeat(np.arange(len(rings)), [*map(len, rings)])
        found = shapely.polygons(
            shapely.linearrings(np.concatenate(rings) + np.array([left, top]), indices=ring_of_point)
        )
    polygons = np.array(found, object)
    bounds = shapely.bounds(polygons)
    return polygons, (bounds[:, :2] > (left, top)).all(axis=1) & (bounds[:, 2:] < (right, bottom)).all(axis=1)


def _filled(shapes: shapely.Geometry | np.ndarray | list[shapely.Geometry]) -> np.ndarray:
    """Returns each polygon of these shapes without its holes."""
    parts = shapely.get_parts(shapes)
    return shapely.polygons(shapely.get_exterior_ring(parts[shapely.area(parts) > 0]))


def _outermost(parts: np.ndarray) -> np.ndarray:
    """Returns the parts that lie within no other. Their edges must not cross."""
    outer, inner = shapely.STRtree(shapely.point_on_surface(parts)).query(parts, "contains")
    areas = shapely.area(parts)
    return np.delete(parts, inner[areas[outer] > areas[inner]])
