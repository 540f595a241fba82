"""Square tiles of a plate for the viewer. At level n, one pixel of a tile stands for 2**n by 2**n dots.

A tile is cut from the plate's own rows. Where those would be too many to decode, it comes from an overview that was
summed from the same drops when the plate was written.
"""

import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from rip_workers.base.packing import Rows, row_bytes
from rip_workers.drivers.plate import PlateShape
from rip_workers.proof.counter import CellSize, DropCounter

TILE = 256
MOST_DOTS = 160_000_000  # that one tile may decode
Cells = NDArray[np.float32]


def overview_name(plate: str) -> str:
    return f".{plate}.overview"


def area(shape: PlateShape, level: int, across: int, down: int) -> tuple[range, range]:
    """Returns a tile's columns and rows on the plate. One of them is empty if it lies outside."""
    side = TILE << level
    return range(shape.width)[across * side : (across + 1) * side], range(shape.height)[down * side : (down + 1) * side]


def needs_overview(shape: PlateShape, level: int, rows: range) -> bool:
    return level > 0 and len(rows) * shape.width > MOST_DOTS


def write_overview(path: Path, cells: Cells, cell: CellSize) -> None:
    with path.open("wb") as file:
        np.savez(file, cells=(cells * 255 + 0.5).astype(np.uint8), grid=[cell.across, cell.down])


def from_overview(data: bytes, level: int, columns: range, rows: range) -> Cells:
    with np.load(io.BytesIO(data), allow_pickle=False) as overview:
        cells, (across, down) = Image.fromarray(overview["cells"]), overview["grid"].tolist()
    size = -(-len(columns) >> level), -(-len(rows) >> level)
    box = columns.start / across, rows.start / down, columns.stop / across, rows.stop / down
    return np.asarray(cells.resize(size, Image.Resampling.BILINEAR, box=box), np.float32) / np.float32(255)


def from_plate(
    stored: Iterable[Rows], shape: PlateShape, densities: NDArray[np.float64], level: int, columns: range, rows: range
) -> Cells:
    """Returns a tile's ink from the plate's own rows. `densities` is the ink of each drop value, as in the report."""
    bits = shape.stored_bits
    shown = np.zeros(2**bits)
    shown[: len(densities)] = densities
    counter = DropCounter(len(columns), len(rows), bits, shown, CellSize(1 << level, 1 << level))
    used = slice(columns.start * bits // 8, row_bytes(columns.stop, bits))
    flipped = shape.stored(np.zeros((1, row_bytes(shape.width, shape.bits)), np.uint8))[0, 0]  # what no ink looks like
    for piece in stored:
        drops = piece[:, used] ^ flipped
        drops[:, -1] &= 0xFF00 >> ((len(columns) * bits - 1) % 8 + 1) & 0xFF  # the padding is no ink
        counter.add(drops)
    return counter.cells()


def tinted(cells: Cells, colour: bytes, *, covers: bool = False) -> bytes:
    """Returns a PNG of an ink on white, or with `covers` of a white ink on black.

    The viewer blends the first in multiply mode, and the second in screen mode.
    """
    image = Image.fromarray((cells * 255 + 0.5).astype(np.uint8))
    image.putpalette(np.linspace(3 * [0 if covers else 255], tuple(colour), 256).round().astype(np.uint8).tobytes())
    return png(image)


def coloured(light: Cells) -> bytes:
    """Returns a PNG of sRGB from 0 to 1."""
    return png(Image.fromarray((light * 255 + 0.5).astype(np.uint8)))


def png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1)
    return file.getvalue()
