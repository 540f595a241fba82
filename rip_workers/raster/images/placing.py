"""How an image lies on the plate: its orientation, its size, and its pixels turned and resampled to match."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.bands import turned
from rip_workers.raster.framing import framed
from rip_workers.raster.images.header import Header
from rip_workers.raster.images.resample import resampled
from rip_workers.raster.page import Crop
from rip_workers.raster.sizing import limit_memory, limit_size, plate_size
from rip_workers.raster.source import Source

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


def _turn(header: Header, source: Source) -> tuple[bool, bool, bool]:
    """Returns the file's orientation and the ticket's rotation as one transposition and two flips."""
    transpose, sideways, upside_down = _UPRIGHTING[header.orientation]
    for _ in range(source.ticket.rotate // 90):
        transpose, sideways, upside_down = not transpose, not upside_down, sideways
    return transpose, sideways, upside_down


def lying_size(header: Header, source: Source) -> tuple[int, int]:
    """Returns the image's pixels across and down the plate."""
    return (header.height, header.width) if _turn(header, source)[0] else (header.width, header.height)


def require_readable(header: Header, source: Source) -> None:
    """Refuses an image that is empty, or beyond the limits on pixels and memory."""
    if not header.width or not header.height:
        raise InputError("the image has no pixels; save it again")
    limit_size(header.width, header.height, source.limits)
    if not header.streams:
        limit_memory(header.width * header.height * header.pixel_bytes, "this kind of image", source.limits)


def upright_size(header: Header, dpi_across: float, source: Source) -> tuple[float, float]:
    """Returns the size in millimetres. With no resolution, the axis that runs across the plate gets `dpi_across`."""
    require_readable(header, source)
    transpose = _turn(header, source)[0]
    if header.measured:
        outputs = [dpi / (source.fineness or 1) for dpi in source.ticket.dpi[:: -1 if transpose else 1]]
        densities = [_meant(density, output) for density, output in zip(header.density, outputs, strict=True)]
    else:
        densities = [density * dpi_across / header.density[transpose] for density in header.density]
    width, height = header.width * MM_PER_INCH / densities[0], header.height * MM_PER_INCH / densities[1]
    return (height, width) if _UPRIGHTING[header.orientation][0] else (width, height)


def _meant(density: float, output: float) -> float:
    """Returns the dpi that was meant. Files keep pixels per metre or centimetre, so 600 reads as 599.9988 or 599.44."""
    if abs(density - output) <= max(0.03, output / 1000):
        return output
    return round(density) if abs(density - round(density)) <= 0.03 else density


class Placing(NamedTuple):
    box: tuple[int, int, int, int]  # the stored pixels that are printed: left, top, right and bottom
    header: Header  # of those pixels
    source: Source  # with the rotation and size for this page
    size: tuple[int, int]  # on the plate


def placement(header: Header, number: int, source: Source) -> Placing:
    require_readable(header, source)
    ticket, box = source.ticket, _stored_box(header, source.crops.get(number, Crop()))
    header = header._replace(width=box[2] - box[0], height=box[3] - box[1])
    if not (header.measured or ticket.width or ticket.height or ticket.media):
        source.warn(
            Notice(
                "size_guessed",
                keyed(
                    "the image states no resolution, so one pixel is printed as one dot across; set "
                    "its size with {--width}"
                ),
            )
        )
    dpi_across = ticket.dpi.x / (source.fineness or 1)
    source = framed(source, number, *upright_size(header, dpi_across, source))
    return Placing(box, header, source, plate_size(*upright_size(header, dpi_across, source), source))


def _stored_box(header: Header, crop: Crop) -> tuple[int, int, int, int]:
    """Returns the pixels of a crop, whose edges are those of the upright image."""
    transpose, sideways, upside_down = _UPRIGHTING[header.orientation]
    xs = (1 - crop.right, 1 - crop.left) if sideways else (crop.left, crop.right)
    ys = (1 - crop.bottom, 1 - crop.top) if upside_down else (crop.top, crop.bottom)
    if transpose:
        xs, ys = ys, xs
    left, top = min(round(xs[0] * header.width), header.width - 1), min(round(ys[0] * header.height), header.height - 1)
    return left, top, max(round(xs[1] * header.width), left + 1), max(round(ys[1] * header.height), top + 1)


def placed(
    chunks: Iterator[np.ndarray], header: Header, size: tuple[int, int], source: Source, *, repeat: bool
) -> Iterator[np.ndarray]:
    """Returns the chunks turned and resampled to `size`. With `repeat`, pixels are enlarged without blending."""
    transpose, sideways, upside_down = _turn(header, source)
    stored, lying = (header.width, header.height), lying_size(header, source)
    shrinks = size[0] * size[1] < stored[0] * stored[1]
    if shrinks:  # turning goes through the disk, so it is done at the smaller size
        target = (size[1], size[0]) if transpose else size
        chunks, stored, lying = resampled(chunks, stored, target), target, size
    if transpose or upside_down:
        chunks = turned(chunks, stored, transpose=transpose, upside_down=upside_down, source=source)
    if sideways:
        chunks = (chunk[:, ::-1] for chunk in chunks)
    return resampled(chunks, lying, size, repeat=repeat)
