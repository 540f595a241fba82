"""Joins the tiles that a confined child draws into strips of ink or RGBA."""

import contextlib
import itertools
from collections.abc import Callable, Generator

import numpy as np
import pyvips

from rip_workers.raster import confined
from rip_workers.raster.bands import cmyk_to_grey, reband
from rip_workers.raster.images.colour import ink_chunks
from rip_workers.raster.images.picture import as_picture
from rip_workers.raster.source import Source
from rip_workers.raster.svg import in_child
from rip_workers.raster.svg.tiles import TILE_SIDE, Drawing

_STRIP_PIXELS = 12_000_000
_FILTER_MARGIN = 300  # a blur needs the pixels beyond its tile


def ink_bands(source: Source, drawing: Drawing, size: tuple[int, int]) -> Generator[np.ndarray, None, None]:
    """Yields the bands of a plate of this size."""
    with contextlib.closing(
        _strips(source, drawing, size, _stated_inks if drawing.separations else _separated)
    ) as strips:
        yield from reband(strips, source.band_rows(size[0]), size[1])


def opacity(source: Source, drawing: Drawing, size: tuple[int, int]) -> Generator[np.ndarray, None, None]:
    return _strips(source, drawing._replace(separations=()), size, lambda _, tile: tile[..., 3:])


def picture(source: Source, drawing: Drawing, size: tuple[int, int]) -> np.ndarray:
    """Returns the whole drawing as RGBA of this size."""
    return np.concatenate(list(_strips(source, drawing._replace(separations=()), size, lambda _, tile: tile)))


def _strips(
    source: Source, drawing: Drawing, size: tuple[int, int], convert: Callable[..., np.ndarray]
) -> Generator[np.ndarray, None, None]:
    """Yields the strips of a picture of this size. `convert` takes the source and each drawing of one tile."""
    (width, height), margin = size, _FILTER_MARGIN * drawing.has_filters
    side = TILE_SIDE - 2 * margin
    step = max(1, min(side, _STRIP_PIXELS // width))
    boxes = [
        (left - margin, top - margin, min(side, width - left) + 2 * margin, min(step, height - top) + 2 * margin)
        for top in range(0, height, step)
        for left in range(0, width, side)
    ]
    with confined.started(source, "drawing the SVG", in_child.tiles.draw, drawing, size, boxes) as drawn:

        def tile(columns: int, rows: int) -> np.ndarray:
            whole = np.frombuffer(next(drawn), np.uint8).reshape(rows, columns, 4)
            return whole[margin : rows - margin, margin : columns - margin]

        for _, row in itertools.groupby(boxes, lambda box: box[1]):
            tiles = [convert(source, *(tile(*box[2:]) for _ in drawing.separations or [0])) for box in row]
            yield np.concatenate(tiles, axis=1)


def _separated(source: Source, tile: np.ndarray) -> np.ndarray:
    rgb = as_picture(pyvips.Image.new_from_array(np.ascontiguousarray(tile)), "rgb", alpha=True)
    return np.concatenate(list(ink_chunks(rgb, source, greys_on_black=True)))


def _stated_inks(source: Source, *tiles: np.ndarray) -> np.ndarray:
    """Returns a tile's inks from its three separations: CMYK paint as it is stated, and the rest separated.

    Painting is linear in the colours. So the second and third differ from the first by just the CMYK paint that shows,
    through any opacity, mask or soft edge, and the first holds all other paint.
    """
    base, colours, black = (((t[..., :3] * t[..., 3:].astype(np.uint16) + 127) // 255).astype(np.int16) for t in tiles)
    stated = (np.dstack([colours - base, (black - base)[..., :2]])).clip(0, 255).astype(np.uint8)
    rest, is_covered = tiles[0].copy(), stated[..., 4] > 0
    rest[..., 3] -= np.minimum(stated[..., 4], rest[..., 3])
    straight = base.astype(np.uint16) * 255 // np.maximum(rest[..., 3:], 1)
    np.copyto(rest[..., :3], straight.clip(0, 255).astype(np.uint8), where=is_covered[..., None])
    ink = _separated(source, rest)
    stated = cmyk_to_grey(stated[..., :4]) if source.colours.inks.is_grey else stated[..., :4]
    return ink + np.minimum(stated, ~ink)
