"""Places the pages of an image file on the plate."""

from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.bands import reband, turned
from rip_workers.raster.images.colour import as_srgb, ink_chunks, is_drawing
from rip_workers.raster.images.decoders import open_picture
from rip_workers.raster.images.header import Header, read_headers
from rip_workers.raster.images.picture import decoding, rows_of
from rip_workers.raster.images.resample import resampled
from rip_workers.raster.page import Document, Page
from rip_workers.raster.source import SizeChooser, Source
from rip_workers.raster.spots import with_blank_spots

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
_WHOLE_BYTES_PER_PIXEL = 8
_SCREEN_DPI = 96


def preflight(path: Path, kind: str, task: Source) -> Document:
    headers = _headers(path, kind, task)
    return Document(kind, [[number, *_plate_size(headers[number - 1], task)] for number in task.selected(len(headers))])


def pages(path: Path, kind: str, numbers: Sequence[int] | None, task: Source) -> Generator[Page, None, None]:
    headers = _headers(path, kind, task)
    for number in task.selected(len(headers)) if numbers is None else numbers:
        header = headers[number - 1]
        size = _plate_size(header, task)
        across, down = _lying(header, task)
        prescreened = header.bilevel and size[0] % across == 0 and size[1] % down == 0
        if header.bilevel and not prescreened:
            task.warn("the 1-bit image does not match the output's dots, so it is resampled and screened again")
        chunks = _placed(_inks(path, kind, header, task), header, size, task, repeat=prescreened)
        bands = reband((in_process_channels(chunk, task) for chunk in chunks), task.band_rows(size[0]), size[1])
        yield with_blank_spots(Page(number, *size, task.process, prescreened, {}, bands), task)


def rgba(path: Path, kind: str, size: SizeChooser, task: Source) -> np.ndarray:
    headers = _headers(path, kind, task)
    header = headers[task.selected(len(headers))[0] - 1]
    pixels = size(*task.placed(*_upright_size(header, _SCREEN_DPI, task)), _lying(header, task))
    task.limit_memory(4 * pixels[0] * pixels[1], "the picture")
    picture = open_picture(path, kind, header, task, lenient=_is_damaged(path, kind, header, task))
    with decoding():
        colour = as_srgb(picture, task) * (65535 / picture.solid)
    alpha = colour[0].new_from_image(1) if picture.alpha is None else picture.alpha / picture.solid
    # Blending straight colours would let the hidden colour of transparent pixels bleed in.
    chunks = rows_of(((colour * alpha).bandjoin(alpha * 65535) + 0.5).cast("ushort"), task)
    across, down = _lying(header, task)
    repeat = pixels[0] % across == 0 and pixels[1] % down == 0
    return np.concatenate([_straight(chunk) for chunk in _placed(chunks, header, pixels, task, repeat=repeat)])


def _straight(premultiplied: np.ndarray) -> np.ndarray:
    alpha = premultiplied[..., 3:].astype(np.float32)
    colour = np.where(alpha > 0, premultiplied[..., :3] / np.maximum(alpha, 1), 1)
    return (np.concatenate([colour.clip(0, 1) * 255, alpha / 257], axis=2) + 0.5).astype(np.uint8)


def in_process_channels(chunk: np.ndarray, task: Source) -> np.ndarray:
    """Grey artwork in a colour job prints with K alone."""
    return chunk if chunk.shape[2] == len(task.process) else np.pad(chunk, ((0, 0), (0, 0), (3, 0)))


def _headers(path: Path, kind: str, task: Source) -> list[Header]:
    with decoding():
        return read_headers(path, kind, task)


def _turn(header: Header, task: Source) -> tuple[bool, bool, bool]:
    """The file's orientation and the ticket's rotation as one transposition and two flips."""
    transpose, sideways, upside_down = _UPRIGHTING[header.orientation]
    for _ in range(task.ticket.rotate // 90):
        transpose, sideways, upside_down = not transpose, not upside_down, sideways
    return transpose, sideways, upside_down


def _lying(header: Header, task: Source) -> tuple[int, int]:
    """The image's pixels across and down the plate."""
    return (header.height, header.width) if _turn(header, task)[0] else (header.width, header.height)


def _upright_size(header: Header, dpi_across: float, task: Source) -> tuple[float, float]:
    """Millimetres. An image with no resolution gets `dpi_across` along the axis that runs across the plate."""
    if not header.width or not header.height:
        raise InputError("the image has no pixels; save it again")
    task.limit_size(header.width, header.height)
    if not header.streams:
        task.limit_memory(header.width * header.height * _WHOLE_BYTES_PER_PIXEL, "this kind of image")
    transpose = _turn(header, task)[0]
    if header.measured:
        outputs = task.ticket.dpi[:: -1 if transpose else 1]
        densities = [_meant(density, output) for density, output in zip(header.density, outputs, strict=True)]
    else:
        densities = [density * dpi_across / header.density[transpose] for density in header.density]
    width, height = header.width * MM_PER_INCH / densities[0], header.height * MM_PER_INCH / densities[1]
    return (height, width) if _UPRIGHTING[header.orientation][0] else (width, height)


def _meant(density: float, output: float) -> float:
    """Files keep whole pixels per metre or centimetre, so 600 dpi is read back as 599.9988 or 599.44."""
    if abs(density - output) <= max(0.03, output / 1000):
        return output
    return round(density) if abs(density - round(density)) <= 0.03 else density


def _plate_size(header: Header, task: Source) -> tuple[int, int]:
    if not (header.measured or task.ticket.width or task.ticket.height):
        task.warn(
            "the image states no resolution, so one pixel is printed as one dot across; set its size with --width"
        )
    return task.dots(*_upright_size(header, task.ticket.dpi.x, task))


def _is_damaged(path: Path, kind: str, header: Header, task: Source) -> bool:
    """Decodes a first time where damage is allowed, since a lenient decoder would not tell of it."""
    if not task.ticket.allow_damaged:
        return False
    try:
        for _ in rows_of(open_picture(path, kind, header, task).colour, task):
            pass
    except InputError:
        task.damaged("the image data is corrupt or truncated")
        return True
    return False


def _inks(path: Path, kind: str, header: Header, task: Source) -> Iterator[np.ndarray]:
    lenient = _is_damaged(path, kind, header, task)
    picture = open_picture(path, kind, header, task, lenient=lenient)
    if header.bilevel:
        picture = picture._replace(colour=picture.colour[0], space="grey", profile=None)
    on_black = task.ticket.image_greys == "black"
    if task.ticket.image_greys == "auto" and picture.space == "rgb" and not task.ticket.inks.is_grey:
        on_black = kind != "jpeg" and is_drawing(open_picture(path, kind, header, task, lenient=lenient), task)
    return ink_chunks(picture, task, greys_on_black=on_black)


def _placed(
    chunks: Iterator[np.ndarray], header: Header, size: tuple[int, int], task: Source, *, repeat: bool
) -> Iterator[np.ndarray]:
    transpose, sideways, upside_down = _turn(header, task)
    stored, lying = (header.width, header.height), _lying(header, task)
    shrinks = size[0] * size[1] < stored[0] * stored[1]
    if shrinks:  # turning goes through the disk, so it is done at the smaller size
        target = (size[1], size[0]) if transpose else size
        chunks, stored, lying = resampled(chunks, stored, target), target, size
    if transpose or upside_down:
        chunks = turned(chunks, stored, transpose=transpose, upside_down=upside_down, task=task)
    if sideways:
        chunks = (chunk[:, ::-1] for chunk in chunks)
    return resampled(chunks, lying, size, repeat=repeat)
