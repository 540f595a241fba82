"""Separates a picture for a job's own inks on its own pixels, before it is enlarged."""

import math
from collections.abc import Iterator

import numpy as np
import pyvips

from rip_workers.inks.choosing import areas_of, table_of
from rip_workers.kernels.ink_tables import inks_of_picture
from rip_workers.raster.bands import to_depth
from rip_workers.raster.images.colour import as_srgb
from rip_workers.raster.images.kept import keeping_pixels
from rip_workers.raster.images.picture import Picture, as_picture, pixels_of, rows_of
from rip_workers.raster.source import Source


def separates(picture: Picture, source: Source) -> bool:
    """Whether the reader is to separate this picture. Otherwise a filter does, on the plate's dots."""
    chosen, request = source.colours.chosen, source.colours.separating
    if not (chosen and request and source.colours.in_reader) or picture.spots:
        return False
    return chosen.kind == "flat" or not request.knockout


def own_ink_chunks(picture: Picture, source: Source, *, is_enlarged: bool) -> Iterator[np.ndarray]:
    """Yields a channel for each ink, and a blank one for each coat. Flat areas still have soft edges."""
    chosen, request = source.colours.chosen, source.colours.separating
    assert chosen and request
    depth = len(chosen.inks) + len(request.coats)
    if chosen.kind == "flat":
        size = picture.colour.width, picture.colour.height
        return areas_of(chosen, request).shares(_rgba(picture, source), size, depth, is_enlarged=is_enlarged)
    table = table_of(chosen, request)
    return (inks_of_picture(chunk, table, depth=depth) for chunk in _srgb(picture, source))


def flat_opacity(picture: Picture, source: Source, *, is_enlarged: bool) -> Iterator[np.ndarray]:
    chosen, request = source.colours.chosen, source.colours.separating
    assert chosen and request
    size = picture.colour.width, picture.colour.height
    return areas_of(chosen, request).opacity(_rgba(picture, source), size, is_enlarged=is_enlarged)


def sample_of(picture: Picture, source: Source, pixels: int) -> np.ndarray:
    """Returns about so many of the picture's own pixels as RGBA, from evenly spaced rows and columns."""
    step, top, parts = math.ceil((picture.colour.width * picture.colour.height / pixels) ** 0.5), 0, []
    for chunk in keeping_pixels(picture, source):
        parts.append(chunk[-top % step :: step, ::step].copy())
        top += len(chunk)
    image = pyvips.Image.new_from_array(np.concatenate(parts))
    small = as_picture(image, picture.space, alpha=picture.alpha is not None, profile=picture.profile)
    return np.concatenate([*_rgba(small, source)])


def _srgb(picture: Picture, source: Source) -> Iterator[np.ndarray]:
    """Yields 8-bit sRGB, with any alpha."""
    colour = as_srgb(picture, source)
    if colour is picture.colour:
        chunks = pixels_of(picture, source)
    else:
        chunks = rows_of(colour if picture.alpha is None else colour.bandjoin(picture.alpha), source)
    return (to_depth(chunk, np.uint8) for chunk in chunks)


def _rgba(picture: Picture, source: Source) -> Iterator[np.ndarray]:
    for chunk in _srgb(picture, source):
        yield chunk if chunk.shape[2] == 4 else np.pad(chunk, ((0, 0), (0, 0), (0, 1)), constant_values=255)
