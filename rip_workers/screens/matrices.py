"""Threshold matrices. Each is a tile of 16-bit thresholds that are spread evenly, so that a tint keeps its tone."""

import functools
import hashlib
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rip_workers.base.errors import TicketError
from rip_workers.fields.types import conflict
from rip_workers.kernels.sizes import Array

BLUE_NOISE_FILE = Path(__file__).with_name("blue_noise.npy")
MAX_IMAGE_SIDE = 4096
_BAYER = ((0, 2), (3, 1))
_MAGIC_3 = ((3, 2, 7), (8, 4, 0), (1, 6, 5))
# Magic on its broken diagonals too, and opposite cells add up to 24.
_MAGIC_5 = tuple(tuple(5 * ((x + 2 * y + 1) % 5) + (x + 3 * y + 4) % 5 for x in range(5)) for y in range(5))


class Matrix(NamedTuple):
    """A tile of thresholds that is repeated over the page.

    `overlay` is a second tile, combined by exclusive or. Two small tiles then repeat as seldom as one huge one.
    """

    tile: Array
    overlay: Array = np.zeros((0, 0), np.uint16)


@functools.cache
def blue_noise() -> Array:
    """Returns the void-and-cluster mask that tools/make_blue_noise.py writes."""
    return np.load(BLUE_NOISE_FILE).astype(np.uint16)


@functools.cache
def named_matrix(name: str) -> Matrix:
    if name == "blue-noise":
        return Matrix(blue_noise())
    if name == "magic3":
        return Matrix(_ranks_to_thresholds(iterated(_MAGIC_3, 81)))
    if name == "magic5":
        return Matrix(_ranks_to_thresholds(iterated(_MAGIC_5, 125)))
    if name == "combined":
        return Matrix(named_matrix("magic3").tile, named_matrix("magic5").tile >> 2)
    if name == "sheared":
        # With these two slopes, a tile of 4 by 3 matrices still holds every threshold equally often.
        y, x = np.ogrid[: 3 * 128, : 4 * 128]
        return Matrix(named_matrix("bayer128").tile[(y + x // 4) % 128, (x + y // 3) % 128])
    return Matrix(_ranks_to_thresholds(iterated(_BAYER, int(name.removeprefix("bayer")))))


def flat_matrix(percent: float) -> Matrix:
    return Matrix(np.full((1, 1), min(int(percent * 65536 / 100), 65535), np.uint16))


def iterated(seed: tuple[tuple[int, ...], ...], side: int) -> Array:
    """Grows a small square of ranks to `side`, so that near cells differ by coarse steps and far ones by fine."""
    ranks = square = np.array(seed)
    while len(ranks) < side:
        ranks = np.tile(ranks, square.shape) * square.size + np.kron(square, np.ones_like(ranks))
    return ranks


def _ranks_to_thresholds(ranks: Array) -> Array:
    return ((2 * ranks + 1) * 32768 // ranks.size).astype(np.uint16)


_images: dict[bytes, Matrix] = {}


def image_matrix(path: Path) -> Matrix:
    """Reads a user's threshold image. Only the order of its greys counts: the darkest pixels get ink first."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise _image_error(path, f"cannot be read ({error.strerror}); check the path") from None
    digest = hashlib.sha256(data).digest()  # the same path may hold another job's image later
    matrix = _images.get(digest)
    if matrix is None:
        greys = _read_greys(path, data)
        _, which, counts = np.unique(greys, return_inverse=True, return_counts=True)
        if len(counts) == 1:
            raise _image_error(path, "is one flat grey; give a picture of thresholds, or use the threshold screen")
        middles = (2 * np.cumsum(counts) - counts) * 32768 // greys.size
        matrix = Matrix(middles.astype(np.uint16)[which].reshape(greys.shape))
        _images.clear()
        _images[digest] = matrix
    return matrix


def _read_greys(path: Path, data: bytes) -> Array:
    from PIL import Image  # a plain job needs no Pillow

    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "TIFF", "BMP", "PPM", "GIF", "JPEG", "WEBP")) as image:
            if max(image.size) > MAX_IMAGE_SIDE:
                raise _image_error(path, f"is {image.width}x{image.height}; use at most {MAX_IMAGE_SIDE} pixels a side")
            return np.asarray(image if image.mode[0] in "IF" else image.convert("L"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise _image_error(path, "is not a readable picture; save it as a grey PNG or TIFF") from None


def _image_error(path: Path, reason: str) -> TicketError:
    return conflict("threshold_image", f"{path.name} {reason}")
