"""Places an image on the plate: works out its orientation and size, and turns and resamples its pixels to match."""

from collections.abc import Iterator

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.raster.bands import mirrored, turned
from rip_workers.raster.geometry import Crop, Extent, Lengths
from rip_workers.raster.images.header import Header
from rip_workers.raster.images.resample import resampled
from rip_workers.raster.sizing import limit_memory, limit_size
from rip_workers.raster.source import Source

_NO_RESOLUTION = Notice(
    "size_guessed",
    keyed("the image states no resolution, so one pixel is printed as one dot across; set its size with {--width}"),
)
# For each EXIF orientation: transpose, then flip left and right, then flip top and bottom.
_UPRIGHTING = {
    1: (False, False, False),
    2: (False, True, False),
    3: (False, True, True),
    4: (False, False, True),
    5: (True, False, False),
    6: (True, True, False),
    7: (True, True, True),
    8: (True, False, True),
}


def _turn(header: Header, rotate: int) -> tuple[bool, bool, bool]:
    """Returns the file's orientation and a further rotation as one transposition and two flips."""
    transpose, sideways, upside_down = _UPRIGHTING[header.orientation]
    for _ in range(rotate // 90):
        transpose, sideways, upside_down = not transpose, not upside_down, sideways
    return transpose, sideways, upside_down


def oriented_size(header: Header, rotate: int) -> tuple[int, int]:
    """Returns the image's pixels across and down the plate."""
    return (header.height, header.width) if _turn(header, rotate)[0] else (header.width, header.height)


def require_readable(header: Header, source: Source) -> None:
    """Refuses an image that is empty, or beyond the limits on pixels and memory."""
    if not header.width or not header.height:
        raise InputError("the image has no pixels; save it again")
    limit_size(header.width, header.height, source.limits)
    if not header.streams:
        limit_memory(header.width * header.height * header.pixel_bytes, "this kind of image", source.limits)


def extent_of(header: Header, dpi_across: float, dpi: Resolution) -> Extent:
    """Returns an image's size on plates of `dpi`. With no resolution, the axis across the plate gets `dpi_across`."""
    guess = None if header.measured else _NO_RESOLUTION
    size, size_if_turned = (_upright_size(header, rotate, dpi_across, dpi) for rotate in (0, 90))
    return Extent(size, pixels=oriented_size(header, 0), size_if_turned=size_if_turned, guess=guess)


def _upright_size(header: Header, rotate: int, dpi_across: float, dpi: Resolution) -> Lengths:
    transpose = _turn(header, rotate)[0]
    if header.measured:
        outputs = dpi[:: -1 if transpose else 1]
        densities = [_intended_dpi(density, output) for density, output in zip(header.density, outputs, strict=True)]
    else:
        densities = [density * dpi_across / header.density[transpose] for density in header.density]
    width, height = header.width * MM_PER_INCH / densities[0], header.height * MM_PER_INCH / densities[1]
    return (height, width) if _UPRIGHTING[header.orientation][0] else (width, height)


def _intended_dpi(density: float, output: float) -> float:
    """Undoes the rounding of a stored dpi. Files count per metre or centimetre, so 600 reads as 599.9988 or 599.44."""
    if abs(density - output) <= max(0.03, output / 1000):
        return output
    return round(density) if abs(density - round(density)) <= 0.03 else density


def cropped(header: Header, crop: Crop | None) -> tuple[tuple[int, int, int, int], Header]:
    """Returns the stored pixels that are printed, as left, top, right and bottom, and the header of those alone."""
    box = _stored_box(header, crop or Crop())
    return box, header._replace(width=box[2] - box[0], height=box[3] - box[1])


def _stored_box(header: Header, crop: Crop) -> tuple[int, int, int, int]:
    """Converts a crop of the upright image to a box of stored pixels."""
    transpose, sideways, upside_down = _UPRIGHTING[header.orientation]
    xs = (1 - crop.right, 1 - crop.left) if sideways else (crop.left, crop.right)
    ys = (1 - crop.bottom, 1 - crop.top) if upside_down else (crop.top, crop.bottom)
    if transpose:
        xs, ys = ys, xs
    left, top = min(round(xs[0] * header.width), header.width - 1), min(round(ys[0] * header.height), header.height - 1)
    return left, top, max(round(xs[1] * header.width), left + 1), max(round(ys[1] * header.height), top + 1)


def placed(
    chunks: Iterator[np.ndarray], header: Header, rotate: int, size: tuple[int, int], source: Source, *, repeat: bool
) -> Iterator[np.ndarray]:
    """Returns the chunks turned and resampled to `size`, as bands. With `repeat`, enlarging does not blend pixels."""
    transpose, sideways, upside_down = _turn(header, rotate)
    stored, oriented = (header.width, header.height), oriented_size(header, rotate)
    shrinks = size[0] * size[1] < stored[0] * stored[1]
    if shrinks:  # turning goes through the disk, so it is done at the smaller size
        target = (size[1], size[0]) if transpose else size
        chunks, stored, oriented = resampled(chunks, stored, target), target, size
    if transpose or upside_down:
        chunks = turned(chunks, stored, transpose=transpose, upside_down=upside_down, source=source)
    if sideways:
        chunks = map(mirrored, chunks)
    return resampled(chunks, oriented, size, repeat=repeat, rows=source.band_rows(size[0]))
